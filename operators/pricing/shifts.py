"""What it costs to make jobs, or whole batches, finish earlier or later.

Every move rearranges a few runs of jobs, and each run keeps its inner timing. So a move's price
is a sum of the shifts here.
"""

from typing import NamedTuple

from pm_scheduling.problems.jit.compiling import as_int, inlined, subroutine
from pm_scheduling.problems.state.plan import SHIFT_ROWS, Plan
from pm_scheduling.problems.state.timing import last_used


class Run(NamedTuple):
    """Slots first..stop-1 of one batch. An empty run is the gap before slot `first`."""

    batch: int
    first: int
    stop: int


@inlined
def run_at(plan: Plan, s: int, count: int) -> Run:
    """`count` jobs from slot s on; with 0, the gap before that slot."""
    return Run(as_int(plan.slots[s - 1].batch), s, s + count)


@inlined
def whole(plan: Plan, b: int) -> Run:
    return Run(b, plan.batches[b].first, plan.batches[b].stop)


@subroutine
def _rated_cost(plan: Plan, first: int, stop: int, delay: float) -> float:
    cost = 0.0
    for s in range(first, stop):
        slot = plan.slots[s]
        cost += plan.jobs[slot.job].rate * (plan.batches[slot.batch].start + slot.finish + delay)
    return cost


@inlined
def shift_cost(plan: Plan, first: int, stop: int, delay: float) -> float:
    """The change in their cost when the jobs in these slots finish `delay` later."""
    tardiness = 0.0
    for s in range(first, stop):
        slot = plan.slots[s]
        tardiness += slot.weight * max(slot.lateness + delay, 0.0)
    plan.budget[0].work += (stop - first) >> 3
    if plan.terms[0].rated:
        tardiness += _rated_cost(plan, first, stop, delay)
    return tardiness - (plan.slots[stop - 1].cost - plan.slots[first - 1].cost)


@inlined
def shift_floor(plan: Plan, first: int, stop: int, delay: float) -> float:
    """A lower bound on `shift_cost` in constant time: tardiness is convex, so it lies above its tangent."""
    before, last = plan.slots[first - 1], plan.slots[stop - 1]
    return max(delay * (last.late_weight - before.late_weight), before.cost - last.cost)


@inlined
def batch_shift_cost(plan: Plan, b: int, delay: float) -> float:
    batch = plan.batches[b]
    if batch.worst + delay <= 0:
        return -batch.cost
    return shift_cost(plan, batch.first, batch.stop, delay)


@subroutine
def _tabulate(plan: Plan, row: int, b: int) -> None:
    shift, costs = plan.shifts[row], plan.shift_costs[row]
    n_batches = plan.status[0].n_batches
    if shift.known_from >= n_batches:
        shift.known_from = n_batches
        costs[n_batches] = 0.0
    for earlier in range(shift.known_from - 1, b - 1, -1):
        costs[earlier] = costs[earlier + 1] + batch_shift_cost(plan, earlier, shift.delay)
    plan.budget[0].work += (shift.known_from - b) >> 2
    shift.known_from = b


@inlined
def batches_shift_cost(plan: Plan, first: int, stop: int, delay: float) -> float:
    """The change in their cost when batches first..stop-1 start `delay` later.

    Changes of type cause only a few different delays, so each gets a table of sums over suffixes.
    """
    if delay == 0 or first >= stop:
        return 0.0
    status = plan.status[0]
    if status.edited:
        for row in range(status.n_shifts):
            plan.shifts[row].known_from = max(plan.shifts[row].known_from, status.edited)
        status.edited = 0
    row = 0
    while row < status.n_shifts and plan.shifts[row].delay != delay:
        row += 1
    if row == status.n_shifts:
        row %= SHIFT_ROWS
        status.n_shifts = row + 1
        plan.shifts[row].delay, plan.shifts[row].known_from = delay, status.n_batches
    if plan.shifts[row].known_from > first:
        _tabulate(plan, row, first)
    return plan.shift_costs[row, first] - plan.shift_costs[row, stop]


@inlined
def ends_schedule(plan: Plan, b: int) -> bool:
    """Whether batch b's last job sets a makespan that counts. A trial stands for the batch whose number it has."""
    return plan.terms[0].makespan > 0 and plan.batches[b].number == last_used(plan, plan.status[0].n_batches)


@inlined
def arc(plan: Plan, s: int, t: int) -> float:
    """The setup if the job in slot t followed that in slot s."""
    return plan.setup[plan.slots[s].family, plan.slots[t].family]


@inlined
def lead(plan: Plan, s: int) -> float:
    """The setup before slot s now."""
    return plan.slots[s].begin - plan.slots[s - 1].finish
