"""Random removal, after Ropke and Pisinger (2006)."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.advanced.destroy_repair.removing import Removal, how_many


@ops.compiled
def remove_at_random(plan: ops.Plan, most: int) -> None:
    """Take out jobs that are drawn evenly."""
    left = how_many(plan, most)
    while left > 0:
        job = 1 + ops.random_int(plan, ops.n_jobs(plan))
        if ops.is_placed(plan, job):
            ops.remove(plan, job)
            left -= 1


@dataclass(frozen=True)
class RandomRemoval(Removal):
    """Take out 2 to `most` jobs at random."""

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        remove_at_random(plan, self.most)
