"""Operator 4 of Yang, Dong and Liu (2024): an insertion between batches, followed by Or-opt."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.paper.idle_first import NO_BATCH, next_by_idle_time
from pm_scheduling.operators.paper.polishing import NO_JOB, polished_price


@ops.compiled
def improve_by_insertion_from(plan: ops.Plan, source: int) -> bool:
    """Try each of a batch's jobs in every other batch, with Or-opt. Make the best of these moves if it improves."""
    best_price = 0.0
    best_schedule = np.empty(0, np.int64)
    size = ops.batch_size(plan, source)
    for index in range(size):
        job = ops.job_at(plan, source, index)
        left_behind = ops.job_at(plan, source, (index + 1) % size) if size > 1 else NO_JOB
        for target in range(ops.n_batches(plan)):
            if target == source:
                continue
            for position in range(ops.batch_size(plan, target) + 1):
                price = ops.price_insert(plan, job, target, position, shrink=True)
                if price == np.inf:
                    continue
                if ops.should_stop(plan):
                    return False
                limit = best_price - ops.noise(plan)
                ops.begin_trial(plan)
                ops.apply_insert(plan, job, target, position, shrink=True)
                price = polished_price(plan, price, job, left_behind, limit)
                if price < limit:
                    best_price = price
                    best_schedule = ops.snapshot(plan)
                ops.undo_trial(plan)
    if best_price == 0 or ops.should_stop(plan):
        return False
    ops.apply_snapshot(plan, best_schedule)
    return True


@ops.compiled
def insert_with_or_opt(plan: ops.Plan) -> None:
    """Go through the batches by idle time, and begin again after each move."""
    source = next_by_idle_time(plan, NO_BATCH)
    while source != NO_BATCH and not ops.should_stop(plan):
        if improve_by_insertion_from(plan, source):
            source = NO_BATCH
        source = next_by_idle_time(plan, source)


@dataclass(frozen=True)
class InsertOrOpt(ops.Operator):
    """`BatchInsert`, with each move judged after Or-opt has run on the two batches that it touches."""

    role = "improve"
    reaches_local_optimum = True

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        insert_with_or_opt(plan)
