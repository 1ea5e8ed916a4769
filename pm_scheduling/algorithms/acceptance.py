"""Whether `ILS` and `ALNS` go on from a candidate, or back to the schedule before it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.problems.checks.callables import operator_name
from pm_scheduling.problems.checks.validation import shown

# A function of (candidate, current, best, progress from 0 to 1, rng). The first three are objectives.
Accept = Callable[[float, float, float, float, np.random.Generator], bool]

HOTTEST = 0.5
COLDEST = 0.02


def checked_accept(accept: Any) -> Accept | None:
    """Return the argument, or raise an error if it is neither None nor a function."""
    if accept is not None and (isinstance(accept, type) or not callable(accept)):
        raise pms.InputError(
            f"accept must be a function of (candidate, current, best, progress, rng), not {shown(accept)}"
        )
    return accept


class RepeatedAnnealing:
    """The criterion of Metropolis and others (1953), with a temperature that falls geometrically, again and again.

    Each cycle is twice as long as the last, so it need not know the run's budget.

    unit: of the temperature.
    first_cycle: the number of iterations in the first cycle.
    """

    def __init__(self, unit: float, first_cycle: int) -> None:
        self.unit = unit
        self.begin_cycle(first_cycle)

    def begin_cycle(self, length: int) -> None:
        self.length = length
        self.iterations_left = length
        self.temperature = self.unit * HOTTEST
        self.cooling = (COLDEST / HOTTEST) ** (1 / length)

    def accepts(self, rise: float, rng: np.random.Generator) -> bool:
        """Say whether to go on from a candidate that is worse by this much."""
        self.temperature *= self.cooling
        self.iterations_left -= 1
        if self.iterations_left == 0:
            self.begin_cycle(2 * self.length)
        return rise <= 0 or rng.random() < math.exp(-rise / self.temperature)


class Judge:
    """Keeps the current schedule, and decides about each candidate: by the user's `accept`, or else by annealing."""

    def __init__(self, plan: ops.Plan, accept: Accept | None, annealing: RepeatedAnnealing) -> None:
        self.accept = accept
        self.annealing = annealing
        self.current_schedule = ops.snapshot(plan)
        self.current = self.best = ops.objective(plan)

    def accepts(self, plan: ops.Plan, candidate: float, rng: np.random.Generator) -> bool:
        """Say whether to go on from a candidate with this objective."""
        if self.accept is None:
            return self.annealing.accepts(candidate - self.current, rng)
        name = f"accept {operator_name(self.accept)!r}"
        progress = ops.progress(plan)
        try:
            answer = self.accept(candidate, self.current, self.best, progress, rng)
        except Exception as error:
            raise ops.OperatorError(f"{name} raised {type(error).__name__}: {error}") from error
        if not isinstance(answer, int | np.bool_):
            raise ops.OperatorError(f"{name} returned {shown(answer)}; return True or False")
        return bool(answer)

    def settle(self, plan: ops.Plan, candidate: float, is_accepted: bool) -> None:
        """Make the plan's schedule the current one, or take the plan back to that."""
        self.best = min(self.best, candidate)
        if is_accepted:
            self.current = candidate
            self.current_schedule = ops.snapshot(plan)
        else:
            ops.restore(plan, self.current_schedule)
