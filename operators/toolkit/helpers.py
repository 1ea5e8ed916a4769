"""What makes a function a helper: it runs in plain Python and in compiled code, and its arguments are converted.

A helper is written once, with annotations. From those we write a small function with the same parameters, which turns
each argument into the one type that the helper is compiled for, or raises an error. Compiled callers inline both.
"""

import functools
import inspect
from collections.abc import Callable
from numbers import Real
from typing import Any, cast

import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import overload, register_jitable

from pm_scheduling.problems.jit.compiling import Function, inlined_kernel
from pm_scheduling.problems.state.plan import MOVES_IN_PYTHON, NEXT_GLANCE, Plan, checked_plan

_FAR = 2**40  # beyond every valid index, and small enough that sums of a few cannot overflow
_NOT_WHOLE = "jobs, batches, positions, lengths and types are whole numbers"
_INLINED = {"forceinline": True}


def index(value: int) -> int:
    """Return any kind of whole number as the one kind that kernels are compiled for."""
    if type(value) is not int:
        if not isinstance(value, Real | np.bool_) or value % 1 != 0:
            raise TypeError(f"{_NOT_WHOLE}, not {value!r}")
        value = int(value)
    return value if -_FAR < value < _FAR else _FAR


@overload(index, jit_options=_INLINED, strict=False)
def _compiled_index(kind: Any) -> Any:
    def from_float(value: float) -> Any:
        if value % 1 != 0:
            raise TypeError(_NOT_WHOLE)
        return np.int64(value) if -_FAR < value < _FAR else _FAR

    def from_integer(value: int) -> Any:
        return max(min(np.int64(value), _FAR), -_FAR)

    if isinstance(kind, types.Float):
        return from_float
    return from_integer if isinstance(kind, types.Integer | types.Boolean) else None


def real(value: float) -> float:
    """Return a limit as a float."""
    if not isinstance(value, float | Real) or value != value:
        raise TypeError(f"a limit must be a number, not {value!r}")
    return float(value)


@overload(real, jit_options=_INLINED, strict=False)
def _compiled_real(kind: Any) -> Any:
    def convert(value: float) -> Any:
        if value != value:
            raise TypeError("a limit must be a number, not nan")
        return np.float64(value)

    return convert if isinstance(kind, types.Integer | types.Float) else None


_IN_COMPILED_CODE = {int: "index({0})", float: "real({0})", bool: "bool({0})"}
_IN_PYTHON = {  # the same, but the usual argument is spared a call
    int: f"{{0}} if type({{0}}) is int and 0 <= {{0}} < {_FAR} else index({{0}})",
    float: "{0} if type({0}) is float and {0} == {0} else real({0})",
    bool: "bool({0})",
}


def _caller_of(function: Any, target: Any, conversions: dict[type, str], first_lines: list[str]) -> Any:
    """Write a function with this one's parameters, which converts its arguments and hands them to the target."""
    parameters = inspect.signature(function).parameters
    arguments = [conversions.get(kind.annotation, "{0}").format(name) for name, kind in parameters.items()]
    lines = [
        f"def {function.__name__}({', '.join(parameters)}):",
        *first_lines,
        f"return target({', '.join(arguments)})",
    ]
    scope = {"__name__": __name__, "target": target, "index": index, "real": real}
    scope |= {"Plan": Plan, "checked_plan": checked_plan}
    exec("\n    ".join(lines), scope)
    caller: Any = scope[function.__name__]
    caller.__defaults__ = function.__defaults__
    return caller


def _helper(function: Function, target: Any, lines_in_python: tuple[str, ...] = ()) -> Function:
    """Make one helper that both Python and compiled code can call."""
    # Numba checks the type of the plan when it compiles.
    first_lines = ["if type(plan) is not Plan: checked_plan(plan)", *lines_in_python]
    in_python = _caller_of(function, target, _IN_PYTHON, first_lines)
    functools.update_wrapper(in_python, function)

    def typed(plan: Any, *_: Any, **__: Any) -> Callable[..., Any] | None:
        return _caller_of(function, target, _IN_COMPILED_CODE, []) if plan == Plan._numba_type_ else None

    overload(in_python, strict=False, jit_options=_INLINED)(typed)
    if global_compiler_lock.is_locked():  # helpers load on first use, which may be in the middle of a compilation
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()
    return cast(Function, in_python)


def helper(function: Function) -> Function:
    """Make a helper of a kernel."""
    return _helper(function, inlined_kernel(function))


def move_helper(function: Function) -> Function:
    """Make a helper that prices or makes a move. Its calls from plain Python are counted, for a study's report."""
    return _helper(function, inlined_kernel(function), (f"plan.counters[{MOVES_IN_PYTHON}] += 1",))


def clock_helper(function: Function) -> Function:
    """Make a helper that reads the clock now and then. Plain Python may be slow, so there it always does."""
    return _helper(function, inlined_kernel(function), (f"plan.counters[{NEXT_GLANCE}] = 0",))


def plain_helper(function: Function) -> Function:
    """Make a helper that Python runs as it is written. It may make arrays, which kernels cannot."""
    return _helper(function, register_jitable(**_INLINED)(function))
