"""A quick construction that scales to thousands of jobs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.randomness import random_unit
from pm_scheduling.operators.pricing.scale import urgency
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.encodings.decoding import Permutations
from pm_scheduling.problems.encodings.filling import fill
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.rules import setup_between, type_count
from pm_scheduling.problems.state.timing import load

_SLIGHT = 1e-30  # a weight that lets setups decide where jobs have none
PROGRESS = record_type(placed="i8", clock="f8", pace="f8", aversion="f8")


class Workspace(NamedTuple):
    order: Permutations
    due: Floats  # blurred
    progress: Records


@kernel
def _dispatch(plan: Plan, work: Workspace) -> bool:
    order, progress = work.order, work.progress[0]
    while progress.placed < len(order):
        if spent(plan):
            return False
        placed = progress.placed
        if placed == 0:
            # Maintenance and idle time slow the clock by a share that we can only guess.
            progress.pace = 1 + 0.3 * random_unit(plan) * (type_count(plan) > 0)
            progress.pace /= len(plan.machines)
            progress.clock, progress.aversion = 0.0, 100 ** random_unit(plan)
            # Without this, founders would all be alike where there are no setups.
            blur, total = 60 * random_unit(plan) / len(order), 0.0
            for data in plan.jobs:
                total += data.processing / len(plan.machines)
            for j in order:
                work.due[j] = plan.jobs[j].due + blur * total * (random_unit(plan) - 0.5)
        last = order[placed - 1] if placed else 0
        chosen, least = placed, np.inf
        for i in range(placed, len(order)):
            job = plan.jobs[order[i]]
            idle = max(plan.setup[plan.jobs[last].family, job.family], job.release - progress.clock)
            slack = max(job.processing, work.due[order[i]] - progress.clock) + progress.aversion * idle
            weight = urgency(plan, job) + _SLIGHT
            if slack < least * weight:
                chosen, least = i, slack / weight
        charge(plan, len(order) - placed)
        order[placed], order[chosen] = order[chosen], order[placed]
        length = setup_between(plan, last, order[placed]) + plan.jobs[order[placed]].processing
        progress.clock = max(progress.clock, plan.jobs[order[placed]].release) + progress.pace * length
        progress.placed += 1
    progress.placed = 0
    return True


@dataclass(frozen=True)
class Dispatch(PausingOperator):
    """Build a schedule from nothing by weighted modified due dates, with random blur and aversion to setups."""

    role = "construct"
    is_random = True
    keeps_first_schedule = True

    def _state(self, plan: Plan) -> Workspace:
        return Workspace(np.arange(1, len(plan.jobs), dtype=np.int64), np.zeros(len(plan.jobs)), np.zeros(1, PROGRESS))

    def _advance(self, plan: Plan, workspace: Workspace) -> bool:
        finished = _dispatch(plan, workspace)
        if finished:
            fill(plan, workspace.order, plan.tour)
            load(plan, plan.tour)
        return finished
