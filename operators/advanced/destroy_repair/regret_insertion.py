"""An insertion for `ALNS`: first the job that has most to lose, after Ropke and Pisinger (2006)."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.destroy_repair.greedy_insertion import insert_greedily
from pm_scheduling.operators.contract.builtin import Step
from pm_scheduling.operators.toolkit.budget import should_stop
from pm_scheduling.operators.toolkit.removal import best_insertion, insert_best, unplaced
from pm_scheduling.problems.jit.compiling import routine
from pm_scheduling.problems.state.plan import Plan


@routine
def insert_by_regret(plan: Plan) -> bool:
    """False if the run's budget ended first."""
    jobs = unplaced(plan)
    for left in range(len(jobs), 0, -1):
        chosen, most = 0, (-np.inf, -np.inf)
        for i in range(left if left > 1 else 0):
            if should_stop(plan):
                return False
            best, batch, _ = best_insertion(plan, jobs[i], -1)
            regret = best_insertion(plan, jobs[i], batch)[0] - best if batch >= 0 else np.inf
            if (regret, best) > most:
                chosen, most = i, (regret, best)
        insert_best(plan, jobs[chosen])
        jobs[chosen] = jobs[left - 1]
    return True


@dataclass(frozen=True)
class RegretInsertion(Step):
    """Put back first the job whose second-best batch is furthest behind its best; of equals, the dearest."""

    def _run(self, plan: Plan, rng: np.random.Generator) -> None:
        if not insert_by_regret(plan):
            insert_greedily(plan, rng)
