"""Operator 2 of Yang, Dong and Liu (2024): swaps between batches."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.paper.idle_first import NO_BATCH, next_by_idle_time


@ops.compiled
def best_swap_from(plan: ops.Plan, source: int) -> tuple[float, tuple[int, int]]:
    """Return the price of the best swap of one of this batch's jobs with a job of another batch, and the two jobs."""
    best_price = 0.0
    best_pair = (0, 0)
    for index in range(ops.batch_size(plan, source)):
        if ops.should_stop(plan):
            break
        job = ops.job_at(plan, source, index)
        for target in range(ops.n_batches(plan)):
            if target == source:
                continue
            for position in range(ops.batch_size(plan, target)):
                other = ops.job_at(plan, target, position)
                price = ops.price_swap(plan, job, other, shrink=True, limit=best_price)
                if price < best_price:
                    best_price = price
                    best_pair = (job, other)
    return best_price, best_pair


@ops.compiled
def swap_between_batches(plan: ops.Plan) -> None:
    """Go through the batches by idle time. Make a batch's best swap if it improves, and then begin again."""
    source = next_by_idle_time(plan, NO_BATCH)
    while source != NO_BATCH:
        price, (job, other) = best_swap_from(plan, source)
        if ops.should_stop(plan):
            return
        if price < 0:
            ops.apply_swap(plan, job, other, shrink=True)
            source = NO_BATCH
        source = next_by_idle_time(plan, source)


@dataclass(frozen=True)
class BatchSwap(ops.Operator):
    """Exchange two jobs of different batches, until no such move improves.

    A batch that now fits a shorter type takes that type.
    """

    role = "improve"
    reaches_local_optimum = True

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        swap_between_batches(plan)
