"""A study's budget for one instance."""

import copy
from collections.abc import Callable
from typing import Any, TypeAlias

from pymoo.core.termination import Termination
from pymoo.termination import get_termination
from pymoo.termination.max_time import TimeBasedTermination

from pm_scheduling.operators.adapters.budget import criteria, default_seconds, limits_of
from pm_scheduling.operators.adapters.terminations import ProcessorTime, own_termination
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, shown, suggestion
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.incumbent import Effort

Budget: TypeAlias = tuple[Any, ...] | Termination | Callable[[Instance], "tuple[Any, ...] | Termination"] | None
_KINDS = ("time", "cpu", "n_eval", "n_steps", "n_gen", "n_evals", "n_iter")
# A search looks at its budget only now and then, so what it finds just after the budget still counts.
_ALLOWED_SHARE = 0.05
_ALLOWED_SECONDS = 0.02
_ALLOWED_EVALUATIONS_PER_JOB = 3  # about the moves of one job
_LARGE_OVERRUN = 1.5  # times the budget
_NOTICEABLE_SECONDS = 0.25


def termination_for(budget: Budget, instance: Instance) -> Termination:
    """Return a fresh termination for one run on this instance."""
    if budget is None:
        budget = ("time", default_seconds(instance.n_jobs))
    elif callable(budget):
        budget = budget(instance)
    budget = own_termination(budget)
    if isinstance(budget, Termination):
        return copy.deepcopy(budget)
    if not isinstance(budget, tuple | list) or len(budget) != 2:
        raise InputError(
            'termination must be ("time", seconds), ("n_eval", count), a pymoo Termination, or a function '
            f"of the instance that returns one, not {shown(budget)}"
        )
    kind, amount = budget
    if kind not in _KINDS:
        raise InputError(f"unknown kind of budget {shown(kind)}; {suggestion(kind, _KINDS[:5])}")
    if kind == "time" and isinstance(amount, str):
        amount = TimeBasedTermination(amount).max_time
    # As a float, so that 10 and 10.0 are the same budget to the store.
    return get_termination(kind, number(f"the {kind} budget", amount, above=0))


def is_timed(termination: Termination) -> bool:
    """Say whether a budget goes by the clock on the wall, so that other work on the machine takes from it."""
    timers = [criterion for criterion in criteria(termination) if isinstance(criterion, TimeBasedTermination)]
    return any(not isinstance(timer, ProcessorTime) for timer in timers)


def credited_effort(termination: Termination, instance: Instance, generation: int = 0) -> Effort:
    """Return the budget with its allowance. What a run finds after that does not count.

    generation: the number of schedules that a stock algorithm evaluates at once.
    """
    seconds, evaluations = limits_of(termination)
    extra_evaluations = _ALLOWED_EVALUATIONS_PER_JOB * instance.n_jobs + generation
    return Effort(
        seconds + min(_ALLOWED_SHARE * seconds, _ALLOWED_SECONDS),
        evaluations + min(_ALLOWED_SHARE * evaluations, extra_evaluations),
    )


def large_overrun(termination: Termination, seconds: float, evaluations: int) -> float | None:
    """Return how many times its budget a run has used, if that is far more than once."""
    most_seconds, most_evaluations = limits_of(termination)
    used = evaluations / most_evaluations
    if seconds > most_seconds + _NOTICEABLE_SECONDS:
        used = max(used, seconds / most_seconds)
    return used if used > _LARGE_OVERRUN else None
