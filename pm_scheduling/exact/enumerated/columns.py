"""Every batch that fits some period, and the search among them for the cheapest."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.exact.enumerated.parameters import TUNED
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.model.properties import PAPER_MODEL, has_properties
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints

MOST_ENTRIES = 8_000_000  # jobs, over all batches


class ColumnPool(NamedTuple):
    """Batches as rows. Each order of a set of jobs is a batch of its own."""

    jobs: Ints  # padded with 0
    lateness: Floats  # of each job, if the batch started at time 0
    size: Ints
    load: Floats
    weight: Floats  # by job


class Periods(NamedTuple):
    """The places that a batch can take, sorted by type, size and start."""

    start: Floats  # -inf stands for any time so early that no job is late
    capacity: Floats
    size: Ints
    group_end: Ints  # the next period of another type or size

    def select(self, chosen: Ints) -> "Periods":
        ends = np.searchsorted(chosen, self.group_end[chosen]).astype(np.int32)
        return Periods(self.start[chosen], self.capacity[chosen], self.size[chosen], ends)


@kernel
def _enumerate(plan: Plan, pool: ColumnPool, path: Ints, clocks: Floats, most: int) -> tuple[int, int]:
    """Depth first. Fills as many rows as there are; returns the count and longest size, or a count of -1."""
    n = len(plan.jobs) - 1
    capacity = plan.types[0, NEW].capacity
    count = longest = steps = 0
    depth = 1
    path[1] = 0
    while depth > 0:
        path[depth] += 1
        job = path[depth]
        if job > n:
            depth -= 1
            continue
        steps += 1
        clock = clocks[depth - 1] + plan.setup[path[depth - 1], job] + plan.jobs[job].processing
        repeated = False
        for d in range(1, depth):
            repeated |= path[d] == job
        if clock > capacity or repeated:
            continue
        if depth > TUNED.longest_batch or count * longest > most or steps > 10 * MOST_ENTRIES:
            return -1, 0
        clocks[depth] = clock
        if clock + plan.setup[job, 0] <= capacity:
            if count < len(pool.size):
                pool.size[count] = depth
                pool.load[count] = clock + plan.setup[job, 0]
                for d in range(depth):
                    pool.jobs[count, d] = path[d + 1]
                    pool.lateness[count, d] = clocks[d + 1] - plan.jobs[path[d + 1]].due
            count = count + 1
            longest = max(longest, depth)
        if clock + clocks[-1] <= capacity:
            depth += 1
            path[depth] = 0
    return count, longest


def list_batches(plan: Plan, proof: Proof) -> ColumnPool:
    """Raises `Stop` if there are too many."""
    path = np.zeros(TUNED.longest_batch + 3, np.int32)
    clocks = np.zeros(TUNED.longest_batch + 3)
    clocks[-1] = proof.instance.processing.min()  # no batch can grow by less

    def blank(count: int, size: int) -> ColumnPool:
        rows = np.zeros((count, size), np.int32), np.zeros((count, size))
        return ColumnPool(*rows, np.zeros(count, np.int32), np.zeros(count), plan.jobs["weight"].copy())

    most = int(min(MOST_ENTRIES, proof.bytes / 100))
    count, longest = _enumerate(plan, blank(0, 0), path, clocks, most)
    if count < 0:
        raise Stop("size" if most == MOST_ENTRIES else "memory")
    proof.check_time()
    pool = blank(count, longest)
    _enumerate(plan, pool, path, clocks, most)
    return pool


def suits_pool(plan: Plan) -> bool:
    """Whether the objective is the tardiness of the plan's jobs, as completion time by itself also is."""
    has_other_terms = plan.terms["makespan"] or plan.types["weighted_cost"].any() or plan.jobs["rate"].any()
    return bool(plan.instance.maintenance) and has_properties(plan.instance, PAPER_MODEL) and not has_other_terms


def pool_of(plan: Plan, jobs: Ints) -> ColumnPool:
    """From rows of jobs, padded with 0."""
    size = np.count_nonzero(jobs, axis=1).astype(np.int32)
    jobs = np.ascontiguousarray(jobs[:, : size.max(initial=1)])
    before = np.column_stack([np.zeros(len(jobs), np.int32), jobs[:, :-1]])
    finish = np.cumsum(plan.setup[before, jobs] + plan.jobs["processing"][jobs], axis=1)
    last = np.arange(len(jobs)), size - 1
    lateness = np.where(jobs > 0, finish - plan.jobs["due"][jobs], 0)
    return ColumnPool(jobs, lateness, size, finish[last] + plan.setup[jobs[last], 0], plan.jobs["weight"].copy())


@inlined
def _tardiness(pool: ColumnPool, batch: int, start: float) -> float:
    total = 0.0
    for i in range(pool.size[batch]):
        total += pool.weight[pool.jobs[batch, i]] * max(start + pool.lateness[batch, i], 0.0)
    return total


@inlined
def _reward(pool: ColumnPool, batch: int, duals: Floats) -> float:
    total = 0.0
    for i in range(pool.size[batch]):
        total += duals[pool.jobs[batch, i]]
    return total


@inlined
def _first_above(values: Floats, low: int, high: int, value: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        if values[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def _price(pool: ColumnPool, batches: Ints, periods: Periods, duals: Floats, values: Floats, best: Ints) -> None:
    """Find for each period the listed batch with the least reduced cost."""
    for batch in batches:
        reward = _reward(pool, batch, duals)
        first = 0
        while first < len(values):
            end = periods.group_end[first]
            if periods.size[first] == pool.size[batch] and pool.load[batch] <= periods.capacity[first]:
                # A batch's value and the best value both rise with the start, so most periods can be skipped.
                period = _first_above(values, first, end, -reward)
                while period < end:
                    value = _tardiness(pool, batch, periods.start[period]) - reward
                    if value < values[period]:
                        values[period] = value
                        best[period] = batch
                        period += 1
                    else:
                        period = _first_above(values, period + 1, end, value)
            first = end


def cheapest(pool: ColumnPool, batches: Ints, periods: Periods, duals: Floats, proof: Proof) -> tuple[Floats, Ints]:
    """For each period, the least tardiness minus the duals of the jobs, and the batch that has it."""
    values = np.full(len(periods.start), np.inf)
    best = np.full(len(periods.start), -1, np.int32)
    for first in range(0, len(batches), TUNED.chunk):
        proof.check_time()
        _price(pool, batches[first : first + TUNED.chunk], periods, duals, values, best)
    return values, best


@kernel
def _sift(pool: ColumnPool, batches: Ints, periods: Periods, duals: Floats, limits: Floats, margins: Floats) -> None:
    """Find by how much each batch stays below, or misses, the limits of the periods that could hold it."""
    for i, batch in enumerate(batches):
        reward = _reward(pool, batch, duals)
        first = 0
        while first < len(limits):
            end = periods.group_end[first]
            if periods.size[first] == pool.size[batch] and pool.load[batch] <= periods.capacity[first]:
                value = -reward
                for period in range(first, end):
                    if value < limits[period]:
                        value = _tardiness(pool, batch, periods.start[period]) - reward
                        if value < limits[period]:
                            margins[i] = limits[period] - value
                            break
            first = end if margins[i] == 0 else len(limits)


def useful(pool: ColumnPool, batches: Ints, periods: Periods, duals: Floats, limits: Floats, proof: Proof) -> Ints:
    """The batches whose value is below the limit of some period."""
    margins = np.zeros(len(batches))
    for first in range(0, len(batches), TUNED.chunk // 10):
        proof.check_time()
        chunk = slice(first, first + TUNED.chunk // 10)
        _sift(pool, batches[chunk], periods, duals, limits, margins[chunk])
    return batches[margins > 0]


def tardiness_at(pool: ColumnPool, batches: Ints, starts: Floats | float) -> Floats:
    late = np.maximum(pool.lateness[batches] + np.asarray(starts)[..., None], 0)
    return (pool.weight[pool.jobs[batches]] * late).sum(axis=-1)
