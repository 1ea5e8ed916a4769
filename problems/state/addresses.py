"""Users' functions, each compiled alone. Kernels call them by address, so our own cache serves every model."""

import re
import warnings
from types import CellType, FunctionType
from typing import Any

import numba
from numba.core.errors import NumbaWarning

from pm_scheduling.problems.model.functions import Absent, Job, digest_of, is_users, name_of, names_in, plain

_SIGNATURE = (numba.int64, *[numba.float64] * 4, numba.int64, numba.float64)
_compiled: dict[tuple[str, bool], tuple[int, Any]] = {}  # each address, and what keeps its code alive


def address_of(function: Any, is_duration: bool) -> int:
    """Of code that takes a job's five fields, a position and a time. With 0, kernels ask Python."""
    if numba.config.DISABLE_JIT or isinstance(function, Absent):
        return 0
    key = digest_of(function, objects=False), is_duration
    if key not in _compiled:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NumbaWarning)
                _compiled[key] = _compile(function, is_duration)
        except Exception as error:
            _compiled[key] = 0, None
            warnings.warn(
                f"Numba cannot compile {name_of(function)!r}, so it runs in plain Python, about a hundred times "
                f"slower: {_cause(error)}",
                stacklevel=2,
            )
    return _compiled[key][0]


def _compile(function: Any, is_duration: bool) -> tuple[int, Any]:
    if not isinstance(plain(function), FunctionType):
        raise TypeError(f"it is a {type(function).__name__}, not a plain function")
    users = _with_helpers(plain(function), ())

    def cost(number: int, processing: float, due: float, weight: float, release: float, _: int, time: float) -> Any:
        return users(Job(number, processing, due, weight, release), time)

    def duration(number: int, processing: float, due: float, weight: float, release: float, k: int, age: float) -> Any:
        return users(Job(number, processing, due, weight, release), k, age)

    entry = numba.njit(numba.float64(*_SIGNATURE), no_cfunc_wrapper=True)(duration if is_duration else cost)
    code = entry.overloads[_SIGNATURE]
    return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name)), entry


def _with_helpers(function: FunctionType, callers: tuple[Any, ...]) -> Any:
    """A compiled copy, which calls compiled copies of the user's other functions."""

    def swapped(value: Any) -> Any:
        is_helper = isinstance(value, FunctionType) and is_users(value) and value not in (*callers, function)
        return _with_helpers(value, (*callers, function)) if is_helper else value

    names = function.__globals__
    names = names | {name: swapped(names[name]) for name in names_in(function.__code__) if name in names}
    cells = tuple(CellType(swapped(cell.cell_contents)) for cell in function.__closure__ or ())
    twin = FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
    twin.__kwdefaults__ = function.__kwdefaults__
    return numba.njit(twin, boundscheck=True, no_cfunc_wrapper=True)


def _cause(error: Exception) -> str:
    lines = (line.strip() for line in re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines())
    return next((line for line in lines if line and not line.startswith("Failed in")), type(error).__name__)[:300]
