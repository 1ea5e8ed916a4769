"""Annealing the order of the jobs as if there were no maintenance."""

import math
from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.anneal import Anneal
from pm_scheduling.operators.advanced.furnace import Furnace
from pm_scheduling.operators.advanced.proposals import HEAT
from pm_scheduling.problems.encoding import decode
from pm_scheduling.problems.plan import ABSENT, NEW, Plan, variant
from pm_scheduling.problems.timing import load, store


class _OpenFurnace(Furnace):
    def fill(self, plan: Plan, window: int, haste: float = 0.0) -> None:
        store(plan, plan.tour)
        order = plan.tour[plan.tour > 0][: len(plan.jobs) - 1]
        jobs, setup, kinds = plan.jobs.copy(), plan.setup.copy(), plan.kinds[ABSENT:].copy()
        setup[:, 0], kinds["capacity"][NEW] = 0, math.inf
        # Maintenance and idle time slow the clock, so the due dates come sooner instead.
        work = jobs["processing"].sum() + setup[np.append(0, order[:-1]), order].sum()
        last = plan.batches[plan.status["n_batches"][0] - 1]
        jobs["due"] *= work / ((last["start"] + last["load"]) or 1.0)
        self.line = variant(plan, jobs, setup, kinds, plan.terms)
        self.line.tour[1 : len(order) + 1] = order
        load(self.line, self.line.tour)
        self.part = None
        super().fill(self.line, window, haste)

    def pour(self, plan: Plan) -> None:
        super().pour(self.line)
        store(self.line, plan.tour)
        decode(plan, plan.tour[1 : len(plan.jobs)].astype(np.int64), plan.tour)
        load(plan, plan.tour)


@dataclass(frozen=True)
class Resequence(Anneal):
    """`Anneal` the order of the jobs as one unbroken line, and then fill the periods in that order.

    Where a period holds many jobs, no long block fits into another batch, while on a line it can go anywhere. The
    result may be worse until `Resplit` and a search have settled it, so this is a perturbation.
    """

    @property
    def may_worsen(self) -> bool:  # type: ignore[override]
        return True

    def _state(self, plan: Plan) -> Furnace:
        return _OpenFurnace(HEAT)
