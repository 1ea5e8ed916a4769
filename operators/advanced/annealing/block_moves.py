"""The usual moves of `Anneal`.

A proposal picks a job and a gap, often one where its setup is short, and tries the blocks that start at that job. It
makes the first move whose energy rises by less than a random allowance. Here `i` is the job's slot and `j` the gap's.
"""

import numpy as np

from pm_scheduling.operators.advanced.annealing.energy import draw_allowance, fines_of, make_if_cheap
from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.pricing.fines import change_of_fine, overload_fine
from pm_scheduling.operators.pricing.floors import arc, least_load, setup_before, shuffle_floor, trade_floor
from pm_scheduling.operators.pricing.proposals import Piece, batch_of, gap_before, whole
from pm_scheduling.operators.pricing.randomness import chance, random_below, random_nearby
from pm_scheduling.operators.pricing.restructuring import has_room_for_batch
from pm_scheduling.operators.pricing.trades import (
    empties_batch,
    opening_before,
    propose_opening,
    propose_shuffle,
    propose_trade,
    tidy_after_leaving,
)
from pm_scheduling.problems.jit.compiling import as_int, inlined, subroutine
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, NEW
from pm_scheduling.problems.state.rules import maintenance_of, roomiest_type, shortest_type, type_count

LONGEST_TRADE = 8  # jobs handed to another batch


@inlined
def _draw_length(plan: Plan, most: int) -> int:
    return 1 if chance(plan, TUNED.single_jobs) else 1 + random_nearby(plan, most)


@subroutine
def _try_shuffle(plan: Plan, state: Record, left: Piece, right: Piece, allowance: float) -> bool:
    if shuffle_floor(plan, left, right, fines_of(state)) >= allowance:
        return False
    propose_shuffle(plan, left, right)
    return make_if_cheap(plan, state, allowance)


@inlined
def propose_within(plan: Plan, state: Record, i: int, j: int, most_added: float) -> bool:
    """Move a block to a gap of its batch, or now and then swap it with a block there. Say whether a move was made."""
    batch = plan.batches[plan.slots[i].batch]
    is_swap = chance(plan, state.swaps) or j == i + 1
    if j == i or (is_swap and j == batch.stop):
        return False
    allowance = draw_allowance(plan, state)
    if is_swap:
        state.tried += 1
        early = min(i, j)
        late = max(i, j)
        left = Piece(early, early + _draw_length(plan, late - early))
        right = Piece(late, late + _draw_length(plan, batch.stop - late))
        return _try_shuffle(plan, state, left, right, allowance)
    entering = arc(plan, batch, j - 1, i) - setup_before(plan, i) - setup_before(plan, j)
    furthest = min(batch.stop if j < i else j - 1, i + state.longest_block)
    for stop in range(i + 1, furthest + 1):
        state.tried += 1
        added = entering + arc(plan, batch, stop - 1, j) + arc(plan, batch, i - 1, stop) - setup_before(plan, stop)
        if added <= most_added:
            left = Piece(j, i) if j < i else Piece(i, stop)
            right = Piece(i, stop) if j < i else Piece(stop, j)
            if _try_shuffle(plan, state, left, right, allowance):
                return True
    return False


@inlined
def _most_to_gain(plan: Plan, state: Record, batch: Record, other: Record) -> float:
    return batch.cost + other.cost + plan.terms.makespan * max(batch.load, other.load) + state.hope


@subroutine
def _try_trade(plan: Plan, state: Record, x: Piece, y: Piece, allowance: float) -> bool:
    """Try to exchange two pieces of different batches, which keep their types."""
    fines = fines_of(state)
    batch_x = plan.batches[batch_of(plan, x)]
    batch_y = plan.batches[batch_of(plan, y)]
    floor = trade_floor(plan, x, y, fines, False, allowance)
    if floor == -np.inf:  # nothing is known for sure, so we guess
        floor = change_of_fine(fines, batch_x, least_load(plan, batch_x, x, (y,)))
        floor += change_of_fine(fines, batch_y, least_load(plan, batch_y, y, (x,)))
        floor -= _most_to_gain(plan, state, batch_x, batch_y)
    if floor >= allowance:
        return False
    propose_trade(plan, x, y, batch_x.type, batch_y.type)
    return make_if_cheap(plan, state, allowance)


@inlined
def _span(plan: Plan, batch: Record, first: int, stop: int) -> float:
    """Return about how long the jobs in these slots would take in a batch, with the setups between them."""
    return plan.slots[stop - 1].finish - plan.slots[first].finish + plan.times[batch.row, plan.slots[first].job].least


@inlined
def _freed(plan: Plan, first: int, stop: int) -> float:
    """Return the time between the jobs on either side of these slots."""
    return plan.slots[stop].begin - plan.slots[first - 1].finish


@inlined
def propose_between(plan: Plan, state: Record, i: int, j: int, most_added: float) -> bool:
    """Trade a block for one of another batch, which may be empty. Say whether a move was made."""
    source = plan.batches[plan.slots[i].batch]
    target = plan.batches[plan.slots[j].batch]
    room_x = source.capacity - plan.slots[source.stop].begin
    room_y = target.capacity - plan.slots[target.stop].begin
    allowance = draw_allowance(plan, state)
    # No overload beyond this can pay for itself, even if both batches come to cost nothing.
    bearable = allowance + _most_to_gain(plan, state, source, target)
    bearable += overload_fine(fines_of(state), source, source.load - source.capacity)
    bearable += overload_fine(fines_of(state), target, target.load - target.capacity)
    bearable /= state.penalty
    entering = arc(plan, target, j - 1, i)
    for stop_x in range(i + 1, min(source.stop, i + LONGEST_TRADE) + 1):
        arriving = entering + _span(plan, target, i, stop_x)
        freed_x = _freed(plan, i, stop_x)
        is_whole_batch = i == source.first and stop_x == source.stop
        for stop_y in range(j + is_whole_batch, min(target.stop, j + LONGEST_TRADE) + 1):
            state.tried += 1
            growth_y = arriving + arc(plan, target, stop_x - 1, stop_y) - _freed(plan, j, stop_y)
            if stop_y == j:
                growth_x = arc(plan, source, i - 1, stop_x) - freed_x
            else:
                growth_x = arc(plan, source, i - 1, j) + _span(plan, source, j, stop_y) - freed_x
                growth_x += arc(plan, source, stop_y - 1, stop_x)
            if (growth_x + growth_y > most_added) | (max(growth_x - room_x, growth_y - room_y) > bearable):
                continue
            if _try_trade(plan, state, Piece(i, stop_x), Piece(j, stop_y), allowance):
                return True
    return False


@inlined
def _type_for(plan: Plan, machine: int, load: float, type_: int, is_drawn: bool) -> int:
    """Return a random type, or the shortest that holds the load, or else the roomiest. A first batch stays NEW."""
    if type_ == NEW:
        return as_int(NEW)
    if is_drawn:
        return random_below(plan, type_count(plan))
    type_ = shortest_type(plan, machine, load, type_)
    return type_ if load <= maintenance_of(plan, machine, type_).capacity else roomiest_type(plan, machine)


@subroutine
def propose_retyping_trade(plan: Plan, state: Record, i: int, j: int) -> bool:
    """Try a trade that may retype, split, merge or reorder batches. Say whether it was made."""
    a = as_int(plan.slots[i].batch)
    b = as_int(plan.slots[j].batch)
    source = plan.batches[a]
    target = plan.batches[b]
    is_swap = chance(plan, 0.5)
    takes_whole_batches = chance(plan, TUNED.whole_batches)
    opens_batch = a == b or (not is_swap and chance(plan, 0.5))
    drawn_side = random_below(plan, 2) if chance(plan, TUNED.random_types) else -1

    x = whole(plan, a) if takes_whole_batches else Piece(i, i + _draw_length(plan, source.stop - i))
    y = gap_before(j)
    if is_swap and not opens_batch and takes_whole_batches:
        y = whole(plan, b)
    elif is_swap and not opens_batch and j < target.stop:
        y = Piece(j, j + _draw_length(plan, target.stop - j))
    type_x = _type_for(plan, source.machine, least_load(plan, source, x, (y,)), source.type, drawn_side == 0)
    if empties_batch(plan, x, y):
        type_x = ABSENT

    if opens_batch:
        if not has_room_for_batch(plan):
            return False
        before = max(b + random_below(plan, 2), 1)
        previous = plan.batches[before - 1]
        edge = previous.stop
        load = (
            arc(plan, previous, edge, x.first)
            + _span(plan, previous, x.first, x.stop)
            + arc(plan, previous, x.stop - 1, edge)
        )
        type_y = _type_for(plan, previous.machine, load, 0, drawn_side == 1)
        propose_opening(plan, x, type_x, opening_before(plan, before, type_y))
    else:
        type_y = _type_for(plan, target.machine, least_load(plan, target, y, (x,)), target.type, drawn_side == 1)
        propose_trade(plan, x, y, type_x, type_y)
    if type_x == ABSENT:
        tidy_after_leaving(plan, a, True)
    state.tried += 1
    return make_if_cheap(plan, state, draw_allowance(plan, state))
