"""A plan's natural units, from which temperatures and penalties are derived."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import as_int, kernel
from pm_scheduling.problems.state.plan import ABSENT, Plan, setups_between
from pm_scheduling.problems.state.rules import full_cost
from pm_scheduling.problems.state.timing import completion_at

_FRAME = 0.25  # terms that do not grow with the number of late jobs count for less than one such job
_JUMP = 4.0  # no slope counts for more than this many times the cost over an average processing time
_LIGHTNESS = 3.0  # the jobs that are late in a good schedule weigh up to this much less than the average one


class Scale(NamedTuple):
    length: float  # an average processing time
    setup: float  # an average setup
    rate: float  # what an average late job costs for each unit of delay

    @property
    def cost(self) -> float:
        """Of delaying an average late job by an average processing time."""
        return self.rate * self.length


@kernel
def _measure_slopes(plan: Plan, length: float, slopes: Floats) -> None:
    """Of each job that costs anything, towards an earlier time, since no schedule may get to a later one."""
    for job in range(1, len(plan.jobs)):
        s = as_int(plan.slot_of[job])
        cost = plan.slots[s].cost - plan.slots[s - 1].cost if s else 0.0
        if cost > 0:
            completion = completion_at(plan, s)
            earliest = (
                plan.jobs[job].release + plan.jobs[job].processing + plan.slots[s].begin - plan.slots[s - 1].finish
            )
            step = max(min(length, completion / 2, completion - earliest), 0.0)
            change = abs(cost - full_cost(plan, job, completion - step))
            # A cost that jumps has no slope, or an endless one.
            slopes[job] = (
                min(change / step, cost / length * _JUMP) if change > 1e-9 * cost and step > 0 else cost / length
            )


def slopes_of(plan: Plan, length: float) -> Floats:
    """What each job loses for a unit of delay, as the plan stands."""
    if plan.terms["late_jobs"][0] == 0 and len(plan.functions) == 1:
        is_late = (plan.slots["lateness"][plan.slot_of] > 0) & (plan.slot_of > 0)
        return plan.jobs["weight"] * is_late + plan.jobs["rate"]
    slopes = np.zeros(len(plan.jobs))
    _measure_slopes(plan, length, slopes)
    return slopes


def scale_of(plan: Plan) -> Scale:
    """The rate is measured on the schedule: a user's cost has no known unit, and heavy jobs may never be late."""
    jobs, types, terms = plan.jobs[1:], plan.types[:ABSENT], plan.terms[0]
    if len(jobs) == 0:
        return Scale(1.0, 0.0, 1.0)
    numbers = np.arange(len(plan.jobs))
    setup = float(setups_between(plan, numbers[:: 1 + len(jobs) // 200], numbers[:: 1 + len(jobs) // 2000]).mean())
    length = float(jobs["processing"].mean()) or setup or 1.0
    slopes, rate = slopes_of(plan, length), float((jobs["weight"] + jobs["rate"]).mean())
    measured = float(slopes[slopes > 0].mean()) if slopes.any() else rate
    rate = measured if terms["late_jobs"] or len(plan.functions) > 1 else min(rate, _LIGHTNESS * measured)
    frame = terms["makespan"] + terms["max_tardiness"] + terms["setup_time"]
    frame += (types["weighted_cost"] / types["span"]).mean() if len(types) else 0.0
    return Scale(length, setup, max(rate, _FRAME * float(frame)) or 1.0)


def waiting_weight(plan: Plan, first: int, stop: int) -> float:
    """What the jobs in these slots lose for each unit of delay, in the paper's model."""
    slots = plan.slots[first:stop]
    late = slots["weight"][(slots["job"] > 0) & (slots["lateness"] > 0)]
    return float(late.sum() + plan.jobs["rate"][slots["job"]].sum())
