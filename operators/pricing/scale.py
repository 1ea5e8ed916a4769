"""A plan's natural units, from which temperatures and penalties are derived."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.floors import setup_before
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import as_int, kernel
from pm_scheduling.problems.jit.records import Records
from pm_scheduling.problems.state.plan import Plan, setups_between
from pm_scheduling.problems.state.records import ABSENT
from pm_scheduling.problems.state.rules import job_cost
from pm_scheduling.problems.state.timing import completion_at

_FRAME = 0.25  # terms that do not grow with the number of late jobs count for less than one such job
_JUMP = 4.0  # no slope counts for more than this many times the cost over an average processing time
_LIGHTNESS = 3.0  # the jobs that are late in a good schedule weigh up to this much less than the average one
_FLAT = 1e-9  # a cost that changes by less than this share has no slope
_SAMPLED_ROWS = 200  # of the matrix of setups, for their mean
_SAMPLED_COLUMNS = 2000


class Scale(NamedTuple):
    length: float  # an average processing time
    setup: float  # an average setup
    rate: float  # what an average late job costs for each unit of delay

    @property
    def cost(self) -> float:
        """What it costs to delay an average late job by an average processing time."""
        return self.rate * self.length


def urgencies(plan: Plan) -> Floats:
    """Return the weight that a construction gives each job."""
    weights = plan.jobs["weight"] + plan.jobs["rate"] + plan.terms["max_tardiness"]
    return weights if plan.terms["convex_costs"] else weights + plan.jobs["stated_weight"]


@kernel
def _measure_slopes(plan: Plan, length: float, slopes: Floats) -> None:
    """Write each job's slope towards an earlier time, since no schedule may get to a later one."""
    for job in range(1, len(plan.jobs)):
        s = plan.slot_of[job]
        completion = completion_at(plan, s)
        machine = as_int(plan.slots[s].machine)
        cost = job_cost(plan, job, machine, completion) if s > 0 else 0.0
        if cost > 0:
            earliest = plan.jobs[job].release + plan.times[plan.machines[machine].row, job].processing
            earliest += setup_before(plan, s)
            step = max(min(length, completion / 2, completion - earliest), 0.0)
            change = abs(cost - job_cost(plan, job, machine, completion - step))
            slopes[job] = cost / length  # for a cost that jumps, and so has no slope or an endless one
            if change > _FLAT * cost and step > 0:
                slopes[job] = min(change / step, _JUMP * cost / length)


def slopes_of(plan: Plan, length: float) -> Floats:
    """Return what each job loses for a unit of delay, as the plan stands."""
    if plan.terms["convex_costs"]:
        is_late = (completions_of(plan) > plan.jobs["due"]) & (plan.slot_of > 0)
        return np.where(is_late, plan.jobs["weight"], 0.0) + plan.jobs["rate"]
    slopes = np.zeros(len(plan.jobs))
    _measure_slopes(plan, length, slopes)
    return slopes


def completions_of(plan: Plan) -> Floats:
    """Return when each job ends, after a 0 that stands for maintenance."""
    return plan.slots["start"][plan.slot_of] + plan.slots["clock"][plan.slot_of]


def used_batches(plan: Plan) -> Records:
    """Return the records of the plan's batches."""
    return plan.batches[: plan.status["n_batches"]]


def scale_of(plan: Plan) -> Scale:
    """Measure the units on the schedule, since a user's cost has no known unit, and heavy jobs may never be late."""
    jobs = plan.jobs[1:]
    if len(jobs) == 0:
        return Scale(1.0, 0.0, 1.0)
    numbers = np.arange(len(plan.jobs))
    rows = numbers[:: 1 + len(jobs) // _SAMPLED_ROWS]
    columns = numbers[:: 1 + len(jobs) // _SAMPLED_COLUMNS]
    setup = float(setups_between(plan, rows, columns).mean())
    length = float(jobs["processing"].mean()) or setup or 1.0
    slopes = slopes_of(plan, length)
    stated = float((jobs["weight"] + jobs["rate"]).mean())
    measured = float(slopes[slopes > 0].mean()) if slopes.any() else stated
    rate = min(stated, _LIGHTNESS * measured) if plan.terms["convex_costs"] else measured
    frame = plan.terms["makespan"] + plan.terms["max_tardiness"] + plan.terms["setup_time"]
    types = plan.types[:, :ABSENT]
    if types.size:
        frame += (types["weighted_cost"] / types["span"]).mean()
    return Scale(length, setup, max(rate, _FRAME * float(frame)) or 1.0)


def waiting_weight(plan: Plan, batches: Records) -> float:
    """Return what the jobs of these batches lose for a unit of delay, where costs are convex."""
    return float(plan.slots["slope"][batches["stop"]].sum())
