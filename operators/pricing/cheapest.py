"""The search for an unplaced job's best place, in time proportional to the number of places."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.candidates import ends_machine, has_idle_machine, placing, settles_general
from pm_scheduling.operators.pricing.placing import (
    arrival,
    drop_empty,
    price_lengthening,
    price_opening,
    price_placing,
    price_settling,
    settles,
)
from pm_scheduling.operators.pricing.walking import FITTING, walk
from pm_scheduling.problems.jit.compiling import deferred, inlined, linked, subroutine
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import ABSENT, NEW, Plan, most_batches
from pm_scheduling.problems.state.rules import job_cost, roomiest_type
from pm_scheduling.problems.state.timing import end_of, load_from, objective_of, store

# In a longer batch it pays to find the most promising gap before pricing any in full.
_LONG_BATCH = 16


class Place(NamedTuple):
    change: float
    growth: float  # of the load; it breaks ties, since early jobs cost nothing anywhere
    batch: int
    position: int  # for a new batch, how many empty ones come first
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


@subroutine
def _try_place(plan: Plan, job: int, place: Place, is_last: bool, best: Place) -> Place:
    charge(plan, 1)
    placing(plan, job, place.batch, place.position, place.opened, is_last)
    change = walk(plan, FITTING, best.change + 2 * plan.status[0].noise + 1e-300)
    if change < np.inf and beats(plan, change, place.growth, best):
        return Place(change, place.growth, place.batch, place.position, place.opened)
    return best


@inlined
def _periods_to_wait(plan: Plan, job: int, end: float) -> int:
    """About how many of the roomiest must pass after this time before one holds the job, and not more."""
    span = plan.types[roomiest_type(plan)].span
    return int(max((plan.jobs[job].release - end) / span - 1, 0.0)) if plan.terms[0].allows_empty else 0


@deferred
def _search_general(plan: Plan, job: int, excluded: int, opening: bool) -> Place:
    """It may go over the maintenance budget, at the objective's penalty: some place must be found."""
    best, n_batches, is_last = nowhere(), plan.status[0].n_batches, settles_general(plan)
    for b in range(n_batches):
        batch = plan.batches[b]
        room = plan.types[batch.type].capacity - plan.slots[batch.stop].begin
        for gap in range(batch.stop, batch.first - 1 if b != excluded else batch.stop, -1):
            growth = arrival(plan, job, gap)[1]
            if growth <= room or plan.terms[0].has_duration or is_last:
                best = _try_place(plan, job, Place(0.0, growth, b, gap - batch.first, ABSENT), is_last, best)
            else:
                charge(plan, 1)
    for before in range(n_batches if opening else 0, 0, -1):
        for type_ in range(NEW if before == n_batches and has_idle_machine(plan) else 0, len(plan.types) - 2):
            fewest, tries = 0, 1
            if plan.terms[0].allows_empty and ends_machine(plan, before - 1):
                fewest, tries = _periods_to_wait(plan, job, 0.0 if type_ == NEW else end_of(plan, before - 1)), 4
            for empties in range(fewest, min(fewest + tries, most_batches(plan) - n_batches)):
                best = _try_place(plan, job, Place(0.0, np.inf, before, empties, type_), is_last, best)
    return best


@linked
def cheapest_place(plan: Plan, job: int, excluded: int, opening: bool) -> Place:
    """The best gap outside batch `excluded` or, with `opening`, the best new batch if that is better."""
    if plan.terms[0].general:
        return _search_general(plan, job, excluded, opening)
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
