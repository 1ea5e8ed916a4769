"""Worst removal, after Ropke and Pisinger (2006): the jobs that cost most go."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.advanced.destroy_repair.removing import Removal, how_many

TOURNAMENT = 3  # jobs drawn for each removal; with more, the same late jobs go every time


@ops.compiled
def remove_worst(plan: ops.Plan, most: int) -> None:
    """Again and again, draw a few jobs and take out the one whose removal gains most."""
    left = how_many(plan, most)
    while left > 0:
        worst_job = 0
        least_price = np.inf
        for _ in range(TOURNAMENT):
            job = 1 + ops.random_int(plan, ops.n_jobs(plan))
            price = ops.price_remove(plan, job) if ops.is_placed(plan, job) else np.inf
            if price < least_price:
                worst_job = job
                least_price = price
        if worst_job > 0:
            ops.remove(plan, worst_job)
            left -= 1


@dataclass(frozen=True)
class WorstRemoval(Removal):
    """Take out 2 to `most` jobs. Each is the one, of a few drawn, whose removal gains most."""

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        remove_worst(plan, self.most)
