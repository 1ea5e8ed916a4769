"""The one search for an unplaced job's best place. It takes time in proportion to the number of places."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.delays import delay_floor
from pm_scheduling.operators.pricing.fines import FITTING, Fines, change_of_fine
from pm_scheduling.operators.pricing.floors import least_change_of_maxima, most_to_gain
from pm_scheduling.operators.pricing.placing import completes_untidily, propose_placing
from pm_scheduling.operators.pricing.pricer import price
from pm_scheduling.operators.pricing.proposals import size_of
from pm_scheduling.operators.pricing.randomness import chance
from pm_scheduling.operators.pricing.restructuring import machines_to_try
from pm_scheduling.operators.pricing.tidying import drop_needless_empty
from pm_scheduling.operators.pricing.trades import NO_OPENING, Opening, idle_machine
from pm_scheduling.problems.jit.compiling import inlined, linked, subroutine
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, NEW
from pm_scheduling.problems.state.rules import (
    convex_cost,
    delay_never_pays,
    end_of,
    least_begin,
    maintenance_of,
    roomiest_type,
    type_count,
)
from pm_scheduling.problems.state.timing import lay_out, state_before, store
from pm_scheduling.problems.state.values import objective_of

_TINY = 1e-300  # so that equal prices tie where there is no noise
_WAITS_TRIED = 5  # numbers of empty periods before a new last batch


class Place(NamedTuple):
    """A position in a batch, or the opening of a new one, with its price."""

    change: float
    growth: float  # of the load; it breaks ties, since an early job costs nothing anywhere
    batch: int
    position: int
    opening: Opening


@inlined
def nowhere(limit: float) -> Place:
    """Return what any place beats whose price is below the limit."""
    return Place(limit, -np.inf, -1, -1, NO_OPENING)


@inlined
def is_somewhere(place: Place) -> bool:
    """Say whether a search has found a place."""
    return place.batch >= 0


@inlined
def gap_of(plan: Plan, place: Place) -> int:
    """Return the slot before which a place lies. It means nothing for an opening."""
    return plan.batches[place.batch].first + place.position


@inlined
def _beats(plan: Plan, change: float, growth: float, best: Place) -> bool:
    noise = plan.status.noise
    return change < best.change - noise or (change < best.change + noise + _TINY and growth < best.growth)


@subroutine
def _better_of(plan: Plan, job: int, place: Place, fines: Fines, tidies: bool, best: Place) -> Place:
    """Price a place, and return it if it beats the best so far."""
    propose_placing(plan, job, gap_of(plan, place), place.opening, tidies)
    change = price(plan, fines, best.change + 2 * plan.status.noise + _TINY)
    if change < np.inf and _beats(plan, change, place.growth, best):
        return Place(change, place.growth, place.batch, place.position, place.opening)
    return best


@inlined
def added_load_at(plan: Plan, batch: Record, job: int, gap: int) -> float:
    """Return how much a batch's relaxed load grows if the job goes before this slot."""
    before = plan.slots[gap - 1]
    after = plan.slots[gap]
    family = plan.jobs[job].family
    finish = before.finish + plan.setup[batch.setups + before.family, family] + plan.times[batch.row, job].least
    return finish + plan.setup[batch.setups + family, after.family] - after.begin


@inlined
def may_be_best_in(plan: Plan, job: int, b: int, fines: Fines, limit: float) -> bool:
    """Say whether some gap of a batch may cost less than the limit.

    Most batches are too full or too late, even if the job took the place of their longest setup.
    """
    terms = plan.terms
    if not terms.only_delays:
        return True
    batch = plan.batches[b]
    closing = plan.slots[batch.stop]
    length = plan.times[batch.row, job].least
    floor = change_of_fine(fines, batch, closing.begin + length - closing.longest_setup)
    if floor == np.inf or not terms.independent_batches:
        return floor < np.inf
    floor += convex_cost(plan.jobs[job], batch.start + length)
    if length >= closing.longest_setup and terms.fixed_durations and delay_never_pays(plan):  # no job ends earlier
        return floor - terms.setup_time * closing.longest_setup < limit
    return floor - most_to_gain(plan, batch) < limit


@inlined
def _write_floors(plan: Plan, job: int, batch: Record, fines: Fines) -> int:
    """Write a lower bound on the price of each position to `plan.floors`, and return the position with the least.

    It walks back from the end, and sums what the jobs passed lose if they wait for this job's own time alone. The
    tangent there bounds their cost, whatever the setups add.
    """
    data = plan.jobs[job]
    length = plan.times[batch.row, job].least
    closing = plan.slots[batch.stop]
    loss = slope = 0.0
    most_promising = batch.stop - batch.first
    for gap in range(batch.stop, batch.first - 1, -1):
        before = plan.slots[gap - 1]
        after = plan.slots[gap]
        loss += after.weight * (max(after.lateness + length, 0.0) - max(after.lateness, 0.0)) + after.rate * length
        slope += after.rate + (after.weight if after.lateness + length > 0 else 0.0)
        setup_in = plan.setup[batch.setups + before.family, data.family]
        setup_out = plan.setup[batch.setups + data.family, after.family]
        finish = least_begin(plan, batch, data, before.finish + setup_in) + length
        delay = finish + setup_out - after.begin
        floor = change_of_fine(fines, batch, closing.begin + delay)
        if floor < np.inf and plan.terms.independent_batches:
            floor += before.cost + convex_cost(data, batch.start + finish) - batch.cost
            floor += (closing.least_cost - before.least_cost) + loss + slope * (delay - length)
            floor += plan.terms.setup_time * (setup_in + setup_out - (after.begin - before.finish))
            if plan.terms.has_maximum:
                floor += least_change_of_maxima(plan, batch, batch, batch.start + closing.begin + delay)
        elif floor < np.inf:
            floor = -np.inf
        plan.floors[gap - batch.first] = floor if plan.terms.only_delays else -np.inf
        if floor < plan.floors[most_promising]:
            most_promising = gap - batch.first
    return most_promising


@linked
def best_in_batch(plan: Plan, job: int, b: int, fines: Fines, blink: float, best: Place) -> Place:
    """Return the best position in a batch if it beats the best so far. Each is overlooked with the chance `blink`."""
    batch = plan.batches[b]
    size = batch.stop - batch.first
    most_promising = _write_floors(plan, job, batch, fines)
    for turn in range(size + 1, -1, -1):
        position = most_promising if turn > size else turn
        floor = plan.floors[position]
        if floor < best.change + plan.status.noise + _TINY:
            plan.floors[position] = np.inf
            growth = added_load_at(plan, batch, job, batch.first + position)
            if _beats(plan, floor, growth, best) and not (blink > 0 and chance(plan, blink)):
                best = _better_of(plan, job, Place(0.0, growth, b, position, NO_OPENING), fines, False, best)
    return best


@inlined
def _opening_floor(plan: Plan, job: int, opening: Opening) -> float:
    """Return a lower bound on the price of a new batch for the job, after another batch and without waiting."""
    terms = plan.terms
    if not terms.only_delays:
        return -np.inf
    previous = plan.batches[opening.before - 1]
    maintenance = plan.types[previous.row, opening.type]
    data = plan.jobs[job]
    finish = plan.setup[previous.setups, data.family] + plan.times[previous.row, job].least
    if finish + plan.setup[previous.setups + data.family, 0] > maintenance.capacity:
        return np.inf
    if not terms.independent_batches or not (delay_never_pays(plan) or not terms.has_maximum):
        return -np.inf
    completion = previous.start + plan.types[previous.row, previous.type].period + maintenance.duration + finish
    end = plan.first_batch[opening.machine + 1]
    floor = convex_cost(data, completion) + maintenance.weighted_cost
    if terms.makespan > 0:
        last = plan.batches[end - 1]
        if opening.before < end and last.first < last.stop:
            completion = last.start + maintenance.span + plan.slots[last.stop - 1].finish
        floor += terms.makespan * max(completion - plan.status.makespan, 0.0)
    return floor + delay_floor(plan, opening.before, end, maintenance.span)


@inlined
def _at(opening: Opening) -> Place:
    return Place(0.0, np.inf, opening.before, 0, opening)


@inlined
def periods_to_wait(plan: Plan, job: int, machine: int) -> int:
    """Return a lower bound on the longest periods that must pass at a machine's end before one holds the job."""
    if not plan.terms.allows_empty:
        return 0
    stop = plan.first_batch[machine + 1]
    if stop == plan.first_batch[machine]:
        end = maintenance_of(plan, machine, NEW).period
    else:
        end = end_of(plan, state_before(plan, stop))
    span = maintenance_of(plan, machine, roomiest_type(plan, machine)).span
    return int(max((plan.jobs[job].release - end) / span - 1, 0.0))


@linked
def best_at_end(plan: Plan, job: int, machine: int, fines: Fines, tidies: bool, best: Place) -> Place:
    """Return the best new batch at the end of a machine, which may be idle, if it beats the best so far."""
    before = plan.first_batch[machine + 1]
    is_idle = before == plan.first_batch[machine]
    room = plan.terms.most_batches - plan.status.n_batches
    if is_idle and room > 0:
        charge(plan, 1)
        best = _better_of(plan, job, _at(idle_machine(plan, machine)), fines, tidies, best)
    fewest = periods_to_wait(plan, job, machine)
    most = fewest + _WAITS_TRIED - 1 if plan.terms.allows_empty else 0
    for waits in range(max(fewest, int(is_idle)), min(most + 1, room)):
        for type_ in range(type_count(plan)):
            charge(plan, 1)
            opening = Opening(before, machine, type_, waits)
            if tidies or waits > 0 or _beats(plan, _opening_floor(plan, job, opening), np.inf, best):
                best = _better_of(plan, job, _at(opening), fines, tidies, best)
    return best


@subroutine
def _best_opening(plan: Plan, job: int, tidies: bool, best: Place) -> Place:
    """Return the best new batch if it beats the best so far."""
    for machine in range(machines_to_try(plan)):
        best = best_at_end(plan, job, machine, FITTING, tidies, best)
    if plan.status.n_batches == plan.terms.most_batches:
        return best
    for type_ in range(type_count(plan)):
        for before in range(plan.status.n_batches - 1, 0, -1):
            if plan.batches[before].type != NEW:
                charge(plan, 1)
                opening = Opening(before, plan.batches[before].machine, type_, 0)
                if tidies or _beats(plan, _opening_floor(plan, job, opening), np.inf, best):
                    best = _better_of(plan, job, _at(opening), FITTING, tidies, best)
    return best


@linked
def _search(plan: Plan, job: int, excluded: int, may_open: bool) -> Place:
    """Search a plan from which no batch goes when the job is placed."""
    best = nowhere(np.inf)
    for b in range(plan.status.n_batches):
        if b != excluded:
            charge(plan, size_of(plan, b) + 1)
            if may_be_best_in(plan, job, b, FITTING, best.change + plan.status.noise + _TINY):
                best = best_in_batch(plan, job, b, FITTING, 0.0, best)
    # An old batch wins a tie, and a new one gains nothing unless a delay may pay.
    if may_open and (best.change > 0 or not delay_never_pays(plan)):
        best = _best_opening(plan, job, False, best)
    return best


@subroutine
def _search_with_tidying(plan: Plan, job: int, excluded: int, only_empty: bool) -> Place:
    """Price gaps one by one, each together with the loss of the emptied batches."""
    best = nowhere(np.inf)
    for b in range(plan.status.n_batches):
        batch = plan.batches[b]
        if b != excluded and (batch.first == batch.stop or not only_empty):
            for position in range(batch.stop - batch.first, -1, -1):
                charge(plan, 1)
                place = Place(0.0, added_load_at(plan, batch, job, batch.first + position), b, position, NO_OPENING)
                best = _better_of(plan, job, place, FITTING, True, best)
    return best


@inlined
def _count_used(plan: Plan, stop: int) -> int:
    """Return how many of the batches before this one hold a job."""
    count = 0
    for b in range(stop):
        count += int(size_of(plan, b) > 0)
    return count


@inlined
def _used_batch(plan: Plan, rank: int) -> int:
    """Return the batch that holds a job, and has so many such batches before it."""
    b = 0
    while rank > 0 or size_of(plan, b) == 0:
        rank -= int(size_of(plan, b) > 0)
        b += 1
    return b


@linked
def _search_for_last_job(plan: Plan, job: int, excluded: int, may_open: bool) -> Place:
    """Search a plan that placing the job makes whole, so that its emptied batches go, but for one that gets the job."""
    if plan.terms.allows_empty or not plan.terms.timeless_loads or plan.status.empty == plan.status.n_batches:
        best = _search_with_tidying(plan, job, excluded, False)
        return _best_opening(plan, job, True, best) if may_open else best
    best = _search_with_tidying(plan, job, excluded, True)
    # Anywhere else all the emptied batches go, so the rest of the search is made on the plan without them.
    hidden = _count_used(plan, excluded) if excluded >= 0 and size_of(plan, excluded) > 0 else -1
    value = objective_of(plan)
    store(plan, plan.spare)
    drop_needless_empty(plan)
    gain = value - objective_of(plan)
    found = _search(plan, job, hidden, may_open)
    lay_out(plan, plan.spare, 0)
    if not is_somewhere(found) or not _beats(plan, found.change - gain, found.growth, best):
        return best
    opening = found.opening
    if opening.type == ABSENT:
        return Place(found.change - gain, found.growth, _used_batch(plan, found.batch), found.position, opening)
    if opening.type == NEW:
        opening = idle_machine(plan, plan.status.n_machines if plan.terms.identical_machines else opening.machine)
    else:
        previous = _used_batch(plan, opening.before - 1)
        opening = Opening(previous + 1, plan.batches[previous].machine, opening.type, 0)
    return Place(found.change - gain, found.growth, opening.before, 0, opening)


@inlined
def cheapest_place(plan: Plan, job: int, excluded: int, may_open: bool) -> Place:
    """Return the best gap outside the batch `excluded` or, with `may_open`, the best new batch if that is better.

    It may go over the maintenance budget, at the objective's penalty, since some place must be found.
    """
    if completes_untidily(plan):
        return _search_for_last_job(plan, job, excluded, may_open)
    return _search(plan, job, excluded, may_open)
