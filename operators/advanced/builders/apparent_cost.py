"""The rule ATCS as a construction that can pause, for thousands of jobs. Its clock is an estimate."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.encodings.markers import Permutations, fill
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import Plan, Records, record_type
from pm_scheduling.problems.state.rules import setup_between
from pm_scheduling.problems.state.timing import load

_LEAST_K1, _LEAST_TIGHTNESS = 0.5, 0.05  # the formulas give negative factors for very wide or very loose due dates
PROGRESS = record_type(placed="i8", clock="f8", pace="f8", slack_scale="f8", setup_scale="f8")


class Workspace(NamedTuple):
    order: Permutations
    ratios: Floats  # log(p / w)
    progress: Records


def atcs_scales(instance: Instance) -> tuple[float, float]:
    """K₁p̄ and K₂s̄, by the formulas in Pinedo's Scheduling, section 14.2."""
    n, (family, times, _) = instance.n_jobs, instance.setups
    sizes = np.bincount(family[1:], minlength=len(times))
    setup = float((sizes @ times @ sizes - sizes @ times.diagonal()) / max(n * (n - 1), 1))
    length = float(instance.processing.mean()) or 1.0
    end = n * (length + setup) / instance.machines
    tightness, spread = max(1 - instance.due.mean() / end, _LEAST_TIGHTNESS), np.ptp(instance.due) / end
    k1 = max(4.5 + spread if spread <= 0.5 else 6 - 2 * spread, _LEAST_K1)
    return float(k1 * length), float(tightness / 2 * math.sqrt(setup * length)) or 1.0


@kernel
def _order(plan: Plan, work: Workspace) -> bool:
    order, progress = work.order, work.progress[0]
    while progress.placed < len(order):
        if spent(plan):
            return False
        placed = progress.placed
        last, chosen, least = order[placed - 1] if placed else 0, placed, np.inf
        for i in range(placed, len(order)):
            job = plan.jobs[order[i]]
            idle = max(setup_between(plan, last, order[i]), job.release - progress.clock)
            slack = max(job.stated_due - job.processing - progress.clock, 0.0)
            index = work.ratios[order[i]] + slack / progress.slack_scale + idle / progress.setup_scale
            if index < least:
                chosen, least = i, index
        charge(plan, len(order) - placed)
        order[placed], order[chosen] = order[chosen], order[placed]
        length = setup_between(plan, last, order[placed]) + plan.jobs[order[placed]].processing
        progress.clock = max(progress.clock, plan.jobs[order[placed]].release) + progress.pace * length
        progress.placed += 1
    progress.placed, progress.clock = 0, 0.0
    return True


@dataclass(frozen=True)
class ApparentCost(KernelOperator):
    """Build a schedule from nothing by apparent tardiness costs with setups."""

    takes_partial: ClassVar[bool] = True
    may_worsen: ClassVar[bool] = True
    is_general: ClassVar[bool] = True

    def _state(self, plan: Plan) -> Workspace:
        instance, progress = plan.instance, np.zeros(1, PROGRESS)
        idle = 0.0 if instance.flexible else instance.processing.mean() / 2  # at the end of a period
        pace = min((1 + (type_.duration + idle) / type_.period for type_ in instance.maintenance), default=1.0)
        progress[["pace", "slack_scale", "setup_scale"]] = pace / instance.machines, *atcs_scales(instance)
        with np.errstate(divide="ignore"):
            ratios = np.log(np.maximum(plan.jobs["processing"], np.finfo(float).tiny) / plan.jobs["stated_weight"])
        return Workspace(np.arange(1, len(plan.jobs), dtype=np.int64), ratios, progress)

    def _advance(self, plan: Plan, workspace: Workspace) -> bool:
        finished = _order(plan, workspace)
        if finished:
            fill(plan, workspace.order, plan.tour)
            load(plan, plan.tour)
        return finished
