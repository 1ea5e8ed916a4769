"""Every batch that fits some period, and the search among them for the cheapest."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.compiling import inlined, kernel
from pm_scheduling.problems.plan import NEW, Ints, Plan

MOST_ENTRIES = 8_000_000  # jobs, over all batches
_LONGEST = 12
_CHUNK = 50_000


class Catalogue(NamedTuple):
    """Batches as rows. Each order of a set of jobs is a batch of its own."""

    jobs: Ints  # padded with 0
    lateness: Floats  # of each job, if the batch started at time 0
    size: Ints
    load: Floats
    weight: Floats  # by job


class Berths(NamedTuple):
    """The places that a batch can take, sorted by kind, size and start."""

    start: Floats  # -inf stands for any time so early that no job is late
    capacity: Floats
    size: Ints
    group_end: Ints  # the next berth of another kind or size

    def select(self, chosen: Ints) -> "Berths":
        ends = np.searchsorted(chosen, self.group_end[chosen]).astype(np.int32)
        return Berths(self.start[chosen], self.capacity[chosen], self.size[chosen], ends)


@kernel
def _enumerate(plan: Plan, book: Catalogue, path: Ints, clocks: Floats, most: int) -> tuple[int, int]:
    """Depth first. Fills as many rows as there are; returns the count and longest size, or a count of -1."""
    n, capacity = len(plan.jobs) - 1, plan.kinds[NEW].capacity
    count = longest = steps = 0
    depth, path[1] = 1, 0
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
        if depth > _LONGEST or count * longest > most or steps > 10 * MOST_ENTRIES:
            return -1, 0
        clocks[depth] = clock
        if clock + plan.setup[job, 0] <= capacity:
            if count < len(book.size):
                book.size[count], book.load[count] = depth, clock + plan.setup[job, 0]
                for d in range(depth):
                    book.jobs[count, d] = path[d + 1]
                    book.lateness[count, d] = clocks[d + 1] - plan.jobs[path[d + 1]].due
            count, longest = count + 1, max(longest, depth)
        if clock + clocks[-1] <= capacity:
            depth += 1
            path[depth] = 0
    return count, longest


def list_batches(plan: Plan, proof: Proof) -> Catalogue:
    """Raises `Stop` if there are too many."""
    path, clocks = np.zeros(_LONGEST + 3, np.int32), np.zeros(_LONGEST + 3)
    clocks[-1] = proof.instance.processing.min()  # no batch can grow by less

    def blank(count: int, size: int) -> Catalogue:
        rows = np.zeros((count, size), np.int32), np.zeros((count, size))
        return Catalogue(*rows, np.zeros(count, np.int32), np.zeros(count), plan.jobs["weight"].copy())

    most = int(min(MOST_ENTRIES, proof.bytes / 100))
    count, longest = _enumerate(plan, blank(0, 0), path, clocks, most)
    if count < 0:
        raise Stop("size" if most == MOST_ENTRIES else "memory")
    proof.check_time()
    book = blank(count, longest)
    _enumerate(plan, book, path, clocks, most)
    return book


def suits_catalogue(plan: Plan) -> bool:
    """Whether the objective is the tardiness of the plan's jobs, as completion time by itself also is."""
    return len(plan.kinds) > 2 and not plan.terms["framed"][0] and not plan.jobs["rate"].any()


def catalogue_of(plan: Plan, jobs: Ints) -> Catalogue:
    """From rows of jobs, padded with 0."""
    size = np.count_nonzero(jobs, axis=1).astype(np.int32)
    jobs = np.ascontiguousarray(jobs[:, : size.max(initial=1)])
    before = np.column_stack([np.zeros(len(jobs), np.int32), jobs[:, :-1]])
    finish = np.cumsum(plan.setup[before, jobs] + plan.jobs["processing"][jobs], axis=1)
    last = np.arange(len(jobs)), size - 1
    lateness = np.where(jobs > 0, finish - plan.jobs["due"][jobs], 0)
    return Catalogue(jobs, lateness, size, finish[last] + plan.setup[jobs[last], 0], plan.jobs["weight"].copy())


@inlined
def _tardiness(book: Catalogue, batch: int, start: float) -> float:
    total = 0.0
    for i in range(book.size[batch]):
        total += book.weight[book.jobs[batch, i]] * max(start + book.lateness[batch, i], 0.0)
    return total


@inlined
def _reward(book: Catalogue, batch: int, prices: Floats) -> float:
    total = 0.0
    for i in range(book.size[batch]):
        total += prices[book.jobs[batch, i]]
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
def _price(book: Catalogue, batches: Ints, berths: Berths, prices: Floats, values: Floats, best: Ints) -> None:
    for batch in batches:
        reward, first = _reward(book, batch, prices), 0
        while first < len(values):
            end = berths.group_end[first]
            if berths.size[first] == book.size[batch] and book.load[batch] <= berths.capacity[first]:
                # A batch's value and the best value both rise with the start, so most berths can be skipped.
                berth = _first_above(values, first, end, -reward)
                while berth < end:
                    value = _tardiness(book, batch, berths.start[berth]) - reward
                    if value < values[berth]:
                        values[berth], best[berth] = value, batch
                        berth += 1
                    else:
                        berth = _first_above(values, berth + 1, end, value)
            first = end


def cheapest(book: Catalogue, batches: Ints, berths: Berths, prices: Floats, proof: Proof) -> tuple[Floats, Ints]:
    """For each berth, the least tardiness minus the prices of the jobs, and the batch that has it."""
    values, best = np.full(len(berths.start), np.inf), np.full(len(berths.start), -1, np.int32)
    for first in range(0, len(batches), _CHUNK):
        proof.check_time()
        _price(book, batches[first : first + _CHUNK], berths, prices, values, best)
    return values, best


@kernel
def _sift(book: Catalogue, batches: Ints, berths: Berths, prices: Floats, limits: Floats, margins: Floats) -> None:
    for i, batch in enumerate(batches):
        reward, first = _reward(book, batch, prices), 0
        while first < len(limits):
            end = berths.group_end[first]
            if berths.size[first] == book.size[batch] and book.load[batch] <= berths.capacity[first]:
                value = -reward
                for berth in range(first, end):
                    if value < limits[berth]:
                        value = _tardiness(book, batch, berths.start[berth]) - reward
                        if value < limits[berth]:
                            margins[i] = limits[berth] - value
                            break
            first = end if margins[i] == 0 else len(limits)


def useful(book: Catalogue, batches: Ints, berths: Berths, prices: Floats, limits: Floats, proof: Proof) -> Ints:
    """The batches whose value is below the limit of some berth."""
    margins = np.zeros(len(batches))
    for first in range(0, len(batches), _CHUNK // 10):
        proof.check_time()
        chunk = slice(first, first + _CHUNK // 10)
        _sift(book, batches[chunk], berths, prices, limits, margins[chunk])
    return batches[margins > 0]


def tardiness_at(book: Catalogue, batches: Ints, starts: Floats | float) -> Floats:
    late = np.maximum(book.lateness[batches] + np.asarray(starts)[..., None], 0)
    return (book.weight[book.jobs[batches]] * late).sum(axis=-1)
