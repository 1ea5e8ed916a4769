"""The random moves of `Anneal`.

A proposal picks a job and a gap, often one where its setup is short, and tries the blocks that start
at that job. It makes the first move whose energy rises by less than a random allowance.
"""

import numpy as np

from pm_scheduling.operators.advanced.annealing.general_proposals import judge
from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.pricing.between import apply_exchange, price_exchange, shortest_type, splice, vacancy
from pm_scheduling.operators.pricing.budget import chance, random_below, random_exponential, random_nearby
from pm_scheduling.operators.pricing.candidates import trading
from pm_scheduling.operators.pricing.shifts import Run, arc, lead, whole
from pm_scheduling.operators.pricing.within import apply_shuffle, price_shuffle, shuffle
from pm_scheduling.problems.jit.compiling import as_int, inlined, subroutine
from pm_scheduling.problems.state.plan import ABSENT, NEW, VACANCY, Plan, Record, most_batches

LONGEST_TRADE = 8  # handed to another batch

# What a trade does to the two types: keeps them, takes the shortest that fit, or draws one of them at random.
_KEEP, _REFIT, _DRAW_FIRST, _DRAW_SECOND = range(4)


@inlined
def _overload(plan: Plan, state: Record, load: float, type_: int) -> float:
    excess = max(load - plan.types[type_].capacity, 0.0)
    return excess * (1 + state.steepness * excess)


@inlined
def _block_length(plan: Plan, room: int) -> int:
    return 1 if chance(plan, TUNED.single_jobs) else 1 + random_nearby(plan, room)


@inlined
def _allowance(plan: Plan, state: Record) -> float:
    """How far the energy may rise, by Metropolis's rule."""
    return state.temperature * random_exponential(plan)


@inlined
def _accepted(state: Record, change: float, growth: float, overfull: int) -> None:
    state.value += change + state.end_price * growth
    state.load += growth
    state.overfull += overfull
    if growth > 0:
        state.rise += TUNED.forgetting * (growth - state.rise)


@inlined
def propose_within(plan: Plan, state: Record, i: int, j: int, limit: float) -> bool:
    """Move a block from slot i to the gap before slot j, or now and then swap it with a block there."""
    b = as_int(plan.slots[i].batch)
    batch = plan.batches[b]
    swapping = chance(plan, state.swaps) or j == i + 1
    if j == i or (swapping and j == batch.stop):
        return False
    overload, allowance = _overload(plan, state, batch.load, batch.type), _allowance(plan, state)
    early, late = min(i, j), max(i, j)
    if swapping:
        nearest = late + _block_length(plan, batch.stop - late)
        furthest, added = nearest, -np.inf
    else:
        nearest, furthest = i + 1, min(batch.stop if j < i else j - 1, i + state.longest_block)
        added = arc(plan, j - 1, i) - lead(plan, i) - lead(plan, j)
    for stop in range(nearest, furthest + 1):
        state.tried += 1
        if added + arc(plan, stop - 1, j) + arc(plan, i - 1, stop) - lead(plan, stop) > limit:
            continue
        if swapping:
            left, right = Run(b, early, early + _block_length(plan, late - early)), Run(b, late, stop)
        elif j < i:
            left, right = Run(b, j, i), Run(b, i, stop)
        else:
            left, right = Run(b, i, stop), Run(b, stop, j)
        if not plan.terms[0].linear:
            trading(plan, left, right, batch.type, batch.type)
            if judge(plan, state, allowance):
                return True
            continue
        move = shuffle(plan, left, right)
        after = _overload(plan, state, batch.load + move.growth, batch.type)
        cutoff = allowance - state.load_price * move.growth - state.penalty * (after - overload)
        change = price_shuffle(plan, move, cutoff)
        if change < cutoff:
            apply_shuffle(plan, left, right)
            _accepted(state, change, move.growth, int(after > 0) - int(overload > 0))
            return True
    return False


@inlined
def _refitted(plan: Plan, load: float, type_: int) -> int:
    """The shortest type that holds the load, or else the roomiest."""
    type_ = shortest_type(plan, load, type_)
    if load > plan.types[type_].capacity:
        for other in range(len(plan.types) - 2):
            if plan.types[other].capacity > plan.types[type_].capacity:
                type_ = other
    return type_


@inlined
def _most_to_gain(plan: Plan, state: Record, batch: Record, other: Record) -> float:
    return batch.cost + other.cost + plan.terms[0].makespan * max(batch.load, other.load) + state.hope


@subroutine
def _attempt(plan: Plan, state: Record, x: Run, y: Run, allowance: float, retype: int) -> bool:
    batch_x, batch_y = plan.batches[x.batch], plan.batches[y.batch]
    side_x, side_y = splice(plan, x, y), splice(plan, y, x)
    type_x, type_y = batch_x.type, batch_y.type
    most_to_gain = _most_to_gain(plan, state, batch_x, batch_y)
    if retype != _KEEP:
        n_types = len(plan.types) - 2
        if type_x != NEW:
            type_x = random_below(plan, n_types) if retype == _DRAW_FIRST else _refitted(plan, side_x.load, type_x)
        if type_y != NEW:
            type_y = (
                random_below(plan, n_types) if retype == _DRAW_SECOND else _refitted(plan, side_y.load, max(type_y, 0))
            )
        if side_x.size == 0:
            if x.batch == 0 and not plan.terms[0].general:
                return False
            type_x = ABSENT
        most_to_gain = np.inf
    # Waiting for a release may make room, so only the work is sure to count.
    work_x = plan.slots[batch_x.stop].begin + side_x.growth
    work_y = (plan.slots[batch_y.stop].begin if y.batch != VACANCY else 0.0) + side_y.growth
    old_x, new_x = _overload(plan, state, batch_x.load, batch_x.type), _overload(plan, state, work_x, type_x)
    old_y, new_y = _overload(plan, state, batch_y.load, batch_y.type), _overload(plan, state, work_y, type_y)
    growth = side_x.growth + side_y.growth
    cutoff = allowance - state.load_price * growth - state.penalty * (new_x + new_y - old_x - old_y)
    if cutoff <= -most_to_gain:
        return False
    if plan.terms[0].general and not (plan.terms[0].linear and type_x == batch_x.type and type_y == batch_y.type):
        trading(plan, x, y, type_x, type_y)
        return judge(plan, state, allowance)
    change = price_exchange(plan, side_x, side_y, type_x, type_y, cutoff)
    if change >= cutoff:
        return False
    apply_exchange(plan, x, y, type_x, type_y)
    _accepted(state, change, growth, int(new_x > 0) + int(new_y > 0) - int(old_x > 0) - int(old_y > 0))
    return True


@inlined
def propose_between(plan: Plan, state: Record, i: int, j: int, limit: float) -> bool:
    """Trade a block from slot i for a block, possibly empty, from slot j of another batch."""
    a, b = as_int(plan.slots[i].batch), as_int(plan.slots[j - 1].batch)
    source, target = plan.batches[a], plan.batches[b]
    room_x = plan.types[source.type].capacity - plan.slots[source.stop].begin
    room_y = plan.types[target.type].capacity - plan.slots[target.stop].begin
    # No overload beyond this can pay for itself, even if both batches come to cost nothing.
    allowance = _allowance(plan, state)
    bearable = (allowance + _most_to_gain(plan, state, source, target)) / state.penalty
    bearable += _overload(plan, state, source.load, source.type) + _overload(plan, state, target.load, target.type)
    entry = arc(plan, j - 1, i)
    for stop_x in range(i + 1, min(source.stop, i + LONGEST_TRADE) + 1):
        length_x = plan.slots[stop_x - 1].finish - plan.slots[i].begin
        freed_x = plan.slots[stop_x].begin - plan.slots[i - 1].finish
        empties = i == source.first and stop_x == source.stop
        for stop_y in range(j + empties, min(target.stop, j + LONGEST_TRADE) + 1):
            state.tried += 1
            freed_y = plan.slots[stop_y].begin - plan.slots[j - 1].finish
            growth_y = entry + length_x + arc(plan, stop_x - 1, stop_y) - freed_y
            if stop_y == j:
                growth_x = arc(plan, i - 1, stop_x) - freed_x
            else:
                length_y = plan.slots[stop_y - 1].finish - plan.slots[j].begin
                growth_x = arc(plan, i - 1, j) + length_y + arc(plan, stop_y - 1, stop_x) - freed_x
            if (growth_x + growth_y > limit) | (max(growth_x - room_x, growth_y - room_y) > bearable):
                continue
            if _attempt(plan, state, Run(a, i, stop_x), Run(b, j, stop_y), allowance, as_int(_KEEP)):
                return True
    return False


@inlined
def propose_restructuring(plan: Plan, state: Record, i: int, j: int) -> bool:
    """A trade that may retype, split, merge or reorder batches."""
    a, b = as_int(plan.slots[i].batch), as_int(plan.slots[j - 1].batch)
    swapping, entire = chance(plan, 0.5), chance(plan, TUNED.whole_batches)
    room = plan.batches[b].stop - j
    x = whole(plan, a) if entire else Run(a, i, i + _block_length(plan, plan.batches[a].stop - i))
    if a == b or (not swapping and chance(plan, 0.5)):
        if plan.status[0].n_batches == most_batches(plan):
            return False
        y = vacancy(plan, max(b + random_below(plan, 2), 1))
    elif swapping and entire:
        y = whole(plan, b)
    else:
        y = Run(b, j, j + _block_length(plan, room) if swapping and room else j)
    state.tried += 1
    retype = _DRAW_FIRST + random_below(plan, 2) if chance(plan, TUNED.random_types) else _REFIT
    return _attempt(plan, state, x, y, _allowance(plan, state), retype)
