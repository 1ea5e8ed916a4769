"""Annealing the order of the jobs as if there were no maintenance."""

import math
from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.annealing.anneal import Anneal
from pm_scheduling.operators.advanced.annealing.state import STATE
from pm_scheduling.operators.advanced.subproblems.working_copy import WorkingCopy
from pm_scheduling.problems.encodings.markers import decode
from pm_scheduling.problems.state.plan import ABSENT, NEW, Plan, variant
from pm_scheduling.problems.state.timing import load, store


class _WithoutMaintenance(WorkingCopy):
    def copy_from(self, plan: Plan, window: int, haste: float = 0.0) -> None:
        store(plan, plan.tour)
        order = plan.tour[plan.tour > 0][: len(plan.jobs) - 1]
        jobs, setup, types = plan.jobs.copy(), plan.setup.copy(), plan.types[ABSENT:].copy()
        setup[:, 0], types["capacity"][NEW] = 0, math.inf
        # Maintenance and idle time slow the clock, so the due dates come sooner instead.
        work = jobs["processing"].sum() + setup[jobs["family"][np.append(0, order[:-1])], jobs["family"][order]].sum()
        last = plan.batches[plan.status["n_batches"][0] - 1]
        jobs["due"] *= work / ((last["start"] + last["load"]) or 1.0)
        self.line = variant(plan, jobs=jobs, setup=setup, types=types)
        self.line.tour[1 : len(order) + 1] = order
        load(self.line, self.line.tour)
        self.part = None
        super().copy_from(self.line, window, haste)

    def copy_back(self, plan: Plan) -> None:
        super().copy_back(self.line)
        store(self.line, plan.tour)
        decode(plan, plan.tour[1 : len(plan.jobs)].astype(np.int64), plan.tour)
        load(plan, plan.tour)


@dataclass(frozen=True)
class Resequence(Anneal):
    """`Anneal` the order of the jobs as one unbroken line, and then fill the periods in that order.

    Where a period holds many jobs, no long block fits into another batch, while on a line it can go anywhere. The
    result may be worse until `Resplit` and a search have settled it, so this is a perturbation.
    """

    is_general = False

    @property
    def may_worsen(self) -> bool:  # type: ignore[override]
        return True

    def _state(self, plan: Plan) -> WorkingCopy:
        return _WithoutMaintenance(STATE)
