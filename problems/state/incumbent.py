"""A run's best schedule, its trace and its clock. Kernels report here at the move that makes a new best."""

import math
from typing import Any, NamedTuple

from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.jit.compiling import inlined, kernel, linked
from pm_scheduling.problems.jit.native import call_back
from pm_scheduling.problems.state.fronts import Front
from pm_scheduling.problems.state.plan import Plan, detached
from pm_scheduling.problems.state.records import NO_LIMIT, Ints
from pm_scheduling.problems.state.soundness import is_sound
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import (
    constraint_of,
    cost_of,
    is_needlessly_overfull,
    recount,
    running_cost,
    running_objective,
    violation_of,
)

_SAME_VIOLATION = 1e-9  # relative


class Effort(NamedTuple):
    """An amount of search, in both currencies."""

    seconds: float
    evaluations: float

    def covers(self, seconds: float, evaluations: float) -> bool:
        return seconds <= self.seconds and evaluations <= self.evaluations


@inlined
def _beats_record(plan: Plan, margin: float) -> bool:
    """Say whether a plan is nearer to feasible than the best, or as near and cheaper."""
    budget = plan.budget
    violation = violation_of(plan)
    if abs(violation - budget.record_violation) > _SAME_VIOLATION * violation:
        return violation < budget.record_violation
    return running_cost(plan) < budget.record + margin


@linked
def report_if_best(plan: Plan) -> None:
    """Tell the incumbent at once if the plan is the run's best so far, so that the trace never lags."""
    status = plan.status
    if plan.trial.is_open or status.foreign or status.unplaced > 0 or is_needlessly_overfull(plan):
        return
    if _beats_record(plan, status.noise):
        recount(plan)
        if _beats_record(plan, 0.0):
            call_back(plan, "report")


@kernel
def update_incumbent(plan: Plan) -> float:
    """Do what `report_if_best` does, and return what a search minimises."""
    recount(plan)
    report_if_best(plan)
    return running_objective(plan)


class Incumbent:
    """Schedules rank by how far they are from feasible, and then by their objective.

    With `best` at minus infinity it keeps only the clock.
    """

    runners: Any = None  # of a `Search`, for the operators that its own code calls

    credited = Effort(math.inf, math.inf)  # a study counts only what is found within this
    credited_tour: Ints | None = None  # the best of that
    first_tour: Ints | None = None

    front: Front | None = None  # if the run has several objectives

    is_unlimited = True  # the run has no budget of time, evaluations or steps
    violation = 0.0  # of the best schedule
    constraint = 0.0  # the same as pymoo's G, which is negative if part of the maintenance budget is left

    def __init__(self, plan: Plan, best: float = math.inf) -> None:
        self.judge = detached(plan) if best > -math.inf else plan
        self.best = best
        self.best_tour = new_tour(plan)
        self.trace: list[tuple[float, int, float]] = []
        self.goal = 0.0
        self.budget = plan.arrays["budget"]
        self.unseen = 0  # evaluations of the run that the budget has not seen
        self.clock = search_clock
        self.origin = self.clock()
        self.seconds = math.inf

    def attach(self, plan: Plan, used: Effort, left: Effort, generations: float = 0.0) -> None:
        """Tell a plan's kernels where the run stands. `generations` is the share used of such a budget."""
        self.budget = plan.arrays["budget"]
        budget = plan.budget
        priced = int(budget["priced"])
        self.unseen = int(used.evaluations) - priced
        self.origin = self.clock() - used.seconds
        self.seconds = used.seconds + left.seconds
        self.is_unlimited = left.seconds == math.inf and left.evaluations >= NO_LIMIT // 4
        budget["evaluations"] = min(priced + left.evaluations, NO_LIMIT)
        budget["unseen"] = self.unseen
        budget["next_look"] = budget["next_glance"] = 0
        budget["progress"] = generations
        self._publish()

    def _publish(self) -> None:
        """Tell the kernels what they must beat."""
        self.budget["record"] = self.best
        self.budget["record_violation"] = math.inf if self.best == math.inf else self.violation
        self.budget["over"] = self.has_met_goal

    @property
    def elapsed(self) -> float:
        return self.clock() - self.origin

    @property
    def evaluations(self) -> int:
        return self.unseen + int(self.budget["priced"][0])

    @property
    def has_met_goal(self) -> bool:
        return -math.inf < self.best <= self.goal and not self.violation

    def is_late(self) -> bool:
        """Say whether the time is up or the target met."""
        if self.seconds == math.inf:
            return self.has_met_goal
        budget = self.budget[0]
        elapsed = self.elapsed
        is_late = elapsed >= self.seconds or self.has_met_goal
        budget["over"] = is_late
        budget["progress"] = max(budget["progress"], elapsed / self.seconds if self.seconds > 0 else 1.0)
        return is_late

    def forget(self) -> dict[str, Any]:
        """Let the next schedule take the place of the best so far, whatever its value. `recall` undoes that."""
        forgotten = {"best": self.best, "trace": self.trace, "credited_tour": self.credited_tour}
        self.best = math.inf
        self.trace = []
        self.credited_tour = None
        self._publish()
        return forgotten

    def recall(self, forgotten: dict[str, Any]) -> None:
        """Take back what `forget` has returned, if no schedule has come since."""
        if self.best == math.inf:
            vars(self).update(forgotten)
            self._publish()

    def offer(self, plan: Plan) -> None:
        """Keep a plan's schedule if it is the best so far."""
        if is_sound(plan):
            tour = new_tour(plan)
            store(plan, tour)
            self.enter(tour, self.elapsed, self.evaluations)

    def offer_to_front(self, plan: Plan) -> None:
        """Keep a plan's schedule in the front, if the run has one and no schedule there is as good."""
        if self.front is not None and self.credited.covers(self.elapsed, self.evaluations):
            self.front.offer(plan)

    def enter(self, tour: Ints, seconds: float, evaluations: int) -> None:
        """Keep a tour if it is the best so far. Nobody's word is taken for its value."""
        judge = self.judge
        load(judge, tour)
        value = cost_of(judge)
        violation = violation_of(judge)
        is_overfull = judge.status["overfull"] and judge.terms["jobs_fit_alone"]
        if is_overfull or judge.status["unplaced"] or not self._is_beaten_by(violation, value):
            return
        self.best_tour = tour  # replaced, not overwritten: Ctrl-C may come at any moment
        self.best = value
        self.violation = violation
        self.constraint = constraint_of(judge)
        if not violation:
            self.trace.append((seconds, evaluations, value))
            if len(self.trace) == 1:
                self.first_tour = tour
            if self.credited.covers(seconds, evaluations):
                self.credited_tour = tour
        was_over = self.budget["over"][0]
        self._publish()
        self.budget["over"] |= was_over

    def _is_beaten_by(self, violation: float, value: float) -> bool:
        if self.best < math.inf and not math.isclose(violation, self.violation, rel_tol=_SAME_VIOLATION):
            return violation < self.violation
        return value < self.best
