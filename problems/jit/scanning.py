"""Two loops over single-precision arrays, eight numbers at a time. Numba's own are several times slower on short runs.

Both may read up to `PADDING` entries past those that they use.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

PADDING = SCANNED = 16
_FLOAT = ir.FloatType()
_INT = ir.IntType(32)
_WORD = ir.IntType(64)
_LANES = 8


def _load(context: Any, builder: Any, array_type: Any, array: Any, at: Any, count: int) -> Any:
    data = builder.gep(context.make_array(array_type)(context, builder, array).data, [at])
    return builder.load(builder.bitcast(data, ir.VectorType(_FLOAT, count).as_pointer()), align=4)


def _spread(builder: Any, value: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, count)(None), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, count)(None))


@intrinsic
def _sums_below(_: Any, x: Any, i: Any, y: Any, j: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_load(context, builder, signature.args[k], values[k], values[k + 1], SCANNED) for k in (0, 2))
        below = builder.fcmp_ordered(
            "<=", builder.fadd(a, b), _spread(builder, builder.fptrunc(values[4], _FLOAT), SCANNED)
        )
        return builder.zext(builder.bitcast(below, ir.IntType(SCANNED)), _WORD)

    return types.int64(x, types.int64, y, types.int64, types.float64), generate


@intrinsic
def _tardiness_change(_: Any, lateness: Any, weight: Any, first: Any, stop: Any, shift: Any) -> Any:
    """Add up the change in weighted tardiness of shifted jobs, several at a time."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zero = ir.VectorType(_FLOAT, _LANES)(None)
        shifts = _spread(builder, builder.fptrunc(values[4], _FLOAT), _LANES)
        total = cgutils.alloca_once_value(builder, zero)
        lanes = ir.VectorType(_INT, _LANES)(list(range(_LANES)))

        def positive(value: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", value, zero), value, zero)

        with cgutils.for_range_slice(builder, values[2], values[3], _WORD(_LANES)) as (at, _):
            late, weights = (_load(context, builder, signature.args[k], values[k], at, _LANES) for k in (0, 1))
            change = builder.fmul(weights, builder.fsub(positive(builder.fadd(late, shifts)), positive(late)))
            inside = builder.icmp_signed(
                "<", lanes, _spread(builder, builder.trunc(builder.sub(values[3], at), _INT), _LANES)
            )
            builder.store(builder.fadd(builder.load(total), builder.select(inside, change, zero)), total)
        sums = builder.load(total)
        for step in (4, 2, 1):
            turned = ir.VectorType(_INT, _LANES)([k ^ step for k in range(_LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, turned))
        return builder.fpext(builder.extract_element(sums, _INT(0)), ir.DoubleType())

    return types.float64(lateness, weight, types.int64, types.int64, types.float64), generate


def _plain_sums_below(x: Any, i: int, y: Any, j: int, limit: float) -> int:
    """Bit k says whether x[i + k] + y[j + k] is at most the limit, for k below `SCANNED`."""
    return sum(1 << int(k) for k in np.flatnonzero(x[i : i + SCANNED] + y[j : j + SCANNED] <= limit))


def _plain_tardiness_change(lateness: Any, weight: Any, first: int, stop: int, shift: float) -> float:
    """Of the jobs first..stop-1, if they end `shift` later."""
    late = lateness[first:stop]
    return float(weight[first:stop] @ (np.maximum(late + shift, 0) - np.maximum(late, 0)))


sums_below: Any = _plain_sums_below if config.DISABLE_JIT else _sums_below
tardiness_change: Any = _plain_tardiness_change if config.DISABLE_JIT else _tardiness_change
lowest_bit: Any = (lambda bits: (bits & -bits).bit_length() - 1) if config.DISABLE_JIT else trailing_zeros
