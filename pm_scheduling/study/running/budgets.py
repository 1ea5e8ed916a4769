"""A study's budget for one instance."""

import copy
from collections.abc import Callable
from typing import Any, TypeAlias

from pymoo.core.termination import Termination
from pymoo.termination import get_termination
from pymoo.termination.max_time import TimeBasedTermination

from pm_scheduling.operators.adapters.budget import criteria, default_seconds
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, shown, suggestion
from pm_scheduling.problems.model.instance import Instance

Budget: TypeAlias = tuple[Any, ...] | Termination | Callable[[Instance], "tuple[Any, ...] | Termination"] | None
_KINDS = ("time", "n_eval", "n_gen", "n_evals", "n_iter")


def termination_for(budget: Budget, instance: Instance) -> Termination:
    if budget is None:
        budget = ("time", default_seconds(instance.n_jobs))
    elif callable(budget):
        budget = budget(instance)
    if isinstance(budget, Termination):
        return copy.deepcopy(budget)
    if not isinstance(budget, tuple | list) or len(budget) != 2:
        raise InputError(
            'termination must be ("time", seconds), ("n_eval", count), a pymoo Termination, or a function '
            f"of the instance that returns one, not {shown(budget)}"
        )
    kind, amount = budget
    if kind not in _KINDS:
        raise InputError(f"unknown kind of budget {shown(kind)}; {suggestion(kind, _KINDS[:3])}")
    if kind == "time" and isinstance(amount, str):
        amount = TimeBasedTermination(amount).max_time
    # As a float, so that 10 and 10.0 are the same budget to the store.
    return get_termination(kind, number(f"the {kind} budget", amount, above=0))


def is_timed(termination: Termination) -> bool:
    return any(isinstance(criterion, TimeBasedTermination) for criterion in criteria(termination))
