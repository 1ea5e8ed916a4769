"""The operator contract."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.state.plan import Plan

# An operator changes the plan in place. It returns the change in the objective, or None.
Operator = Callable[[Plan, np.random.Generator], float | None]


class OperatorError(RuntimeError):
    """An operator broke the contract. The message names the operator and the fault."""


def operator_name(operator: Any) -> str:
    """Its `name` if it has one, or else that of its function or class."""
    for candidate in (operator, getattr(operator, "func", None)):
        name = getattr(candidate, "name", None) or getattr(candidate, "__name__", None)
        if isinstance(name, str):
            return name
    return type(operator).__name__


def checked_operators(field: str, operators: Any) -> tuple[Operator, ...]:
    if not isinstance(operators, list | tuple):
        raise InputError(f"{field} must be a list of operators, not {shown(operators)}")
    for operator in operators:
        if isinstance(operator, type):
            raise InputError(f"{field} holds the class {operator.__name__}; write {operator.__name__}()")
        if not callable(operator):
            raise InputError(f"{field} holds {shown(operator)}, but an operator is a function of (plan, rng)")
    return tuple(operators)


def supports(operator: Any, instance: Any) -> bool:
    """An operator may have a method `supports(instance)`. One without is written with the helpers, which cover all."""
    return bool(getattr(operator, "supports", lambda _: True)(instance))
