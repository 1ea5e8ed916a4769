"""Greedy insertion, after Ropke and Pisinger (2006), with the jobs in random order."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling import operators as ops


@ops.compiled
def insert_greedily(plan: ops.Plan) -> None:
    """Draw one unplaced job after another, and put it in its best place."""
    jobs = ops.unplaced(plan)
    for left in range(len(jobs), 0, -1):
        drawn = ops.random_int(plan, left)
        ops.insert_best(plan, jobs[drawn])
        jobs[drawn] = jobs[left - 1]


@dataclass(frozen=True)
class GreedyInsertion(ops.Operator):
    """Put each unplaced job in its best place, in random order."""

    role = "repair"
    is_random = True

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        insert_greedily(plan)
