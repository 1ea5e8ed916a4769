"""Operators and their parameters in words. No address appears, since that differs from one process to the next."""

import dataclasses
import functools
import inspect
from collections.abc import Mapping
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.callables import operator_name, signature_of
from pm_scheduling.problems.jit.fingerprints import contents_of, is_users, names_in, plain

_DEEPEST = 4  # levels of operators inside operators
_MOST_ITEMS = 12  # of a list that a function holds; a longer one is data, and no parameter


def name_or_repr(value: Any) -> str:
    """Return `repr`, or just the name where that would hold an address."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(name_or_repr, value))}]"
    return operator_name(value) if " at 0x" in repr(value) else repr(value)


def describe(value: Any, depth: int = _DEEPEST) -> str:
    """Return a value as it would be written. A function or an object comes with the parameters that it holds."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(describe(item, depth) for item in value)}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{describe(key, depth)}: {describe(item, depth)}" for key, item in value.items()) + "}"
    if isinstance(value, np.generic):
        return repr(value.item())
    if " at 0x" not in repr(value) and plain(value) is value and not isinstance(value, FunctionType):
        return repr(value)
    parameters = _parameters_of(plain(value)) if depth > 0 else {}
    words = [f"{name}={describe(item, depth - 1)}" for name, item in parameters.items() if is_parameter(item)]
    return f"{operator_name(value)}({', '.join(words)})" if words else operator_name(value)


def _parameters_of(value: Any) -> dict[str, Any]:
    """Return what a partial binds, what a function closes over, defaults to or reads, or an object's attributes."""
    if isinstance(value, functools.partial):
        positional = zip(signature_of(plain(value.func)).parameters, value.args, strict=False)
        return _parameters_of(plain(value.func)) | dict(positional) | value.keywords
    if inspect.ismethod(value):
        return _parameters_of(value.__self__)
    if not isinstance(value, FunctionType):
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        names = fields or [name for name in getattr(value, "__dict__", ()) if not name.startswith("_")]
        return {name: getattr(value, name) for name in names}
    held = dict(zip(value.__code__.co_freevars, map(contents_of, value.__closure__ or ()), strict=True))
    for name, parameter in signature_of(value).parameters.items():
        if parameter.default is not parameter.empty:
            held[name] = parameter.default
    for name in names_in(value.__code__) if is_users(value) else ():
        if isinstance(value.__globals__.get(name), int | float | np.number):
            held[name] = value.__globals__[name]
    return held


def is_parameter(value: Any) -> bool:
    """Say whether a value is worth showing as a parameter."""
    if isinstance(value, list | tuple | Mapping):
        return 0 < len(value) <= _MOST_ITEMS
    if isinstance(value, type | ModuleType):
        return False
    return callable(value) or isinstance(value, int | float | str | np.generic)
