"""Moves between two batches: each hands a run of jobs, possibly empty, to the other.

Either batch may change its type in the same move, disappear (its type becomes ABSENT), or come
into being (it is the VACANCY).
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.shifts import Run, batches_shift_cost, shift_cost, shift_floor
from pm_scheduling.operators.pricing.within import copy_jobs
from pm_scheduling.problems.jit.compiling import as_int, inlined, linked, subroutine
from pm_scheduling.problems.state.plan import ABSENT, NEW, VACANCY, Plan
from pm_scheduling.problems.state.rules import period_end
from pm_scheduling.problems.state.timing import last_completion, last_used, load_from, makespan, marker, time_batch


class Splice(NamedTuple):
    """One batch's side of a move: `incoming` takes the place of `out`."""

    out: Run
    incoming: Run
    arrival: float  # how much later in its batch `incoming` runs than it did
    growth: float  # of the load, which is also the delay of the jobs after `out`
    load: float
    size: int


class Exchange(NamedTuple):
    x: Splice
    y: Splice
    type_x: int
    type_y: int
    fits: bool


class Retiming(NamedTuple):
    """What new types do: the delay of each batch's start, and the change in all other batches."""

    delay_x: float
    delay_y: float
    others: float


@inlined
def splice(plan: Plan, out: Run, incoming: Run) -> Splice:
    batch = plan.batches[out.batch]
    last, after = plan.slots[out.first - 1], plan.slots[out.stop]
    arrival = 0.0
    if incoming.first < incoming.stop:
        head = plan.slots[incoming.first]
        arrival = last.finish + plan.setup[last.family, head.family] - head.begin
        last = plan.slots[incoming.stop - 1]
    growth = last.finish + arrival + plan.setup[last.family, after.family] - after.begin
    size = (batch.stop - batch.first) - (out.stop - out.first) + (incoming.stop - incoming.first)
    return Splice(out, incoming, arrival, growth, batch.load + growth, size)


@inlined
def vacancy(plan: Plan, before: int) -> Run:
    """The inside of a batch that would open just before batch `before`, which is not the first."""
    batch = plan.batches[VACANCY]
    batch.number, batch.start = before, period_end(plan, before - 1)
    return Run(VACANCY, batch.first, batch.first)


@inlined
def shortest_type(plan: Plan, load: float, type_: int) -> int:
    """The type that holds a load in the least time, maintenance included; `type` unless one beats it."""
    span = plan.types[type_].span if load <= plan.types[type_].capacity else np.inf
    for other in range(len(plan.types) - 2):
        if load <= plan.types[other].capacity and plan.types[other].span < span:
            type_, span = other, plan.types[other].span
    return type_


@inlined
def type_after(plan: Plan, side: Splice, other: Splice, shrink: bool) -> int:
    """A batch keeps its type; with `shrink`, as in the paper, it takes a shorter one that now fits."""
    batch = plan.batches[side.out.batch]
    if side.size == 0:
        return ABSENT
    if batch.number == 0 or (batch.number == 1 and other.size == 0 and other.out.batch == 0):
        return NEW
    type_ = plan.types[batch.type]
    if shrink and side.load <= type_.shrinks_below and side.load <= type_.capacity:
        return shortest_type(plan, side.load, batch.type)
    return batch.type


@inlined
def splice_fits(plan: Plan, side: Splice, type_: int) -> bool:
    return side.load <= plan.types[type_].capacity


@inlined
def exchange(plan: Plan, x: Run, y: Run, shrink: bool) -> Exchange:
    side_x, side_y = splice(plan, x, y), splice(plan, y, x)
    type_x, type_y = type_after(plan, side_x, side_y, shrink), type_after(plan, side_y, side_x, shrink)
    fits = splice_fits(plan, side_x, type_x) & splice_fits(plan, side_y, type_y)
    return Exchange(side_x, side_y, type_x, type_y, fits)


@inlined
def _precedes(plan: Plan, x: int, y: int) -> bool:
    gap = plan.batches[y].number - plan.batches[x].number
    return gap > 0 or (gap == 0 and x == VACANCY)


@inlined
def retiming(plan: Plan, x: int, y: int, type_x: int, type_y: int) -> Retiming:
    in_order = _precedes(plan, x, y)
    if not in_order:
        x, y, type_x, type_y = y, x, type_y, type_x
    early, late, types = plan.batches[x], plan.batches[y], plan.types
    early_delay = types[type_x].duration - types[early.type].duration
    between = types[type_x].span - types[early.type].span
    middle, others = early.number + (x != VACANCY), 0.0
    if x == 0 and type_x == ABSENT and late.number > 1:
        # The second batch takes over the new machine, so it is the second period that goes.
        second = plan.batches[1]
        others = shift_cost(plan, second.first, second.stop, -second.start)
        middle, between = 2, -types[second.type].span
    late_delay = between + types[type_y].duration - types[late.type].duration
    beyond = between + (types[type_y].span - types[late.type].span)
    others += batches_shift_cost(plan, middle, late.number, between)
    others += batches_shift_cost(plan, late.number + (y != VACANCY), plan.status[0].n_batches, beyond)
    if in_order:
        return Retiming(early_delay, late_delay, others)
    return Retiming(late_delay, early_delay, others)


@inlined
def last_finish(plan: Plan, side: Splice) -> float:
    """When the batch's last job will finish, from its start."""
    stop = plan.batches[side.out.batch].stop
    if side.out.stop < stop:
        return plan.slots[stop - 1].finish + side.growth
    if side.incoming.first < side.incoming.stop:
        return plan.slots[side.incoming.stop - 1].finish + side.arrival
    return plan.slots[side.out.first - 1].finish


@inlined
def new_last_batch(plan: Plan, x: Splice, y: Splice) -> int:
    """The batch that will hold the last job. Only x can be emptied, and only y can be empty now."""
    b = last_used(plan, plan.status[0].n_batches)
    if b == x.out.batch and x.size == 0:
        b = last_used(plan, b)
    return y.out.batch if b < 0 or not _precedes(plan, y.out.batch, b) else b


@inlined
def price_upkeep(plan: Plan, x: Splice, y: Splice, type_x: int, type_y: int) -> float:
    """What new types do to the price of maintenance."""
    types, batches = plan.types, plan.batches
    change = types[type_x].weighted_cost + types[type_y].weighted_cost
    change -= types[batches[x.out.batch].type].weighted_cost + types[batches[y.out.batch].type].weighted_cost
    inherits = x.out.batch == 0 and type_x == ABSENT and type_y != NEW  # the second batch gets the new machine
    return change - types[batches[1].type].weighted_cost if inherits else change


@subroutine
def price_makespan(plan: Plan, x: Splice, y: Splice, type_x: int, type_y: int) -> float:
    """What an exchange does to the makespan, times its weight."""
    last, types = new_last_batch(plan, x, y), plan.types
    end = last_completion(plan, last)
    if last in (x.out.batch, y.out.batch):
        end = plan.batches[last].start + last_finish(plan, x if last == x.out.batch else y)
    for b, type_ in ((x.out.batch, type_x), (y.out.batch, type_y)):
        old, new = types[plan.batches[b].type], types[type_]
        if b == last:
            end += new.duration - old.duration
        elif _precedes(plan, b, last):
            end += new.span - old.span
    if x.out.batch == 0 and type_x == ABSENT and type_y != NEW:  # the second batch takes over the new machine
        old = types[plan.batches[1].type]
        end += (types[NEW].span - old.period) * (last != 1) - old.duration
    return plan.terms[0].makespan * (end - makespan(plan))


@inlined
def price_exchange(plan: Plan, x: Splice, y: Splice, type_x: int, type_y: int, cutoff: float) -> float:
    """The change in the objective if it is below `cutoff`; otherwise some value that is not."""
    batch_x, batch_y = plan.batches[x.out.batch], plan.batches[y.out.batch]
    delay_x = delay_y = change = 0.0
    if type_x != batch_x.type or type_y != batch_y.type:
        delay_x, delay_y, change = retiming(plan, x.out.batch, y.out.batch, type_x, type_y)
        change += price_upkeep(plan, x, y, type_x, type_y)
        change += shift_cost(plan, batch_x.first, x.out.first, delay_x)
        change += shift_cost(plan, batch_y.first, y.out.first, delay_y)
    if plan.terms[0].makespan > 0:
        change += price_makespan(plan, x, y, type_x, type_y)
    distance = batch_x.start - batch_y.start
    change += shift_cost(plan, x.incoming.first, x.incoming.stop, delay_x + x.arrival + distance)
    change += shift_cost(plan, y.incoming.first, y.incoming.stop, delay_y + y.arrival - distance)
    floor_x = shift_floor(plan, x.out.stop, batch_x.stop, delay_x + x.growth)
    floor_y = shift_floor(plan, y.out.stop, batch_y.stop, delay_y + y.growth)
    if change + floor_x + floor_y >= cutoff:
        return change + floor_x + floor_y
    change += shift_cost(plan, x.out.stop, batch_x.stop, delay_x + x.growth)
    return change + shift_cost(plan, y.out.stop, batch_y.stop, delay_y + y.growth)


@inlined
def price_retyping(plan: Plan, b: int, type_: int) -> float:
    batch = plan.batches[b]
    old, new = plan.types[batch.type], plan.types[type_]
    own = shift_cost(plan, batch.first, batch.stop, new.duration - old.duration)
    last = last_used(plan, plan.status[0].n_batches)
    delay = new.span - old.span if b < last else new.duration - old.duration if b == last else 0.0
    own += new.weighted_cost - old.weighted_cost + plan.terms[0].makespan * delay
    return own + batches_shift_cost(plan, b + 1, plan.status[0].n_batches, new.span - old.span)


@inlined
def copy_spliced(plan: Plan, out: Run, incoming: Run, at: int) -> int:
    """Copy a batch's jobs as they will be to `plan.tour[at:]`, and return where they end."""
    batch = plan.batches[out.batch]
    at = copy_jobs(plan, batch.first, out.first, at)
    at = copy_jobs(plan, incoming.first, incoming.stop, at)
    return copy_jobs(plan, out.stop, batch.stop, at)


@subroutine
def _rebuild(plan: Plan, x: Run, y: Run, type_x: int, type_y: int) -> None:
    """Write out and reload everything from the earlier batch, x, on."""
    first, n_batches = plan.batches[x.batch].number, plan.status[0].n_batches
    at = plan.batches[first - 1].stop if first > 0 else 0
    opening = plan.batches[VACANCY].number if x.batch == VACANCY or y.batch == VACANCY else -1
    b = first
    while b < n_batches or b == opening:
        if b == opening:
            source, opening = VACANCY, -1
        else:
            source, b = b, b + 1
        batch = plan.batches[source]
        out, incoming, type_ = Run(source, batch.stop, batch.stop), Run(source, b, b), batch.type
        if source == x.batch:
            out, incoming, type_ = x, y, type_x
        elif source == y.batch:
            out, incoming, type_ = y, x, type_y
        if type_ != ABSENT:
            plan.tour[at] = marker(type_)
            at = copy_spliced(plan, out, incoming, at + 1)
    plan.tour[at] = 0
    load_from(plan, plan.tour, first)


@inlined
def _trade(plan: Plan, x: Run, y: Run) -> None:
    """No start time changes, so the slots between x and the later y only slide along."""
    slots = plan.slots
    size_x, size_y = x.stop - x.first, y.stop - y.first
    copy_jobs(plan, y.first, y.stop, copy_jobs(plan, x.first, x.stop, as_int(0)))
    slide = size_y - size_x
    if slide != 0:
        for i in range(y.first - x.stop):
            s = x.stop + i if slide < 0 else y.first - 1 - i
            slots[s + slide] = slots[s]
            plan.slot_of[slots[s].job] = s + slide
        for b in range(x.batch, y.batch):
            plan.batches[b].stop += slide
            plan.batches[b + 1].first += slide
        plan.budget[0].work += (y.first - x.stop) >> 2
    for i in range(size_y):
        slots[x.first + i].job = plan.tour[size_x + i]
    for i in range(size_x):
        slots[y.first + slide + i].job = plan.tour[i]
    time_batch(plan, x.batch, x.first)
    time_batch(plan, y.batch, y.first + slide)


@linked
def apply_exchange(plan: Plan, x: Run, y: Run, type_x: int, type_y: int) -> None:
    if not _precedes(plan, x.batch, y.batch):
        x, y, type_x, type_y = y, x, type_y, type_x
    if type_x == plan.batches[x.batch].type and type_y == plan.batches[y.batch].type:
        _trade(plan, x, y)
    else:
        _rebuild(plan, x, y, type_x, type_y)


@inlined
def apply_retyping(plan: Plan, b: int, type_: int) -> None:
    nothing = Run(b, plan.batches[b].first, plan.batches[b].first)
    _rebuild(plan, nothing, nothing, type_, type_)
