"""Parameters, algorithms and budgets in words, for names and for the report."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import Termination

from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators.adapters.budget import criteria
from pm_scheduling.operators.adapters.terminations import ProcessorTime
from pm_scheduling.operators.contract.descriptions import describe, name_or_repr

_LIMITS = {"max_time": "s", "n_max_evals": "evaluations", "n_max_gen": "generations", "n_max_steps": "steps"}
# What every pymoo algorithm or operator has, and nobody chose.
_BOOKKEEPING = {*vars(Algorithm()), "name", "vtype", "n_parents", "n_offsprings", "n_max_iterations", "role"}


def label_of(setting: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={label(value)}" for key, value in setting.items())


def label(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(label, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{label(key)}: {label(part)}" for key, part in value.items()) + "}"
    return name_or_repr(value) if callable(value) else str(value)


def settings_of(entrant: Any) -> str:
    """pymoo's objects do not show their parameters, so those are read from their attributes."""
    return (
        _parameters(entrant, 4)
        if isinstance(entrant, Algorithm) and not isinstance(entrant, Search)
        else describe(entrant)
    )


def _parameters(value: Any, depth: int) -> str:
    if hasattr(value, "bounds") and hasattr(value, "value"):  # one of pymoo's variables
        return repr(value.value)
    if hasattr(value, "shape") and value.shape:
        return f"{' × '.join(map(str, value.shape))} array"
    if " object at 0x" not in repr(value) or isinstance(value, list | tuple):
        return describe(value)
    own = {name: part for name, part in getattr(value, "__dict__", {}).items() if depth and not name.startswith("_")}
    shown = {name: part for name, part in own.items() if name not in _BOOKKEEPING and part is not None}
    parts = [f"{name}={_parameters(part, depth - 1)}" for name, part in shown.items() if not isinstance(part, dict)]
    return f"{type(value).__name__}({', '.join(parts)})"


def budget_in_words(termination: Termination) -> str:
    def in_words(criterion: Termination) -> str:
        if isinstance(criterion, ProcessorTime):
            return f"{criterion.max_time:,.10g} s of processor time"
        found = (
            f"{getattr(criterion, key):,.10g} {unit}" for key, unit in _LIMITS.items() if getattr(criterion, key, None)
        )
        return next(found, type(criterion).__name__)

    return " or ".join(map(in_words, criteria(termination)))


def plain_level(level: Any) -> Any:
    """Return a factor's or a parameter's level as a table and a store can hold it."""
    if isinstance(level, np.generic):
        level = level.item()
    is_plain = isinstance(level, int | str) or (isinstance(level, float) and math.isfinite(level))
    return level if is_plain else label(level)
