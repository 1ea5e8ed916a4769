"""Operator 3 of Yang, Dong and Liu (2024): Or-opt (Or, 1976) within each batch."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops

LONGEST_RUN = 3


@ops.compiled
def or_opt_in_batch(plan: ops.Plan, batch: int) -> float:
    """Make the best move of a run within one batch until none improves, and return the change in the objective."""
    size = ops.batch_size(plan, batch)
    change = 0.0
    while size > 1 and ops.most_to_gain(plan, batch) > 0:
        best_price = 0.0
        best_move = (0, 0, 0)
        for first in range(size):
            if ops.should_stop(plan):
                return change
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
            break
        job, length, position = best_move
        ops.apply_block(plan, job, length, batch, position)
        change += best_price
    return change


@ops.compiled
def or_opt(plan: ops.Plan) -> None:
    """Improve one batch after another."""
    for batch in range(ops.n_batches(plan)):
        or_opt_in_batch(plan, batch)


@dataclass(frozen=True)
class OrOpt(ops.Operator):
    """Move runs of one to three jobs within their batch, best move first. No type changes."""

    role = "improve"
    reaches_local_optimum = True

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        or_opt(plan)
