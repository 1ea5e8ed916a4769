"""A removal for `ALNS`: any jobs."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.destroy_repair.removing import Removal, draw_below, how_many
from pm_scheduling.operators.toolkit.queries import n_jobs
from pm_scheduling.operators.toolkit.removal import is_placed, remove
from pm_scheduling.problems.jit.compiling import routine
from pm_scheduling.problems.state.plan import Plan


@routine
def remove_at_random(plan: Plan, rng: np.random.Generator, most: int) -> None:
    count = how_many(plan, rng, most)
    while count > 0:
        job = 1 + draw_below(rng, n_jobs(plan))
        if is_placed(plan, job):
            remove(plan, job)
            count -= 1


@dataclass(frozen=True)
class RandomRemoval(Removal):
    """Take out 2 to `most` jobs at random."""

    def _run(self, plan: Plan, rng: np.random.Generator) -> None:
        remove_at_random(plan, rng, self.most)
