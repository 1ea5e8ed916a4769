"""An insertion for `ALNS`: one job after another."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.destroy_repair.removing import draw_below
from pm_scheduling.operators.contract.builtin import Step
from pm_scheduling.operators.toolkit.removal import insert_best, unplaced
from pm_scheduling.problems.jit.compiling import routine
from pm_scheduling.problems.state.plan import Plan


@routine
def insert_greedily(plan: Plan, rng: np.random.Generator) -> None:
    jobs = unplaced(plan)
    for left in range(len(jobs), 0, -1):
        drawn = draw_below(rng, left)
        insert_best(plan, jobs[drawn])
        jobs[drawn] = jobs[left - 1]


@dataclass(frozen=True)
class GreedyInsertion(Step):
    """Put each unplaced job in its best place, in random order."""

    def _run(self, plan: Plan, rng: np.random.Generator) -> None:
        insert_greedily(plan, rng)
