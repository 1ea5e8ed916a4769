"""Regret insertion, after Ropke and Pisinger (2006): the job that has most to lose goes first."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pm_scheduling import operators as ops


@ops.compiled
def most_regretted(plan: ops.Plan, jobs: NDArray[np.int64], count: int) -> int:
    """Return the index, below `count`, of the job whose second-best batch is furthest behind its best."""
    chosen = 0
    highest = (-np.inf, -np.inf)
    for index in range(count):
        if ops.should_stop(plan):  # then any order will do
            break
        price, batch, _ = ops.best_insertion(plan, jobs[index])
        regret = np.inf
        if batch >= 0:
            second_price, _, _ = ops.best_insertion(plan, jobs[index], excluding=batch)
            regret = second_price - price
        if (regret, price) > highest:
            chosen = index
            highest = (regret, price)
    return chosen


@ops.compiled
def insert_by_regret(plan: ops.Plan) -> None:
    """Put the unplaced jobs in their best places, always that with the largest regret first."""
    jobs = ops.unplaced(plan)
    for left in range(len(jobs), 0, -1):
        chosen = most_regretted(plan, jobs, left) if left > 1 else 0
        ops.insert_best(plan, jobs[chosen])
        jobs[chosen] = jobs[left - 1]


@dataclass(frozen=True)
class RegretInsertion(ops.Operator):
    """Put back first the job whose second-best batch is furthest behind its best. Of equals, the dearest goes first."""

    role = "repair"

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        insert_by_regret(plan)
