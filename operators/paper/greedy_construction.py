"""The greedy randomised construction of Yang, Dong and Liu (2024)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pm_scheduling import operators as ops
from pm_scheduling.problems.checks.validation import whole_number

NO_POSITION = -1
ANY_TYPE = -1
TINY = 1e-300
NO_PAIRS = np.zeros((0, 0), np.uint32)
# Under a maintenance budget, each construction draws the chance that it takes the most economical type from up to this.
MOST_ECONOMY = 2.0


@ops.compiled
def draw_job(plan: ops.Plan, waiting: NDArray[np.int64], placed: int, candidates: int) -> int:
    """Take one of the first jobs out of `waiting[placed:]`. The others keep their order."""
    drawn = placed + ops.random_int(plan, min(candidates, len(waiting) - placed))
    job = waiting[drawn]
    for index in range(drawn, placed, -1):
        waiting[index] = waiting[index - 1]
    return job


@ops.compiled
def machine_free_first(plan: ops.Plan, job: int) -> int:
    """Return the machine whose last job ends first. One that is slower for this job counts as that much later."""
    shortest_time, _, _ = ops.job_data(plan, job)
    chosen = 0
    earliest = np.inf
    for machine in range(ops.n_machines(plan)):
        batches = ops.machine_batches(plan, machine)
        free_at = -1.0
        if len(batches) > 0:
            last_batch = batches.stop - 1
            free_at = ops.completion(plan, ops.job_at(plan, last_batch, ops.batch_size(plan, last_batch) - 1))
        free_at += ops.processing_time(plan, job, machine) - shortest_time
        if free_at < earliest and ops.fits_alone(plan, job, ANY_TYPE, machine):
            chosen = machine
            earliest = free_at
    return chosen


@ops.compiled
def best_position(plan: ops.Plan, job: int, batch: int, pair_counts: NDArray[np.uint32], pair_cost: float) -> int:
    """Return the position in a batch where a job fits and costs least. Of equal ones it takes that with least load."""
    size = ops.batch_size(plan, batch)
    tie = 2 * ops.noise(plan) + TINY  # a price that ties with the least must be exact too
    chosen = NO_POSITION
    least_price = np.inf
    least_load = np.inf
    for position in range(size, -1, -1):
        price = ops.price_insert(plan, job, batch, position, limit=least_price + tie)
        if price >= least_price + tie:
            continue
        load = ops.added_load(plan, job, batch, position)
        if position == size and abs(price - load) <= tie:  # as under the makespan; seeded results rest on its rounding
            load = price
        if pair_cost > 0:
            before = ops.job_at(plan, batch, position - 1) if position > 0 else 0
            after = ops.job_at(plan, batch, position) if position < size else 0
            price += pair_cost * (float(pair_counts[before, job]) + float(pair_counts[job, after]))
        if price <= least_price - tie or (price < least_price + tie and load < least_load):
            chosen = position
            least_price = price
            least_load = load
    return chosen


@ops.compiled
def draw_type(plan: ops.Plan, job: int, machine: int, economy: float) -> int:
    """Draw evenly from the types that can hold a job. With the chance `economy`, take the cheapest for its period."""
    drawn = 0
    able = 0
    for maintenance in range(ops.n_types(plan)):
        if ops.fits_alone(plan, job, maintenance, machine):
            able += 1
            if ops.random_int(plan, able) == 0:
                drawn = maintenance
    if economy > 0 and ops.random_float(plan) < economy:
        least_rate = np.inf
        for maintenance in range(ops.n_types(plan)):
            _, period, cost = ops.type_data(plan, maintenance, machine)
            if cost / period < least_rate:
                drawn = maintenance
                least_rate = cost / period
    return drawn


@ops.compiled
def construct(
    plan: ops.Plan, waiting: NDArray[np.int64], candidates: int, pair_counts: NDArray[np.uint32], pair_cost: float
) -> bool:
    """Build a schedule from the jobs in `waiting`. If the run's budget ends first, keep the old one and return False.

    Two jobs that become neighbours cost `pair_cost` for each count of their pair. Only MST uses that.
    """
    old_schedule = ops.snapshot(plan)
    ops.clear(plan)
    economy = MOST_ECONOMY * ops.random_float(plan) if ops.maintenance_left(plan) < np.inf else 0.0
    for placed in range(len(waiting)):
        if ops.should_stop(plan):
            ops.apply_snapshot(plan, old_schedule)
            return False
        job = draw_job(plan, waiting, placed, candidates)
        machine = machine_free_first(plan, job) if ops.n_machines(plan) > 1 else 0
        batches = ops.machine_batches(plan, machine)
        if len(batches) == 0:
            ops.open_last_batch(plan, job, ANY_TYPE, machine)
            continue
        current_batch = batches.stop - 1
        position = best_position(plan, job, current_batch, pair_counts, pair_cost)
        if position == NO_POSITION:
            ops.open_last_batch(plan, job, draw_type(plan, job, machine, economy), machine)
        else:
            ops.apply_insert(plan, job, current_batch, position)
    return True


@dataclass(frozen=True)
class GreedyConstruction(ops.Operator):
    """Build a schedule from nothing, whatever the plan held.

    Each job is drawn from the `candidates` (the paper's r) earliest due that remain, and goes where it adds
    least to the objective in the current batch. If it fits nowhere there, it opens a batch of random type. With
    parallel machines, the current batch is on the one that is free first.
    """

    candidates: int = 3
    role = "construct"
    is_random = True
    keeps_first_schedule = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "candidates", whole_number("candidates", self.candidates, least=1))

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        construct(plan, ops.by_due_date(plan), min(self.candidates, ops.n_jobs(plan)), NO_PAIRS, 0.0)
