"""Checks on the operators and other functions that a user hands to us."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown

# An operator changes a plan in place. It returns the change in the objective, or None.
AnyOperator = Callable[[Any, np.random.Generator], float | None]


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Return the signature of a user's function, even if its annotations name what only a type checker imports."""
    if sys.version_info >= (3, 14):  # from which annotations are evaluated on demand
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def operator_name(operator: Any) -> str:
    """Return an operator's `name` if it has one, or else that of its function or class."""
    for candidate in (operator, getattr(operator, "func", None)):
        name = getattr(candidate, "name", None) or getattr(candidate, "__name__", None)
        if isinstance(name, str):
            return name
    return type(operator).__name__


def checked_operator(field: str, operator: Any) -> AnyOperator:
    """Return the operator, or raise an error if it is none."""
    if isinstance(operator, type):
        raise InputError(f"{field} holds the class {operator.__name__}; write {operator.__name__}()")
    if not callable(operator):
        raise InputError(f"{field} holds {shown(operator)}, but an operator is a function of (plan, rng)")
    return operator


def checked_operators(field: str, operators: Any) -> list[AnyOperator]:
    """Return the operators as a new list, or raise an error if they are none."""
    if not isinstance(operators, list | tuple):
        raise InputError(f"{field} must be a list of operators, not {shown(operators)}")
    return [checked_operator(field, operator) for operator in operators]


def supports(operator: Any, instance: Any) -> bool:
    """Say whether an operator covers an instance. One without a method `supports` uses the helpers, which cover all."""
    return not hasattr(operator, "supports") or bool(operator.supports(instance))
