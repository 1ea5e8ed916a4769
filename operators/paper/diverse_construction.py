"""The first half of MST: a construction that avoids what earlier restarts have built.

It is our reconstruction of the diversification generator of Pacheco, Ángel-Bello and Álvarez (2013).
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pm_scheduling import operators as ops
from pm_scheduling.operators.paper.greedy_construction import NO_PAIRS, construct


@ops.compiled
def count_pairs(plan: ops.Plan, pair_counts: NDArray[np.uint32]) -> None:
    """Count each pair of neighbours in the schedule once more. Job 0 stands for maintenance."""
    for batch in range(ops.n_batches(plan)):
        before = 0
        for position in range(ops.batch_size(plan, batch)):
            job = ops.job_at(plan, batch, position)
            pair_counts[before, job] += 1
            before = job
        pair_counts[before, 0] += 1


def average_weight(plan: ops.Plan) -> float:
    """Return about what the objective charges an average job for each unit of delay."""
    instance = plan.instance
    weight = 0.0
    for term, factor in instance.objective.items():
        if term in ("makespan", "max_tardiness"):
            weight += factor
        elif term not in ("maintenance_cost", "setup_time"):
            weight += factor * float(instance.weight.mean())
    return weight


@dataclass
class DiverseConstruction(ops.Operator):
    """`GreedyConstruction`, where a pair of neighbours costs more the more restarts have built it.

    A pair that every restart had costs `penalty` times the tardiness of an average job that is delayed by an average
    processing time.
    """

    candidates: int = 3
    penalty: float = 1.0
    restarts: int = field(default=0, init=False, repr=False)
    pair_counts: NDArray[np.uint32] = field(default_factory=NO_PAIRS.copy, init=False, repr=False)
    role = "construct"
    is_random = True
    keeps_first_schedule = True

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        n = ops.n_jobs(plan)
        if self.restarts == 0:
            self.pair_counts = np.zeros((n + 1, n + 1), np.uint32)
            pair_cost = 0.0
        else:
            pair_cost = (
                self.penalty * float(plan.instance.shortest_processing.mean()) * average_weight(plan) / self.restarts
            )
        if construct(plan, ops.by_due_date(plan), min(self.candidates, n), self.pair_counts, pair_cost):
            count_pairs(plan, self.pair_counts)
            self.restarts += 1
