"""Users' cost and duration functions: how they are named, checked and called in plain Python."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.problems.checks.errors import FunctionError, InputError
from pm_scheduling.problems.checks.validation import listed, shown
from pm_scheduling.problems.jit.fingerprints import fingerprint_of, plain
from pm_scheduling.problems.jit.rebinding import python_form

Function = Callable[..., float]
COST, DURATION = "cost", "duration"
_PARAMETERS = {COST: ("job", "completion"), DURATION: ("job", "position", "age")}
LARGEST_VALUE = 1e200  # so that sums and penalties stay finite
# A job that starts at its release may seem to end a hair too early, and a cost such as its waiting time to be
# negative. So a cost that fails is asked again about a completion that is this many times as late.
A_HAIR_LATER = 1 + 1e-14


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


def is_valid(value: Any) -> bool:
    """Say whether a function may return this value."""
    return isinstance(value, float | Real | np.bool_) and bool(0 <= _widened(value) <= LARGEST_VALUE)


def _widened(value: Any) -> Any:
    """NumPy would compare a float32 with the limit in single precision, where the limit overflows."""
    return value.item() if isinstance(value, np.generic) else value


class PythonForm:
    """A user's function as plain Python runs it. That is what the function means, whatever Numba makes of it.

    jobs: the instance's jobs.
    label: gives the words for a job's number in a message.
    """

    def __init__(self, role: str, function: Function, jobs: Sequence[Job], label: Callable[[int], str]) -> None:
        self.role = role
        self.function = function
        self.name = name_of(function)
        self.jobs = jobs
        self.label = label
        self.code = python_form(function)

    def __call__(self, job: int, position: int, time: float) -> float:
        """Return the function's value, or raise an error that names the function and the job.

        `time` is the completion for a cost, which ignores the position, and the age for a duration.
        """
        if isinstance(self.function, Absent):
            return self.function()
        try:
            return self._checked_value(job, position, time)
        except FunctionError as error:
            if self.role == DURATION:
                raise
            try:
                return self._checked_value(job, position, time * A_HAIR_LATER)
            except FunctionError:
                raise error from error.__cause__

    def describe(self, job: int, position: int, time: float) -> str:
        """Put the arguments of one call into words."""
        if self.role == DURATION:
            return f"for {self.label(job)} at position {position}, age {time:.10g}"
        return f"for {self.label(job)} at completion {time:.10g}"

    def _checked_value(self, job: int, position: int, time: float) -> float:
        arguments = (position, time) if self.role == DURATION else (time,)
        cause = None
        try:
            value = self.code(self.jobs[job - 1], *arguments)
        except Exception as error:
            fault = f"raised {type(error).__name__}: {error}"
            cause = error
        else:
            if is_valid(value):
                return float(value)
            is_nan = isinstance(value, float | np.floating) and math.isnan(value)
            fault = f"returned {'NaN' if is_nan else shown(value)}; it must be a finite number, and not negative"
        where = self.describe(job, position, time)
        raise FunctionError(f"the {self.role} function {self.name!r}, {where}, {fault}") from cause


def digest_of(function: Any) -> str:
    """Return a function's fingerprint, or the one that its file states if the function is absent."""
    return function.digest if isinstance(function, Absent) else fingerprint_of(function)
