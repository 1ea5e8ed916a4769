"""String removal, after Christiaens and Vanden Berghe (2020): runs of adjacent jobs go."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.advanced.destroy_repair.removing import Removal, how_many

LONGEST_STRING = 3  # jobs
LONGEST_STRIDE = 3  # batches from one string to the next


@ops.compiled
def remove_strings(plan: ops.Plan, most: int) -> None:
    """Take a string out of a random batch, then one out of a batch soon after it, and so on."""
    left = how_many(plan, most)
    if left == 0:
        return
    batch = ops.random_int(plan, ops.n_batches(plan))
    while left > 0:
        size = ops.batch_size(plan, batch)
        length = min(1 + ops.random_int(plan, LONGEST_STRING), size, left)
        position = ops.random_int(plan, size - length + 1)
        for _ in range(length):
            ops.remove(plan, ops.job_at(plan, batch, position))
        left -= length
        batch = (batch + 1 + ops.random_int(plan, LONGEST_STRIDE)) % ops.n_batches(plan)


@dataclass(frozen=True)
class StringRemoval(Removal):
    """Take out 2 to `most` jobs, as strings of up to three from batches near each other."""

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        remove_strings(plan, self.most)
