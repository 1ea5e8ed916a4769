"""Operator 4 of Yang, Dong and Liu (2024): an insertion between batches, followed by Or-opt."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.paper.idle_first import NO_BATCH, next_by_idle_time
from pm_scheduling.operators.paper.or_opt import or_opt_in_batch


@ops.compiled
def improve_by_insertion_from(plan: ops.Plan, source: int) -> bool:
    """Try each of a batch's jobs in every other batch, with Or-opt. Make the best of these moves if it improves."""
    best_price = 0.0
    best_schedule = np.empty(0, np.int64)
    size = ops.batch_size(plan, source)
    for index in range(size):
        job = ops.job_at(plan, source, index)
        left_behind = ops.job_at(plan, source, (index + 1) % size)
        for target in range(ops.n_batches(plan)):
            if target == source:
                continue
            for position in range(ops.batch_size(plan, target) + 1):
                to_beat = best_price - ops.noise(plan)
                if ops.bound_insert(plan, job, target, position, shrink=True, limit=to_beat) >= to_beat:
                    continue
                if ops.should_stop(plan):
                    return False
                ops.begin_trial(plan)
                ops.apply_insert(plan, job, target, position, shrink=True)
                # An emptied batch has gone and renumbered the others, so each is found by one of its jobs.
                or_opt_in_batch(plan, ops.locate(plan, job)[0])
                if size > 1:
                    or_opt_in_batch(plan, ops.locate(plan, left_behind)[0])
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
