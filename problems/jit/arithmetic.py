"""Where Numba's arithmetic may differ from Python's.

With 64-bit floats the two agree. But Numba's integers wrap at 64 bits and give 0 for a negative power, it rounds
halves in another way, and it widens narrow types where NumPy does not.
"""

import math
import operator
from typing import Any

from numba import types

_WIDE_TYPES = (types.float64, types.int64)
# These give the same whole number in both, unless their arguments are astronomic.
_EXACT_ON_INTEGERS = {
    *(operator.add, operator.iadd, operator.sub, operator.isub, operator.neg, operator.floordiv, operator.mod),
    *(operator.getitem, len, min, max, abs, int, math.floor, math.ceil),
}
_SMALL_FACTOR = 1000
_SMALL_EXPONENTS = range(4)


def may_differ_from_python(dispatcher: Any) -> bool:
    """Say whether a compiled function does anything that Python might do otherwise. Its helpers are not examined."""
    for compiled in dispatcher.overloads.values():
        annotation = compiled.type_annotation
        if any(_is_narrow(kind) for kind in annotation.typemap.values()):
            return True
        for expression, signature in annotation.calltypes.items():
            if signature is not None and _is_doubtful(expression, signature, annotation.typemap):
                return True
    return False


def _element_type(kind: Any) -> Any:
    return types.unliteral(kind.dtype if isinstance(kind, types.Array | types.UniTuple) else kind)


def _is_narrow(kind: Any) -> bool:
    kind = _element_type(kind)
    return isinstance(kind, types.Number) and kind not in _WIDE_TYPES


def _is_doubtful(expression: Any, signature: Any, typemap: Any) -> bool:
    """Say whether one operation or call may have another result in Python."""
    kind = getattr(expression, "op", None)
    if kind == "call":
        callee = typemap[expression.func.name]
        if isinstance(callee, types.Dispatcher):
            return False
        operation = getattr(callee, "typing_key", None)
    elif kind in ("binop", "inplace_binop", "unary"):
        operation = expression.fn
    else:
        return False
    if "round" in str(operation):
        return True
    if not isinstance(_element_type(signature.return_type), types.Integer):
        return False
    if kind != "call" and all(isinstance(argument, types.Boolean) for argument in signature.args):
        return True  # the sum of two of NumPy's booleans is their "or"
    if operation in (operator.mul, operator.imul):
        factors = [getattr(typemap[side.name], "literal_value", math.inf) for side in (expression.lhs, expression.rhs)]
        return min(map(abs, factors)) > _SMALL_FACTOR
    if operation is operator.pow:
        return getattr(typemap[expression.rhs.name], "literal_value", None) not in _SMALL_EXPONENTS
    return operation not in _EXACT_ON_INTEGERS
