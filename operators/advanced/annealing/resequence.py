"""Annealing the order of the jobs as if there were no maintenance."""

import math
from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.annealing.anneal import Anneal
from pm_scheduling.operators.advanced.annealing.energy import STATE
from pm_scheduling.operators.advanced.subproblems.working_copy import WorkingCopy
from pm_scheduling.problems.encodings.filling import fill, order_by_time
from pm_scheduling.problems.model.properties import PAPER_MODEL
from pm_scheduling.problems.state.plan import Plan, variant
from pm_scheduling.problems.state.records import ABSENT, NEW
from pm_scheduling.problems.state.timing import load


class _WithoutMaintenance(WorkingCopy):
    def copy_from(self, plan: Plan, window: int, haste: float = 0.0) -> None:
        """Make a copy without maintenance, whose due dates make up for the time that maintenance takes."""
        order = order_by_time(plan)
        setup = plan.setup.copy()
        setup[:, 0] = 0
        types = plan.types[:, ABSENT:].copy()
        types["capacity"][0, NEW] = math.inf
        # Maintenance and idle time slow the clock, so the due dates come sooner instead.
        jobs = plan.jobs.copy()
        families = jobs["family"][np.append(0, order)]
        work = jobs["processing"].sum() + setup[families[:-1], families[1:]].sum()
        last = plan.batches[plan.status["n_batches"] - 1]
        jobs["due"] *= work / ((last["start"] + last["load"]) or 1.0)
        self.line = variant(plan, jobs=jobs, setup=setup, types=types)
        self.line.tour[1 : len(order) + 1] = order
        load(self.line, self.line.tour)
        self.part = None
        super().copy_from(self.line, window, haste)

    def copy_back(self, plan: Plan) -> None:
        super().copy_back(self.line)
        fill(plan, order_by_time(self.line), plan.tour)
        load(plan, plan.tour)


@dataclass(frozen=True)
class Resequence(Anneal):
    """`Anneal` the order of the jobs as one unbroken line, and then fill the periods in that order.

    Where a period holds many jobs, no long block fits into another batch, while on a line it can go anywhere. The
    result may be worse until `Resplit` and a search have settled it, so this is a perturbation.

    sweeps, temperature, thrift, overflow, haste, window: as for `Anneal`.
    """

    role = "perturb"
    needs = PAPER_MODEL

    def _state(self, plan: Plan) -> WorkingCopy:
        return _WithoutMaintenance(STATE)
