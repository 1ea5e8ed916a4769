"""What it costs to make jobs, or whole batches, end earlier or later in the relaxed schedule of `floors.py`."""

from pm_scheduling.problems.jit.compiling import inlined, linked, subroutine
from pm_scheduling.problems.state.plan import DELAY_ROWS, Plan

_SAME_DELAY = 4e-15  # relative to the time at which it occurs


@inlined
def shift_cost(plan: Plan, first: int, stop: int, delay: float) -> float:
    """Return the change in the relaxed cost of the jobs in these slots, if they end `delay` later."""
    change = 0.0
    for s in range(first, stop):
        slot = plan.slots[s]
        change += slot.weight * (max(slot.lateness + delay, 0.0) - max(slot.lateness, 0.0)) + slot.rate * delay
    return change


@inlined
def _least_change(plan: Plan, b: int, delay: float) -> float:
    """Return a lower bound on the change in a batch's cost, if it starts `delay` later."""
    batch = plan.batches[b]
    closing = plan.slots[batch.stop]
    change = closing.least_cost - batch.cost
    if closing.slope > 0 or batch.worst + delay > 0:
        change += shift_cost(plan, batch.first, batch.stop, delay)
    return change


@subroutine
def _tabulate(plan: Plan, row: int, first: int) -> None:
    """Fill in a row of the table from this batch on."""
    entry = plan.delays[row]
    n_batches = plan.status.n_batches
    if entry.known_from >= n_batches:
        entry.known_from = n_batches
        plan.delay_costs[row, n_batches] = 0.0
    for b in range(entry.known_from - 1, first - 1, -1):
        plan.delay_costs[row, b] = plan.delay_costs[row, b + 1] + _least_change(plan, b, entry.delay)
    plan.budget.work += (entry.known_from - first) // 2
    entry.known_from = first


@inlined
def _row_for(plan: Plan, delay: float, tolerance: float) -> int:
    """Return the table's row for a delay. A new delay gets a blank row, and a full table begins again."""
    cache = plan.delay_cache
    if cache.changed_below > 0:
        for row in range(cache.n_rows):
            plan.delays[row].known_from = max(plan.delays[row].known_from, cache.changed_below)
        cache.changed_below = 0
    for row in range(cache.n_rows):
        if abs(plan.delays[row].delay - delay) <= tolerance:
            return row
    row = cache.n_rows % DELAY_ROWS
    cache.n_rows = row + 1
    plan.delays[row].delay = delay
    plan.delays[row].known_from = plan.status.n_batches
    return row


@linked
def delay_floor(plan: Plan, first: int, stop: int, delay: float) -> float:
    """Return a lower bound on the change in the cost of these batches of one machine, if all start `delay` later.

    With rigid runs, convex costs and fixed periods it is exact. Changes of type cause only a few different delays, so
    each gets a row in a table of sums over the later batches. With flexible maintenance the bound is the tangent.
    """
    if first >= stop:
        return 0.0
    if not plan.terms.independent_batches:
        head = plan.batches[first]
        return delay * (plan.slots[head.stop].slope + head.later_slope - plan.batches[stop - 1].later_slope)
    tolerance = _SAME_DELAY * (plan.batches[first].start + abs(delay))
    row = _row_for(plan, delay if abs(delay) > tolerance else 0.0, tolerance)
    if plan.delays[row].known_from > first:
        _tabulate(plan, row, first)
    return plan.delay_costs[row, first] - plan.delay_costs[row, stop]
