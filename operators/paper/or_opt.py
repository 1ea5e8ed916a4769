"""Operator 3 of Yang, Dong and Liu (2024): Or-opt (Or, 1976) within each batch."""

import copy
from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops

LONGEST_RUN = 3


@ops.compiled
def or_opt_in_batch(plan: ops.Plan, batch: int) -> None:
    """Make the best move of a run within one batch, until none improves."""
    size = ops.batch_size(plan, batch)
    while size > 1 and ops.most_to_gain(plan, batch) > 0:
        best_price = 0.0
        best_move = (0, 0, 0)
        for first in range(size):
            if ops.should_stop(plan):
                return
            job = ops.job_at(plan, batch, first)
            for length in range(1, min(LONGEST_RUN, size - first) + 1):
                for position in range(size + 1):
                    if first <= position <= first + length:  # the run would stay where it is
                        continue
                    price = ops.price_block(plan, job, length, batch, position, limit=best_price)
                    if price < best_price:
                        best_price = price
                        best_move = (job, length, position)
        if best_price == 0:
            return
        job, length, position = best_move
        ops.apply_block(plan, job, length, batch, position)


@ops.compiled
def or_opt(plan: ops.Plan, first_batch: int) -> None:
    """Improve one batch after another."""
    for batch in range(first_batch, ops.n_batches(plan)):
        or_opt_in_batch(plan, batch)


@dataclass(frozen=True)
class OrOpt(ops.Operator):
    """Move runs of one to three jobs within their batch, best move first. No type changes."""

    role = "improve"
    reaches_local_optimum = True
    first_batch = 0  # of the next call

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        or_opt(plan, self.first_batch)
        vars(self).pop("first_batch", None)

    def for_msa(self, first_schedule: ops.Plan) -> "OrOpt":
        """Return a copy whose first call begins at the first batch that has something to gain in this schedule.

        That is no part of the paper. `MSA` has always done it, and the schedule that each seed gives must not change.
        """
        marked = copy.copy(self)
        for batch in range(ops.n_batches(first_schedule)):
            if ops.batch_size(first_schedule, batch) > 1 and ops.most_to_gain(first_schedule, batch) > 0:
                vars(marked)["first_batch"] = batch
                break
        return marked
