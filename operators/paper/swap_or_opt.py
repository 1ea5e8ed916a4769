"""Operator 5 of Yang, Dong and Liu (2024): a swap between batches, followed by Or-opt."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.paper.idle_first import NO_BATCH, next_by_idle_time
from pm_scheduling.operators.paper.or_opt import or_opt_in_batch


@ops.compiled
def improve_by_swap_from(plan: ops.Plan, source: int) -> bool:
    """Try each of a batch's jobs against those of every other batch, with Or-opt. Make the best swap if it improves."""
    best_price = 0.0
    best_schedule = np.empty(0, np.int64)
    for index in range(ops.batch_size(plan, source)):
        job = ops.job_at(plan, source, index)
        for target in range(ops.n_batches(plan)):
            if target == source:
                continue
            for position in range(ops.batch_size(plan, target)):
                other = ops.job_at(plan, target, position)
                to_beat = best_price - ops.noise(plan)
                if ops.bound_swap(plan, job, other, shrink=True, limit=to_beat) >= to_beat:
                    continue
                if ops.should_stop(plan):
                    return False
                ops.begin_trial(plan)
                ops.apply_swap(plan, job, other, shrink=True)
                or_opt_in_batch(plan, target)
                or_opt_in_batch(plan, source)
                price = ops.trial_change(plan)
                if price < to_beat:
                    best_price = price
                    best_schedule = ops.snapshot(plan)
                ops.undo_trial(plan)
    if best_price == 0 or ops.should_stop(plan):
        return False
    ops.apply_snapshot(plan, best_schedule)
    return True


@ops.compiled
def swap_with_or_opt(plan: ops.Plan) -> None:
    """Go through the batches by idle time, and begin again after each swap."""
    source = next_by_idle_time(plan, NO_BATCH)
    while source != NO_BATCH and not ops.should_stop(plan):
        if improve_by_swap_from(plan, source):
            source = NO_BATCH
        source = next_by_idle_time(plan, source)


@dataclass(frozen=True)
class SwapOrOpt(ops.Operator):
    """`BatchSwap`, with each move judged after Or-opt has run on the two batches that it touches."""

    role = "improve"
    reaches_local_optimum = True

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        swap_with_or_opt(plan)
