"""The state that the parts of an exact solver share."""

import math
from collections.abc import Callable

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, number, shown
from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule, rounding_in
from pm_scheduling.problems.model.solution import Solution

# A schedule is optimal once the bound is within this share of its objective.
PROOF_TOLERANCE = 1e-7


class Stop(Exception):
    """Ends a search early. Its argument is the reason."""


class Proof:
    """The best schedule and bound so far, and the limits. Both are valid at every moment."""

    schedule: Schedule

    def __init__(
        self,
        start: Schedule | Instance,
        time_limit: float | None,
        memory_limit: float = 4.0,
        callback: Callable[[Solution], None] | None = None,
    ) -> None:
        """Under a maintenance budget there may be no schedule to start from, but only the instance."""
        self.instance = start if isinstance(start, Instance) else start.instance
        self.bound = 0.0
        self.value = math.inf
        self.rounding = 0.0  # in the best schedule's objective
        if isinstance(start, Schedule):
            self.offer(start)
        self.time_limit = math.inf if time_limit is None else number("time_limit", time_limit, above=0)
        self.bytes = number("memory_limit", memory_limit, above=0) * 1e9
        self.callback = callback
        self.aim = math.inf  # a bound that would do for now, short of a proof
        self.started = self.reported = search_clock()

    @property
    def cutoff(self) -> float:
        """Whatever is bounded by this much or more need not be searched."""
        return min(self.value * (1 - PROOF_TOLERANCE) - self.rounding, self.aim)

    @property
    def done(self) -> bool:
        return self.bound >= self.value * (1 - PROOF_TOLERANCE) - self.rounding

    @property
    def elapsed(self) -> float:
        return search_clock() - self.started

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self.elapsed

    def offer(self, schedule: Schedule) -> None:
        if schedule.objective < self.value:
            self.schedule = schedule
            self.value = schedule.objective
            self.rounding = rounding_in(schedule)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, float(bound))

    def check_time(self) -> None:
        if self.callback is not None and self.value < math.inf and search_clock() > self.reported + 0.1:
            self.reported = search_clock()
            self.callback(self.result())
        if self.seconds_left <= 0:
            raise Stop("time")

    def result(self, stopped: str | None = None) -> Solution:
        bound = self.schedule.objective if self.done else self.bound
        return Solution(self.schedule, bound, search_clock() - self.started, None if self.done else stopped)


def checked_start(instance: Instance, initial: Schedule | None) -> Schedule | None:
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance, not {shown(instance)}")
    if initial is None:
        return None
    if not isinstance(initial, Schedule) or initial.instance.fingerprint != instance.fingerprint:
        raise InputError("initial must be a Schedule of this instance")
    return Schedule(instance, initial.batches)


def check_covered(method: str, instance: Instance) -> None:
    """For the methods that know only the paper's rules."""
    if instance.extensions:
        raise InputError(f"{method} does not cover {listed(instance.extensions)}; solve_exact (--algorithm exact) does")
