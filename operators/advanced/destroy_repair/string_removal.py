"""A removal for `ALNS`: runs of adjacent jobs, after Christiaens and Vanden Berghe (2020)."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.destroy_repair.removing import Removal, draw_below, how_many
from pm_scheduling.operators.toolkit.queries import batch_size, job_at, n_batches
from pm_scheduling.operators.toolkit.removal import remove
from pm_scheduling.problems.jit.compiling import routine
from pm_scheduling.problems.state.plan import Plan

_LONGEST = 3
_STRIDE = 3  # batches from one string to the next, at most


@routine
def remove_strings(plan: Plan, rng: np.random.Generator, most: int) -> None:
    count, batch = how_many(plan, rng, most), draw_below(rng, n_batches(plan))
    while count > 0:
        length = min(1 + draw_below(rng, _LONGEST), batch_size(plan, batch), count)
        position = draw_below(rng, batch_size(plan, batch) - length + 1)
        for _ in range(length):
            remove(plan, job_at(plan, batch, position))
        count -= length
        batch = (batch + 1 + draw_below(rng, _STRIDE)) % n_batches(plan)


@dataclass(frozen=True)
class StringRemoval(Removal):
    """Take out 2 to `most` jobs, as strings of up to three from batches near each other."""

    def _run(self, plan: Plan, rng: np.random.Generator) -> None:
        remove_strings(plan, rng, self.most)
