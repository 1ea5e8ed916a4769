"""Moving a whole batch, with its maintenance, to another place among the batches.

The first batch has no maintenance to take along. Whichever batch becomes first hands its type to the old first one.
"""

import numpy as np

from pm_scheduling.operators.pricing.shifts import batch_shift_cost
from pm_scheduling.operators.pricing.within import copy_jobs
from pm_scheduling.problems.jit.compiling import inlined, subroutine
from pm_scheduling.problems.state.plan import NEW, Plan
from pm_scheduling.problems.state.rules import period_end
from pm_scheduling.problems.state.timing import last_used, load_from, makespan, marker


@inlined
def _arriving(plan: Plan, moved: int, target: int, place: int) -> tuple[int, int]:
    """The batch that comes to `place` when `moved` goes to `target`, and its type there."""
    step = 1 if moved < target else -1
    source = moved if place == target else place + step if min(moved, target) <= place <= max(moved, target) else place
    if place == 0:
        return source, NEW
    return source, plan.batches[source if source > 0 else moved if target == 0 else 1].type


@subroutine
def price_reordering(plan: Plan, moved: int, target: int) -> float:
    """The batches outside the two places keep their starts."""
    first = min(moved, target)
    change, clock = 0.0, period_end(plan, first - 1) if first > 0 else 0.0
    end = 0.0
    for place in range(first, max(moved, target) + 1):
        source, type_ = _arriving(plan, moved, target, place)
        batch, maintenance = plan.batches[source], plan.types[type_]
        if source == 0 and batch.load > maintenance.capacity:
            return np.inf
        change += batch_shift_cost(plan, source, clock + maintenance.duration - batch.start)
        if batch.first < batch.stop:
            end = clock + maintenance.duration + plan.slots[batch.stop - 1].finish
        clock += maintenance.span
    if first <= last_used(plan, plan.status[0].n_batches) <= max(moved, target):
        change += plan.terms[0].makespan * (end - makespan(plan))
    return change


@subroutine
def apply_reordering(plan: Plan, moved: int, target: int) -> None:
    first = min(moved, target)
    at = plan.batches[first].first - 1
    for place in range(first, plan.status[0].n_batches):
        source, type_ = _arriving(plan, moved, target, place)
        plan.tour[at] = marker(type_)
        at = copy_jobs(plan, plan.batches[source].first, plan.batches[source].stop, at + 1)
    plan.tour[at] = 0
    load_from(plan, plan.tour, first)
