"""The rule ATCS as a construction that can pause, for thousands of jobs.

Where it knows the periods in advance, it takes only jobs that fit the rest of one. Otherwise its clock is an estimate.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.encodings.decoding import Permutations
from pm_scheduling.problems.encodings.filling import fill
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, NEW
from pm_scheduling.problems.state.rules import setup_between
from pm_scheduling.problems.state.timing import load

_LEAST_K1, _LEAST_TIGHTNESS = 0.5, 0.05  # the formulas give negative factors for very wide or very loose due dates
_FURTHER = (3.0, 1.3)  # by which the next call's K₁ is larger, and its K₂ smaller
PROGRESS = record_type(
    placed="i8",
    last="i8",  # job of the open batch
    type="i8",  # of every maintenance
    room="f8",
    clock="f8",
    pace="f8",
    slack_scale="f8",
    setup_scale="f8",
)


class Workspace(NamedTuple):
    order: Permutations
    ratios: Floats  # log(p / w)
    progress: Records


def atcs_scales(instance: Instance) -> tuple[float, float]:
    """K₁p̄ and K₂s̄, by the formulas in Pinedo's Scheduling, section 14.2."""
    n = instance.n_jobs
    family, times, _ = instance.machine_data(0).setups
    sizes = np.bincount(family[1:], minlength=len(times))
    setup = float((sizes @ times @ sizes - sizes @ times.diagonal()) / max(n * (n - 1), 1))
    length = float(instance.shortest_processing.mean()) or 1.0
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
        placed, last, chosen, least = progress.placed, progress.last, -1, np.inf
        for i in range(placed, len(order)):
            job, setup = plan.jobs[order[i]], setup_between(plan, last, order[i])
            idle = max(setup, job.release - progress.clock)
            slack = max(job.stated_due - job.processing - progress.clock, 0.0)
            index = work.ratios[order[i]] + slack / progress.slack_scale + idle / progress.setup_scale
            if (index < least or chosen < 0) and (
                last == 0 or setup + job.processing + setup_between(plan, order[i], 0) <= progress.room
            ):
                chosen, least = i, index
        charge(plan, len(order) - placed)
        if chosen < 0:
            type_ = plan.types[0, progress.type]
            progress.clock, progress.room, progress.last = (
                progress.clock + progress.room + type_.duration,
                type_.capacity,
                0,
            )
            continue
        order[placed], order[chosen] = order[chosen], order[placed]
        length = setup_between(plan, last, order[placed]) + plan.jobs[order[placed]].processing
        progress.clock = max(progress.clock, plan.jobs[order[placed]].release) + progress.pace * length
        progress.placed, progress.last, progress.room = placed + 1, order[placed], progress.room - length
    return True


def _knows_periods(plan: Plan) -> bool:
    return all(
        plan.terms[name] for name in ("rigid_runs", "independent_batches", "one_machine", "unlimited_maintenance")
    )


@dataclass(frozen=True)
class ApparentCost(PausingOperator):
    """Build a schedule from nothing. Each later call looks further ahead, and minds setups more."""

    role = "construct"
    keeps_first_schedule = True

    def _state(self, plan: Plan) -> Workspace:
        instance, progress = plan.instance, np.zeros(1, PROGRESS)
        progress[["pace", "slack_scale", "setup_scale"]] = 1.0, *atcs_scales(instance)
        if not _knows_periods(plan):
            idle = 0.0 if instance.flexible else instance.shortest_processing.mean() / 2  # at the end of a period
            pace = min((1 + (type_.duration + idle) / type_.period for type_ in instance.maintenance), default=1.0)
            progress["pace"] = pace / instance.machines
        if instance.maintenance:
            progress["type"] = plan.types["period"][0, :ABSENT].argmax()
        with np.errstate(divide="ignore"):
            ratios = np.log(np.maximum(plan.jobs["processing"], np.finfo(float).tiny) / plan.jobs["stated_weight"])
        return Workspace(np.arange(1, len(plan.jobs), dtype=np.int64), ratios, progress)

    def _advance(self, plan: Plan, workspace: Workspace) -> bool:
        progress = workspace.progress[0]
        if progress["placed"] == 0:
            progress["room"] = plan.types["capacity"][0, NEW] if _knows_periods(plan) else np.inf
        finished = _order(plan, workspace)
        if finished:
            fill(plan, workspace.order, plan.tour, int(progress["type"]))
            load(plan, plan.tour)
            progress["placed"] = progress["last"] = progress["clock"] = 0
            progress["slack_scale"] *= _FURTHER[0]
            progress["setup_scale"] /= _FURTHER[1]
        return finished
