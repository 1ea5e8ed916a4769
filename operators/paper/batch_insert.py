"""Operator 1 of Yang, Dong and Liu (2024): insertion between batches."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.paper.idle_first import NO_BATCH, next_by_idle_time


@ops.compiled
def best_insertion_from(plan: ops.Plan, source: int) -> tuple[float, tuple[int, int, int]]:
    """Return the price of the best move of one of this batch's jobs to another batch, and the move."""
    best_price = 0.0
    best_move = (0, 0, 0)
    for index in range(ops.batch_size(plan, source)):
        if ops.should_stop(plan):
            break
        job = ops.job_at(plan, source, index)
        for target in range(ops.n_batches(plan)):
            if target == source:
                continue
            for position in range(ops.batch_size(plan, target) + 1):
                price = ops.price_insert(plan, job, target, position, shrink=True, limit=best_price)
                if price < best_price:
                    best_price = price
                    best_move = (job, target, position)
    return best_price, best_move


@ops.compiled
def insert_between_batches(plan: ops.Plan) -> None:
    """Go through the batches by idle time. Make a batch's best move if it improves, and then begin again."""
    source = next_by_idle_time(plan, NO_BATCH)
    while source != NO_BATCH:
        price, (job, target, position) = best_insertion_from(plan, source)
        if ops.should_stop(plan):
            return
        if price < 0:
            ops.apply_insert(plan, job, target, position, shrink=True)
            source = NO_BATCH
        source = next_by_idle_time(plan, source)


@dataclass(frozen=True)
class BatchInsert(ops.Operator):
    """Move a job to another batch, until no such move improves.

    An emptied batch disappears, and a batch that now fits a shorter type takes that type.
    """

    role = "improve"
    reaches_local_optimum = True

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        insert_between_batches(plan)
