"""A removal for `ALNS`: the jobs that cost most."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.destroy_repair.removing import Removal, draw_below, how_many
from pm_scheduling.operators.toolkit.queries import n_jobs
from pm_scheduling.operators.toolkit.removal import is_placed, price_remove, remove
from pm_scheduling.problems.jit.compiling import routine
from pm_scheduling.problems.state.plan import Plan

_DRAWN = 3  # with more, the same late jobs go every time


@routine
def remove_worst(plan: Plan, rng: np.random.Generator, most: int) -> None:
    count = how_many(plan, rng, most)
    while count > 0:
        worst, least = 0, np.inf
        for _ in range(_DRAWN):
            job = 1 + draw_below(rng, n_jobs(plan))
            change = price_remove(plan, job) if is_placed(plan, job) else np.inf
            if change < least:
                worst, least = job, change
        if worst > 0:
            remove(plan, worst)
            count -= 1


@dataclass(frozen=True)
class WorstRemoval(Removal):
    """Take out 2 to `most` jobs. Each is the one, of a few drawn, whose removal gains most."""

    def _run(self, plan: Plan, rng: np.random.Generator) -> None:
        remove_worst(plan, rng, self.most)
