"""Users' cost and duration functions: how they are named, called and told apart."""

import hashlib
import inspect
import math
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.problems.checks.errors import FunctionError, InputError
from pm_scheduling.problems.checks.validation import listed, shown

Function = Callable[..., float]
COST, DURATION = "cost", "duration"
_PARAMETERS = {COST: ("job", "completion"), DURATION: ("job", "position", "age")}
LARGEST_VALUE = 1e200  # so that sums and penalties stay finite


class Job(NamedTuple):
    """What a user's function is told about a job."""

    number: int
    processing: float
    due: float
    weight: float
    release: float


@dataclass(frozen=True)
class Absent:
    """Stands for a function of which a file has only the name and the digest."""

    name: str
    digest: str

    def __call__(self, *_: Any) -> float:
        raise InputError(absence([self.name]))


def absence(names: list[str]) -> str:
    return (
        f"the instance needs the function{'s' * (len(names) > 1)} {listed(map(repr, names))}, and a file never holds "
        f"code; in Python, read it with functions=[{', '.join(names)}], or with a dict of functions by those names"
    )


def name_of(function: Any) -> str:
    if isinstance(function, Absent):
        return function.name
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))


def by_name(functions: Any) -> dict[str, Function]:
    """The argument `functions` of the readers: one, a list, or a dict by name."""
    if callable(functions):
        functions = [functions]
    if isinstance(functions, list | tuple):
        functions = {name_of(function): function for function in functions}
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise InputError(f"functions must be a list of functions, or a dict of them by name, not {shown(functions)}")
    return dict(functions)


def plain(function: Any) -> Any:
    """Without Numba's decorator, which would keep old values of its constants."""
    return getattr(function, "py_func", function)


def checked_function(role: str, function: Any) -> Function:
    wanted = f"a {role} must be a function of ({', '.join(_PARAMETERS[role])})"
    if not callable(function) or isinstance(function, type):
        raise InputError(f"{wanted}, not {shown(function)}")
    try:
        inspect.signature(plain(function)).bind(*_PARAMETERS[role])
    except TypeError as error:
        raise InputError(f"{wanted}, but {name_of(function)!r} is not: {error}") from None
    except ValueError:  # a built-in that does not say
        pass
    return function


def call(role: str, function: Function, label: Callable[[int], str], job: Job, *arguments: float) -> float:
    """Its value, or an error that names the function and the job."""

    def refusal(fault: str) -> FunctionError:
        given = ", ".join(f"{name} {value:.10g}" for name, value in zip(_PARAMETERS[role][1:], arguments, strict=True))
        return FunctionError(f"the {role} function {name_of(function)!r}, for {label(job.number)} at {given}, {fault}")

    if isinstance(function, Absent):
        return function()
    try:
        value = plain(function)(job, *arguments)
    except Exception as error:
        raise refusal(f"raised {type(error).__name__}: {error}") from error
    if not isinstance(value, float | Real | np.bool_) or not 0 <= float(value) <= LARGEST_VALUE:
        is_nan = isinstance(value, Real) and math.isnan(value)
        raise refusal(f"returned {'NaN' if is_nan else shown(value)}; it must be a finite number, and not negative")
    return float(value)


def is_users(value: Any) -> bool:
    """Whether a function or a module is the user's own, and not a library's."""
    module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__ or "")
    if module is None or module.__name__ == "__main__":
        return True
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    path = getattr(module, "__file__", None)
    return module.__name__ not in sys.builtin_module_names and not (path or "").startswith(libraries)


def names_in(code: CodeType) -> list[str]:
    inner = (name for constant in code.co_consts if isinstance(constant, CodeType) for name in names_in(constant))
    return list(dict.fromkeys([*code.co_names, *inner]))


def digest_of(function: Any, objects: bool = True) -> str:
    """Of its code and of all that it reads, as they are now. Objects that Numba cannot freeze may be left out."""
    if isinstance(function, Absent):
        return function.digest
    digest = hashlib.sha256()
    for part in _parts(function, [], objects, set()):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:32]


def _parts(value: Any, names: list[str], objects: bool, seen: set[int]) -> Iterator[Any]:
    """`names` are those in the code that reads the value, and so the attributes that it may read."""
    value, inner = plain(value), list[Any]()
    yield type(value).__name__
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        yield value
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (value.dtype, value.shape, value.tobytes())
    elif isinstance(value, tuple):
        inner = list(value)
    elif isinstance(value, frozenset | set):
        yield sorted(map(repr, value))
    elif isinstance(value, CodeType):
        inner = [value.co_code, value.co_names, value.co_consts]
    elif id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, FunctionType) and (len(seen) == 1 or is_users(value)):
            names = names_in(value.__code__)
            inner = [value.__code__, value.__defaults__, tuple((value.__kwdefaults__ or {}).items())]
            inner += [cell.cell_contents for cell in value.__closure__ or ()]
            inner += [value.__globals__[name] for name in names if name in value.__globals__]
        elif isinstance(value, ModuleType):
            yield value.__name__
            inner = [vars(value)[name] for name in names if name in vars(value)] if is_users(value) else []
        elif isinstance(value, FunctionType | np.ufunc) or inspect.isbuiltin(value):
            yield value.__name__
        elif objects:
            inner = _contents(value)
    for part in inner:
        yield from _parts(part, names, objects, seen)


def _contents(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    if isinstance(value, Mapping):
        return list(value.items())
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, type):
        own = vars(value).items() if is_users(value) else ()
        return [value.__name__, *(item for item in own if item[0] == "__call__" or not item[0].startswith("_"))]
    if hasattr(value, "func"):  # a partial
        return [value.func, getattr(value, "args", ()), getattr(value, "keywords", {})]
    if is_users(type(value)) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    try:
        return [pickle.dumps(value, 4)]
    except Exception:
        return []
