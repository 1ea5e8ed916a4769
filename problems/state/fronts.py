"""A plan's values for several objectives, and the schedules of a run that no other beats in all of them."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.arrays import Floats, read_only
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.jit.native import call_back
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.timing import store
from pm_scheduling.problems.state.tours import entries_of
from pm_scheduling.problems.state.values import terms_of, violation_of

_ROUNDING = 1 + 1e-12  # equal values, summed in another order, differ by less


@kernel
def measure_point(plan: Plan) -> None:
    """Write the plan's value for each objective of its front to `plan.point`."""
    terms = terms_of(plan)
    has_functions = False
    for k in range(len(plan.point)):
        plan.point[k] = 0.0
        for term, value in enumerate(terms):
            plan.point[k] += plan.front[k, term] * value
        has_functions |= plan.front[k, len(terms)] > 0
    if has_functions:
        call_back(plan, "add_function_values")


@kernel
def _is_new(plan: Plan, values: Floats) -> bool:
    """Say whether a plan is whole and feasible, and beats each row of `values` in some objective."""
    status = plan.status
    if plan.trial.is_open or status.unplaced > 0 or status.overfull > 0 or violation_of(plan) > 0:
        return False
    measure_point(plan)
    for row in range(len(values)):
        is_covered = True
        for k in range(len(plan.point)):
            is_covered &= values[row, k] <= plan.point[k] * _ROUNDING
        if is_covered:
            return False
    return True


class Point(NamedTuple):
    """A schedule of a front: its value for each objective, and a snapshot of it."""

    values: tuple[float, ...]
    snapshot: NDArray[np.int64]

    @property
    def tour(self) -> Ints:
        return self.snapshot[1:].astype(np.int32)


class Front:
    """The points, by rising first value, and the run's other plans, which are offered after each step."""

    def __init__(self, plan: Plan) -> None:
        self.stamp = plan.terms["stamp"]
        self.points: list[Point] = []
        self.values = np.empty((0, len(plan.point)))
        self.plans: WeakKeyDictionary[Plan, None] = WeakKeyDictionary()  # a set has no order, and a seed must repeat

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"plans": list(self.plans)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        plans = WeakKeyDictionary(dict.fromkeys(state["plans"]))
        vars(self).update(state, plans=plans, values=np.array(state["values"]))

    def offer(self, plan: Plan) -> None:
        """Keep a plan's schedule unless another is as good, and drop those that it is as good as."""
        if plan.terms["stamp"] != self.stamp or plan.point.shape != self.values.shape[1:]:
            return
        if not _is_new(plan, self.values):
            return
        store(plan, plan.tour)
        snapshot = read_only(np.concatenate([[self.stamp], entries_of(plan.tour), [0]]))
        is_beaten: Any = (plan.point <= self.values * _ROUNDING).all(axis=1)
        kept = [point for point, beaten in zip(self.points, is_beaten.tolist(), strict=True) if not beaten]
        points = sorted([*kept, Point(tuple(plan.point.tolist()), snapshot)], key=lambda point: point.values)
        self.values = np.array([point.values for point in points])
        self.points = points
