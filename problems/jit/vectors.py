"""Rows of sixteen numbers that kernels add and multiply at once.

Numba does not vectorise a loop this short, and it is five times slower than these. Uncompiled, they are NumPy rows.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("Vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _native(result: Any, emit: Callable[..., Any], plain: Callable[..., Any]) -> Any:
    """`emit(builder, *values)` gets tables as pointers to their rows, and floats spread over a vector."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def converted(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return builder.bitcast(context.make_array(kind)(context, builder, value).data, _DOUBLES.as_pointer())
            if kind == types.float64:
                first = builder.insert_element(_DOUBLES(None), value, ir.IntType(32)(0))
                return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
            return value

        made = emit(builder, *map(converted, signature.args, values))
        return context.get_dummy_value() if result == types.none else made

    def two(_: Any, a: Any, b: Any) -> Any:
        return result(a, b), codegen

    def three(_: Any, a: Any, b: Any, c: Any) -> Any:
        return result(a, b, c), codegen

    return plain if config.DISABLE_JIT else intrinsic(two if plain.__code__.co_argcount == 2 else three)


# A table is a C-ordered array of floats with WIDTH columns.
row = _native(_VECTOR, lambda b, table, i: b.load(b.gep(table, [i]), align=8), lambda table, i: table[i].copy())
put = _native(
    types.none,
    lambda b, table, i, value: b.store(value, b.gep(table, [i]), align=8),
    lambda table, i, value: table.__setitem__(i, value),
)
if_positive = _native(
    _VECTOR,
    lambda b, test, then, otherwise: b.select(b.fcmp_ordered(">", test, _DOUBLES(None)), then, otherwise),
    lambda test, then, otherwise: np.where(test > 0, then, otherwise),
)


def zeros(length: int) -> Any:
    """A table whose rows start on cache lines."""
    cells = np.zeros((length + 1) * WIDTH)
    return cells[-cells.ctypes.data % 64 // 8 :][: length * WIDTH].reshape(length, WIDTH)


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    native = _native(_VECTOR, lambda b, x, y: getattr(b, instruction)(x, y), lambda x, y: symbol(x, y))
    overload(symbol)(lambda x, y: (lambda x, y: native(x, y)) if _VECTOR in (x, y) else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
