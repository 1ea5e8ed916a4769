"""The search for an unplaced job's best place, in time proportional to the number of places."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.placing import (
    arrival,
    drop_empty,
    price_lengthening,
    price_opening,
    price_placing,
    price_settling,
    settles,
)
from pm_scheduling.problems.jit.compiling import inlined, linked, subroutine
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import ABSENT, Plan
from pm_scheduling.problems.state.timing import job_cost, load_from, objective_of, store

# In a longer batch it pays to find the most promising gap before pricing any in full.
_LONG_BATCH = 16


class Place(NamedTuple):
    change: float
    growth: float  # of the load; it breaks ties, since early jobs cost nothing anywhere
    batch: int
    position: int
    opened: int  # the type of a new batch before `batch`, or ABSENT


@inlined
def nowhere() -> Place:
    return Place(np.inf, np.inf, -1, -1, ABSENT)


@inlined
def beats(plan: Plan, change: float, growth: float, best: Place) -> bool:
    noise = plan.status[0].noise
    return change < best.change - noise or (change < best.change + noise + 1e-300 and growth < best.growth)


@subroutine
def _search_batch(plan: Plan, job: int, b: int, best: Place, scouting: bool) -> Place:
    """Walk back from the end, summing what the jobs passed lose if they wait for this one's processing alone.

    Tardiness is convex, so the tangent there bounds the price from below, whatever the setups add.
    """
    batch, length = plan.batches[b], plan.jobs[job].processing
    room = plan.types[batch.type].capacity
    loss = slope = 0.0
    for gap in range(batch.stop, batch.first - 1, -1):
        if gap < batch.stop:
            slot = plan.slots[gap]
            loss += slot.weight * (max(slot.lateness + length, 0.0) - max(slot.lateness, 0.0))
            rate = plan.jobs[slot.job].rate
            loss, slope = loss + rate * length, slope + slot.weight * (slot.lateness + length > 0) + rate
        finish, growth = arrival(plan, job, gap)
        if batch.load + growth <= room:
            change = job_cost(plan, job, batch.start + finish) + loss + slope * (growth - length)
            change += price_lengthening(plan, b, gap, finish, growth)
            if not scouting and beats(plan, change, growth, best):
                change = price_placing(plan, job, b, gap)
            if beats(plan, change, growth, best):
                best = Place(change, growth, b, gap - batch.first, ABSENT)
    return best


@subroutine
def _search(plan: Plan, job: int, excluded: int, opening: bool) -> Place:
    best, n_batches = nowhere(), plan.status[0].n_batches
    for b in range(n_batches):
        batch = plan.batches[b]
        if b == excluded:
            continue
        charge(plan, batch.stop - batch.first + 1)
        most_to_gain = batch.cost + plan.terms[0].makespan * batch.load
        if job_cost(plan, job, batch.start) - most_to_gain > best.change + plan.status[0].noise:
            continue
        if batch.stop - batch.first > _LONG_BATCH:
            hope = _search_batch(plan, job, b, nowhere(), True)
            if hope.batch >= 0:
                change = price_placing(plan, job, b, batch.first + hope.position)
                if beats(plan, change, hope.growth, best):
                    best = Place(change, hope.growth, b, hope.position, ABSENT)
        best = _search_batch(plan, job, b, best, False)
    # A new batch never gains anything, and an old one wins a tie.
    if opening and best.change > 0:
        for type_ in range(len(plan.types) - 2):
            charge(plan, n_batches)
            for before in range(n_batches, 0, -1):
                change = price_opening(plan, job, before, type_)
                if beats(plan, change, np.inf, best):
                    best = Place(change, np.inf, before, 0, type_)
    return best


@linked
def cheapest_place(plan: Plan, job: int, excluded: int, opening: bool) -> Place:
    """The best gap outside batch `excluded` or, with `opening`, the best new batch if that is better."""
    if not settles(plan):
        return _search(plan, job, excluded, opening)
    best, n_batches, kept, hidden = nowhere(), plan.status[0].n_batches, 0, -1
    for b in range(n_batches):
        if plan.batches[b].first < plan.batches[b].stop:
            hidden, kept = kept if b == excluded else hidden, kept + 1
        elif b != excluded:
            charge(plan, 1)
            change, growth = price_settling(plan, job, b, 0, ABSENT), arrival(plan, job, plan.batches[b].first)[1]
            if beats(plan, change, growth, best):
                best = Place(change, growth, b, 0, ABSENT)
    if kept == 0:
        return best
    # Anywhere else, all the emptied batches go. So search the plan without them.
    before = objective_of(plan)
    store(plan, plan.spare)
    drop_empty(plan)
    found, gain = _search(plan, job, hidden, opening), before - objective_of(plan)
    load_from(plan, plan.spare, 0)
    if not beats(plan, found.change - gain, found.growth, best):
        return best
    b, passed = 0, 0
    while b < n_batches and (passed < found.batch or plan.batches[b].first == plan.batches[b].stop):
        b, passed = b + 1, passed + (plan.batches[b].first < plan.batches[b].stop)
    return Place(found.change - gain, found.growth, b, found.position, found.opened)
