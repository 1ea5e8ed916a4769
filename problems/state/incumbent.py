"""A run's best schedule, its trace and its clock. Kernels report here at the move that makes a new best."""

import math
import time
from typing import Any, NamedTuple

from pm_scheduling.problems.jit.clock import compile_seconds
from pm_scheduling.problems.jit.native import nanoseconds
from pm_scheduling.problems.state.plan import NO_LIMIT, Ints, Plan, detached, new_tour
from pm_scheduling.problems.state.soundness import first_overfull, is_sound, overspent
from pm_scheduling.problems.state.timing import load, store

# `should_stop` asks Python, and so hears Ctrl-C, this often.
_NANOSECONDS_BETWEEN_LOOKS = 500_000


class Effort(NamedTuple):
    """An amount of search, in both currencies."""

    seconds: float
    evaluations: float

    def covers(self, seconds: float, evaluations: float) -> bool:
        return seconds <= self.seconds and evaluations <= self.evaluations


class Incumbent:
    """With `best` at minus infinity it keeps only the clock."""

    removals: tuple[Any, ...] = ()  # statistics of the operators that have worked on a partial schedule

    credited = Effort(math.inf, math.inf)  # a study counts only what is found within this
    credited_tour: Ints | None = None  # the best of that
    first_tour: Ints | None = None

    overspent = 0.0  # by the best schedule, whose value then has a penalty
    over_budget = 0.0  # its spending on maintenance less the budget, which is pymoo's G

    def __init__(self, plan: Plan, best: float = math.inf) -> None:
        self.judge = detached(plan) if best > -math.inf else plan
        self.best, self.best_tour = best, new_tour(plan)
        self.trace: list[tuple[float, int, float]] = []
        self.goal = 0.0
        self.calls: dict[str, Any] | None = None  # of built-in operators, where a user's Search makes them
        self.budget = plan.budget
        self.unseen = 0  # evaluations of the run that the budget has not seen
        self.origin, self.seconds = _now(), math.inf

    def attach(
        self,
        plan: Plan,
        evaluations: int,
        evaluations_left: int,
        elapsed: float,
        seconds_left: float,
        generations: float = 0.0,
    ) -> None:
        """Tell a plan's kernels where the run stands. `generations` is the share used of such a budget."""
        self.budget, priced = plan.budget, plan.budget.item()[0]
        self.unseen, self.origin, self.seconds = evaluations - priced, _now() - elapsed, elapsed + seconds_left
        self.budget[0] = (
            *self.budget.item()[:5],
            min(priced + evaluations_left, NO_LIMIT),
            self.best,
            0,
            False,
            priced,
            self.unseen,
            generations,
        )

    @property
    def elapsed(self) -> float:
        return _now() - self.origin

    @property
    def evaluations(self) -> int:
        return self.unseen + self.budget.item()[0]

    def is_late(self) -> bool:
        """Whether the time is up or the target met."""
        late = self.elapsed >= self.seconds or -math.inf < self.best <= self.goal
        self.budget["next_look"], self.budget["over"] = nanoseconds() + _NANOSECONDS_BETWEEN_LOOKS, late
        self.budget["progress"] = max(
            self.budget["progress"][0], self.elapsed / self.seconds if self.seconds > 0 else 1.0
        )
        return late

    def forget(self) -> None:
        """The best so far was only a stand-in. The next schedule takes its place, whatever its value."""
        self.best = self.budget["record"] = math.inf
        self.budget["over"] = False
        self.trace.clear()
        self.credited_tour = None

    def offer(self, plan: Plan) -> None:
        if is_sound(plan):
            tour = new_tour(plan)
            store(plan, tour)
            self.enter(tour, self.elapsed, self.evaluations)

    def enter(self, tour: Ints, seconds: float, evaluations: int) -> None:
        """Keep a whole tour if it is the best so far. Nobody's word is taken for its value."""
        value = load(self.judge, tour)
        if value < self.best and first_overfull(self.judge) < 0:
            self.best_tour, self.best = tour, value  # replaced, not overwritten: Ctrl-C may come at any moment
            self.overspent = overspent(self.judge)
            slack = float(self.judge.terms["stated_budget"][0] - self.judge.status["spending"][0])
            self.over_budget = self.overspent or min(-slack, 0.0)
            if not self.overspent:
                self.trace.append((seconds, evaluations, value))
                if len(self.trace) == 1:
                    self.first_tour = tour
                if self.credited.covers(seconds, evaluations):
                    self.credited_tour = tour
            self.budget["record"] = value
            if value <= self.goal:
                self.budget["over"] = True


def _now() -> float:
    return time.time() - compile_seconds()
