"""The random moves of `Anneal`.

A proposal picks a job and a gap, often one where its setup is short, and tries the blocks that start
at that job. It makes the first move whose energy rises by less than a random allowance. Energy is
tardiness, plus a price on time used, plus a fine on any load beyond a batch's period.
"""

import numpy as np

from pm_scheduling.operators.pricing.between import apply_exchange, price_exchange, shortest_kind, splice, vacancy
from pm_scheduling.operators.pricing.meter import random_below
from pm_scheduling.operators.pricing.shifts import Run, whole
from pm_scheduling.operators.pricing.within import apply_shuffle, price_shuffle, shuffle
from pm_scheduling.problems.compiling import as_int, inlined, section, subroutine
from pm_scheduling.problems.plan import ABSENT, Plan, Record, record_type

LONGEST_TRADE = 8  # handed to another batch

HEAT = record_type(
    temperature="f8",
    cooling="f8",
    rounds_left="i8",
    quench_at="i8",  # rounds left when the fast cooling begins
    quench="f8",
    thrift="f8",  # price of a unit of load, as a multiple of the temperature
    load_price="f8",
    span_price="f8",  # real cost of a unit of span: the late weight that follows the window
    end_price="f8",  # the same for load, in a window inside one batch
    fine="f8",
    least_fine="f8",
    steepness="f8",  # of the fine: doubles it at an overload of 1 / steepness
    longest_block="i8",  # moved within a batch
    swaps="i8",  # eighths of the proposals within a batch
    guided="i8",  # quarters of the proposals that aim at a short setup
    rise="f8",  # running mean of the setup time that accepted moves added
    value="f8",  # tardiness, with what the window does to the jobs after it
    load="f8",
    overfull="i8",
    record="f8",
    tried="i8",
)


@inlined
def _overload(plan: Plan, heat: Record, load: float, kind: int) -> float:
    excess = max(load - plan.kinds[kind].capacity, 0.0)
    return excess * (1 + heat.steepness * excess)


@inlined
def _arc(plan: Plan, s: int, t: int) -> float:
    """The setup if the job in slot t followed that in slot s."""
    return plan.setup[plan.slots[s].job, plan.slots[t].job]


@inlined
def _lead(plan: Plan, s: int) -> float:
    """The setup before slot s now."""
    return plan.slots[s].begin - plan.slots[s - 1].finish


@inlined
def _block_length(bits: int, room: int) -> int:
    """1 to room, mostly 1, from 16 random bits."""
    if bits & 3:
        return 1
    share = (bits >> 2) & 0x3FFF
    return 1 + ((share * share * room) >> 28)


@inlined
def _accepted(heat: Record, change: float, growth: float, overfull: int) -> None:
    heat.value += change + heat.end_price * growth
    heat.load += growth
    heat.overfull += overfull
    if growth > 0:
        heat.rise += 0.01 * (growth - heat.rise)


@section
def propose_within(plan: Plan, heat: Record, i: int, j: int, allowance: float, limit: float, bits: int) -> bool:
    """Move a block from slot i to the gap before slot j, or now and then swap it with a block there."""
    b = as_int(plan.slots[i].batch)
    batch = plan.batches[b]
    swapping = (bits >> 32) & 7 < heat.swaps or j == i + 1
    if j == i or (swapping and j == batch.stop):
        return False
    overload = _overload(plan, heat, batch.load, batch.kind)
    early, late = min(i, j), max(i, j)
    if swapping:
        nearest = late + _block_length(bits, batch.stop - late)
        furthest, added = nearest, -np.inf
    else:
        nearest, furthest = i + 1, min(batch.stop if j < i else j - 1, i + heat.longest_block)
        added = _arc(plan, j - 1, i) - _lead(plan, i) - _lead(plan, j)
    for stop in range(nearest, furthest + 1):
        heat.tried += 1
        if added + _arc(plan, stop - 1, j) + _arc(plan, i - 1, stop) - _lead(plan, stop) > limit:
            continue
        if swapping:
            left, right = Run(b, early, early + _block_length(bits >> 16, late - early)), Run(b, late, stop)
        elif j < i:
            left, right = Run(b, j, i), Run(b, i, stop)
        else:
            left, right = Run(b, i, stop), Run(b, stop, j)
        move = shuffle(plan, left, right)
        after = _overload(plan, heat, batch.load + move.growth, batch.kind)
        cutoff = allowance - heat.load_price * move.growth - heat.fine * (after - overload)
        change = price_shuffle(plan, move, cutoff)
        if change < cutoff:
            apply_shuffle(plan, left, right)
            _accepted(heat, change, move.growth, int(after > 0) - int(overload > 0))
            return True
    return False


@inlined
def _refitted(plan: Plan, load: float, kind: int) -> int:
    """The shortest type that holds the load, or else the roomiest."""
    kind = shortest_kind(plan, load, kind)
    if load > plan.kinds[kind].capacity:
        for other in range(len(plan.kinds) - 2):
            if plan.kinds[other].capacity > plan.kinds[kind].capacity:
                kind = other
    return kind


@subroutine
def _attempt(plan: Plan, heat: Record, x: Run, y: Run, allowance: float, retype: int) -> bool:
    """retype: 0 keeps both types and 1 refits them; 2 or 3 then draws x's or y's at random."""
    batch_x, batch_y = plan.batches[x.batch], plan.batches[y.batch]
    side_x, side_y = splice(plan, x, y), splice(plan, y, x)
    kind_x, kind_y = batch_x.kind, batch_y.kind
    most_to_gain, span_cost = batch_x.tardiness + batch_y.tardiness, 0.0
    if retype:
        n_types = len(plan.kinds) - 2
        if x.batch != 0:
            kind_x = random_below(plan, n_types) if retype == 2 else _refitted(plan, side_x.load, kind_x)
        if y.batch != 0:
            kind_y = random_below(plan, n_types) if retype == 3 else _refitted(plan, side_y.load, max(kind_y, 0))
        if side_x.size == 0:
            if x.batch == 0:
                return False
            kind_x = ABSENT
        spans = plan.kinds[kind_x].span + plan.kinds[kind_y].span
        span_cost = heat.span_price * (spans - (plan.kinds[batch_x.kind].span + plan.kinds[batch_y.kind].span))
        most_to_gain = np.inf
    old_x, new_x = _overload(plan, heat, batch_x.load, batch_x.kind), _overload(plan, heat, side_x.load, kind_x)
    old_y, new_y = _overload(plan, heat, batch_y.load, batch_y.kind), _overload(plan, heat, side_y.load, kind_y)
    growth = side_x.growth + side_y.growth
    cutoff = allowance - span_cost - heat.load_price * growth - heat.fine * (new_x + new_y - old_x - old_y)
    if cutoff <= -most_to_gain:
        return False
    change = price_exchange(plan, side_x, side_y, kind_x, kind_y, cutoff)
    if change >= cutoff:
        return False
    apply_exchange(plan, x, y, kind_x, kind_y)
    _accepted(heat, change + span_cost, growth, int(new_x > 0) + int(new_y > 0) - int(old_x > 0) - int(old_y > 0))
    return True


@section
def propose_between(plan: Plan, heat: Record, i: int, j: int, allowance: float, limit: float) -> bool:
    """Trade a block from slot i for a block, possibly empty, from slot j of another batch."""
    a, b = as_int(plan.slots[i].batch), as_int(plan.slots[j - 1].batch)
    source, target = plan.batches[a], plan.batches[b]
    room_x = plan.kinds[source.kind].capacity - source.load
    room_y = plan.kinds[target.kind].capacity - target.load
    # No overload beyond this can pay for itself, even if both batches lose all their tardiness.
    bearable = (allowance + source.tardiness + target.tardiness) / heat.fine
    bearable += _overload(plan, heat, source.load, source.kind) + _overload(plan, heat, target.load, target.kind)
    entry = _arc(plan, j - 1, i)
    for stop_x in range(i + 1, min(source.stop, i + LONGEST_TRADE) + 1):
        length_x = plan.slots[stop_x - 1].finish - plan.slots[i].begin
        freed_x = plan.slots[stop_x].begin - plan.slots[i - 1].finish
        empties = i == source.first and stop_x == source.stop
        for stop_y in range(j + empties, min(target.stop, j + LONGEST_TRADE) + 1):
            heat.tried += 1
            freed_y = plan.slots[stop_y].begin - plan.slots[j - 1].finish
            growth_y = entry + length_x + _arc(plan, stop_x - 1, stop_y) - freed_y
            if stop_y == j:
                growth_x = _arc(plan, i - 1, stop_x) - freed_x
            else:
                length_y = plan.slots[stop_y - 1].finish - plan.slots[j].begin
                growth_x = _arc(plan, i - 1, j) + length_y + _arc(plan, stop_y - 1, stop_x) - freed_x
            if (growth_x + growth_y > limit) | (max(growth_x - room_x, growth_y - room_y) > bearable):
                continue
            if _attempt(plan, heat, Run(a, i, stop_x), Run(b, j, stop_y), allowance, as_int(0)):
                return True
    return False


@section
def propose_restructuring(plan: Plan, heat: Record, i: int, j: int, allowance: float, bits: int) -> bool:
    """A trade that may retype, split, merge or reorder batches."""
    a, b = as_int(plan.slots[i].batch), as_int(plan.slots[j - 1].batch)
    swapping, entire, opening = (bits >> 32) & 1, (bits >> 33) & 3 == 0, (bits >> 35) & 1
    room = plan.batches[b].stop - j
    x = whole(plan, a) if entire else Run(a, i, i + _block_length(bits, plan.batches[a].stop - i))
    if a == b or (opening and not swapping):
        y = vacancy(plan, max(b + ((bits >> 36) & 1), 1))
    elif swapping and entire:
        y = whole(plan, b)
    else:
        y = Run(b, j, j + _block_length(bits >> 16, room) if swapping and room else j)
    heat.tried += 1
    draw = (bits >> 37) & 7
    return _attempt(plan, heat, x, y, allowance, 2 + draw if draw < 2 else 1)
