"""Users' cost and duration functions: how they are named, checked and called in plain Python."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.problems.checks.callables import signature_of
from pm_scheduling.problems.checks.errors import FunctionError, InputError
from pm_scheduling.problems.checks.validation import listed, shown
from pm_scheduling.problems.jit.fingerprints import fingerprint_of, plain
from pm_scheduling.problems.jit.rebinding import python_form

Function = Callable[..., float]
COST = "cost"
DURATION = "duration"
_PARAMETERS = {COST: ("job", "completion"), DURATION: ("job", "position", "age")}
# A function may also have these as keyword-only parameters.
_EXTRAS = {COST: ("machine",), DURATION: ("start", "done", "machine")}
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


class Question(NamedTuple):
    """All that a user's function can be asked. A cost gets only the job, the time and the machine."""

    job: int
    position: int
    time: float  # the completion for a cost, and the machine's age for a duration
    start: float = 0.0
    done: int = 0
    machine: int = 0


@dataclass(frozen=True)
class Absent:
    """Stands for a function of which a file has only the name, the digest and the extra arguments."""

    name: str
    digest: str
    extras: tuple[str, ...] = ()

    def __call__(self, *_: Any) -> float:
        raise InputError(absence([self.name]))


def absence(names: list[str]) -> str:
    """Return the message for an instance that was read without these functions."""
    noun = "functions" if len(names) > 1 else "function"
    return (
        f"the instance needs the {noun} {listed(map(repr, names))}, and a file never holds "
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


def extras_of(function: Any) -> tuple[str, ...]:
    """Return which of `start`, `done` and `machine` a function asks for, by keyword-only parameters."""
    if isinstance(function, Absent):
        return function.extras
    try:
        parameters = signature_of(plain(function)).parameters
    except (TypeError, ValueError):  # a built-in that does not say
        return ()
    given = function.keywords if isinstance(function, functools.partial) else {}
    asked = [name for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY]
    return tuple(name for name in _EXTRAS[DURATION] if name in asked and name not in given)


def checked_function(role: str, function: Any) -> Function:
    """Return a cost or a duration, or raise an error if it cannot be called as one."""
    wanted = f"a {role} must be a function of ({', '.join(_PARAMETERS[role])})"
    if not callable(function) or isinstance(function, type):
        raise InputError(f"{wanted}, not {shown(function)}")
    if isinstance(function, Absent):
        return function
    try:
        signature_of(plain(function)).bind(*_PARAMETERS[role], **dict.fromkeys(extras_for(role, function)))
    except TypeError as error:
        raise InputError(
            f"{wanted}, but {name_of(function)!r} is not: {error}. After a *, it may also ask for "
            f"{listed(_EXTRAS[role])}"
        ) from None
    except ValueError:  # a built-in that does not say
        pass
    return function


def extras_for(role: str, function: Any) -> tuple[str, ...]:
    """Return the extra arguments that a function gets in this role."""
    return tuple(name for name in extras_of(function) if name in _EXTRAS[role])


def is_valid(value: Any) -> bool:
    """Say whether a function may return this value."""
    return isinstance(value, float | Real | np.bool_) and bool(0 <= _widened(value) <= LARGEST_VALUE)


def _widened(value: Any) -> Any:
    """NumPy would compare a float32 with the limit in single precision, where the limit overflows."""
    return value.item() if isinstance(value, np.generic) else value


class PythonForm:
    """A user's function as plain Python runs it. That is what the function means, whatever Numba makes of it."""

    def __init__(self, role: str, function: Function, instance: Any) -> None:
        self.role = role
        self.function = function
        self.name = name_of(function)
        self.instance = instance
        self.extras = extras_for(role, function)
        self.code = python_form(function)

    def __call__(self, question: Question) -> float:
        """Return the function's value, or raise an error that names the function and the job."""
        if isinstance(self.function, Absent):
            return self.function()
        try:
            return self._checked_value(question)
        except FunctionError as error:
            if self.role == DURATION:
                raise
            try:
                return self._checked_value(question._replace(time=question.time * A_HAIR_LATER))
            except FunctionError:
                raise error from error.__cause__

    def unchecked(self, question: Any) -> Any:
        """Return whatever the function does. The question may hold intervals in the place of numbers."""
        job = self.instance.jobs_on(question.machine)[question.job - 1]
        extras = {name: getattr(question, name) for name in self.extras}
        if self.role == DURATION:
            return self.code(job, question.position, question.time, **extras)
        return self.code(job, question.time, **extras)

    def describe(self, question: Question) -> str:
        """Put the arguments of one call into words."""
        words = f"for {self.instance.label(question.job)}"
        if self.instance.has_distinct_machines:
            words += f" on {self.instance.machine_label(question.machine)}"
        if self.role == COST:
            return f"{words} at completion {question.time:.10g}"
        extras = [f", {name} {getattr(question, name):.10g}" for name in self.extras if name != "machine"]
        return f"{words} at position {question.position}, age {question.time:.10g}{''.join(extras)}"

    def _checked_value(self, question: Question) -> float:
        """Return the function's value, or raise an error that names the function and the job."""
        cause = None
        try:
            value = self.unchecked(question)
        except Exception as error:
            fault = f"raised {type(error).__name__}: {error}"
            cause = error
        else:
            if is_valid(value):
                return float(value)
            is_nan = isinstance(value, float | np.floating) and math.isnan(value)
            fault = f"returned {'NaN' if is_nan else shown(value)}; it must be a finite number, and not negative"
        raise FunctionError(f"the {self.role} function {self.name!r}, {self.describe(question)}, {fault}") from cause


def digest_of(function: Any) -> str:
    """Return a function's fingerprint, or the one that its file states if the function is absent."""
    return function.digest if isinstance(function, Absent) else fingerprint_of(function)
