"""The depth-first search for batches that cost little at given duals, with exact times and no job twice."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.exact.generated.completions import Grid, Period, completion
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.rules import convex_cost

STEP = record_type(job="i8", clock="f8", value="f8")
SEARCH = record_type(
    depth="i8",  # 0 once the search is complete
    limit="f8",  # only batches below this value are wanted
    tightens="?",  # each one found becomes the limit
    found="i8",
)


class Trail(NamedTuple):
    """The search can pause between any two steps."""

    state: Records
    steps: Records
    used: Ints
    batches: Ints  # those found, padded with 0; the newest take the place of the oldest


def new_trail(n: int, longest: int, room: int) -> Trail:
    return Trail(
        np.zeros(1, SEARCH), np.zeros(n + 2, STEP), np.zeros(n + 1, np.int32), np.zeros((room, longest), np.int32)
    )


def restart(trail: Trail, limit: float, tightens: bool) -> None:
    trail.state[0] = (1, limit, tightens, 0)
    trail.steps[:2] = (0, 0.0, 0.0)
    trail.used[:] = 0


@inlined
def _swap_is_better(plan: Plan, period: Period, first: int, second: int, begin: float) -> bool:
    """Without setups, some best batch has no two neighbours that should change places."""
    a = plan.jobs[first].processing
    b = plan.jobs[second].processing
    begin = period.start + begin
    kept = convex_cost(plan.jobs[first], begin + a) + convex_cost(plan.jobs[second], begin + (a + b))
    swapped = convex_cost(plan.jobs[second], begin + b) + convex_cost(plan.jobs[first], begin + (a + b))
    return swapped < kept * (1 - 1e-12) or (swapped <= kept and second < first)


@kernel
def search(plan: Plan, grid: Grid, period: Period, duals: Floats, trail: Trail, effort: int) -> None:
    """Both of the grid's bounds must have been filled for this period. Pauses after `effort` partial batches."""
    state = trail.state[0]
    steps = trail.steps
    n = len(plan.jobs) - 1
    depth = state.depth
    coarse = (1 - 1e-12) / grid.step
    fine = (1 - 1e-12) / grid.fine_step
    while depth > 0 and effort > 0:
        parent = steps[depth - 1]
        step = steps[depth]
        trail.used[step.job] = 0
        chosen = 0
        for job in range(step.job + 1, n + 1):
            clock = parent.clock + plan.setup[parent.job, job] + plan.jobs[job].processing
            if clock > period.capacity or trail.used[job]:
                continue
            t = max(int(clock * coarse), 1)
            if grid.usable and parent.value + completion(grid, t, job, parent.job) >= state.limit:
                continue
            value = parent.value + convex_cost(plan.jobs[job], period.start + clock) - duals[job]
            if value + grid.packed[int(clock * fine)] >= state.limit:
                continue
            if (
                grid.sequenced
                or depth == 1
                or not _swap_is_better(plan, period, parent.job, job, steps[depth - 2].clock)
            ):
                chosen = job
                step.clock = clock
                step.value = value
                break
        if chosen == 0:
            depth -= 1
            continue
        step.job = chosen
        trail.used[chosen] = 1
        effort = effort - 1
        value = step.value + period.ending * (period.start + step.clock)
        if value < state.limit and step.clock + plan.setup[chosen, 0] <= period.capacity:
            row = trail.batches[state.found % len(trail.batches)]
            for i in range(len(row)):
                row[i] = steps[i + 1].job if i < depth else 0
            state.found += 1
            if state.tightens:
                state.limit = value
        depth += 1
        steps[depth].job = 0
    state.depth = depth


@kernel
def cheapest_known(plan: Plan, jobs: Ints, periods: Floats, duals: Floats, values: Floats, best: Ints) -> None:
    """Lower each period's value to that of the best of these batches. `periods` has `Period`'s fields as columns."""
    for batch in range(len(jobs)):
        reward = clock = 0.0
        size = last = 0
        while size < jobs.shape[1] and jobs[batch, size] > 0:
            job = jobs[batch, size]
            clock = clock + plan.setup[last, job] + plan.jobs[job].processing
            reward = reward + duals[job]
            plan.slots[size].finish = clock
            size = size + 1
            last = job
        load = clock + plan.setup[last, 0]
        floor = -reward
        since = -np.inf
        for b in range(len(periods)):
            start = periods[b, 0]
            # A batch never costs less for starting later.
            if load <= periods[b, 1] and (floor if start >= since else -reward) < values[b]:
                floor = -reward
                since = start
                for i in range(size):
                    floor += convex_cost(plan.jobs[jobs[batch, i]], start + plan.slots[i].finish)
                if floor + periods[b, 2] * (start + clock) < values[b]:
                    values[b] = floor + periods[b, 2] * (start + clock)
                    best[b] = batch
