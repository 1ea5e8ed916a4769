"""Moves of placed jobs: two pieces change places, or one goes to a gap or to a new batch."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.committing import commit
from pm_scheduling.operators.pricing.fines import STRICT
from pm_scheduling.operators.pricing.floors import (
    cannot_gain_enough,
    least_load,
    others_stay_early,
    shuffle_floor,
    trade_floor,
)
from pm_scheduling.operators.pricing.pricer import price, settled
from pm_scheduling.operators.pricing.proposals import (
    Piece,
    add,
    batch_of,
    begin,
    gap_before,
    put_before,
    rebuild,
    size_of,
    splice,
)
from pm_scheduling.operators.pricing.tidying import tidy
from pm_scheduling.problems.jit.compiling import inlined, linked, subroutine
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.effort import charge, charge_applying
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, NEW
from pm_scheduling.problems.state.rules import load_of, roomiest_type, shortest_type, step
from pm_scheduling.problems.state.state import state_in
from pm_scheduling.problems.state.values import ends_machine


class Opening(NamedTuple):
    """A new batch: the batch that it comes before, its machine and its type, and the empty periods before it."""

    before: int
    machine: int
    type: int
    waits: int


NO_OPENING = Opening(before=0, machine=0, type=ABSENT, waits=0)

# A shorter type, or the loss of an emptied batch, moves the later periods. A released job may then no longer fit, or
# the shorter type may break the budget. So a move between batches is made in the first of these ways that is feasible.
_SHRUNK = 0
_WITH_ITS_TYPES = 1
_WITH_THE_EMPTIED_BATCH = 2


@inlined
def idle_machine(plan: Plan, machine: int) -> Opening:
    """Return the opening of an idle machine's first batch."""
    return Opening(before=plan.first_batch[machine], machine=machine, type=NEW, waits=0)


@inlined
def opening_before(plan: Plan, before: int, type_: int) -> Opening:
    """Return the opening of a batch just after batch `before - 1`, on that one's machine."""
    return Opening(before=before, machine=plan.batches[before - 1].machine, type=type_, waits=0)


@subroutine
def add_opening(plan: Plan, piece: Piece, opening: Opening) -> None:
    """Add the edits that give a piece a new batch."""
    for _ in range(opening.waits):
        put_before(plan, opening.before, opening.machine, roomiest_type(plan, opening.machine))
    put_before(plan, opening.before, opening.machine, opening.type)
    add(plan, piece)


@subroutine
def propose_shuffle(plan: Plan, left: Piece, right: Piece) -> None:
    """Propose that two pieces of one batch change places. `left` comes first."""
    b = batch_of(plan, left)
    batch = plan.batches[b]
    begin(plan)
    rebuild(plan, b, batch.type)
    add(plan, Piece(batch.first, left.first))
    add(plan, right)
    add(plan, Piece(left.stop, right.first))
    add(plan, left)
    add(plan, Piece(right.stop, batch.stop))


@subroutine
def propose_trade(plan: Plan, x: Piece, y: Piece, type_x: int, type_y: int) -> None:
    """Propose that two pieces of different batches change places, and that their batches take these types."""
    if y.first < x.first:
        x, y = y, x
        type_x, type_y = type_y, type_x
    begin(plan)
    splice(plan, x, y, type_x)
    splice(plan, y, x, type_y)


@subroutine
def propose_opening(plan: Plan, x: Piece, type_x: int, opening: Opening) -> None:
    """Propose that a piece gets a batch of its own, and that the batch which it leaves takes this type."""
    comes_first = opening.before <= batch_of(plan, x)
    begin(plan)
    if comes_first:
        add_opening(plan, x, opening)
    splice(plan, x, gap_before(x.first), type_x)
    if not comes_first:
        add_opening(plan, x, opening)


@inlined
def price_proposal(plan: Plan, limit: float) -> float:
    """Count the proposal, and return its price. It is infinite if the proposal breaks a rule."""
    charge(plan, 1)
    return settled(plan, price(plan, STRICT, limit))


@inlined
def make_proposal(plan: Plan) -> None:
    """Make the proposed move, and count it if it has not been priced."""
    charge_applying(plan)
    commit(plan)


@inlined
def empties_batch(plan: Plan, x: Piece, y: Piece) -> bool:
    """Say whether x's batch has no job left once y has taken x's place."""
    return y.first == y.stop and x.stop - x.first == size_of(plan, batch_of(plan, x))


@inlined
def tidy_after_leaving(plan: Plan, b: int, is_dropped: bool) -> None:
    """Extend a proposal that empties batch b, if that may leave empty batches at the end of its machine."""
    if plan.terms.allows_empty and plan.status.unplaced == 0 and ends_machine(plan, b):
        follows_empty = plan.batches[b].type != NEW and size_of(plan, b - 1) == 0
        if follows_empty or not is_dropped:
            tidy(plan)


@inlined
def halves(source: Piece, target: Piece) -> tuple[Piece, Piece]:
    """Return the two pieces that change places when `source` goes to a gap of its batch, or swaps with later jobs."""
    if target.first < target.stop:
        return source, target
    if target.first < source.first:
        return Piece(target.first, source.first), source
    return source, Piece(source.stop, target.first)


@inlined
def _stays_put(x: Piece, y: Piece) -> bool:
    return x.first <= y.first and y.stop <= x.stop


@inlined
def price_move(plan: Plan, x: Piece, y: Piece, shrink: bool, limit: float) -> float:
    """Count and price the move of x to the gap y, or its exchange with the jobs y. In one batch, y is the later."""
    charge(plan, 1)
    if batch_of(plan, x) == batch_of(plan, y):
        if _stays_put(x, y):
            return 0.0
        left, right = halves(x, y)
        floor = shuffle_floor(plan, left, right, STRICT)
    elif empties_batch(plan, x, y):
        floor = _floor_if_emptied(plan, x, y)
    elif cannot_gain_enough(plan, x, y, shrink, limit):
        return settled(plan, -(plan.batches[batch_of(plan, x)].cost + plan.batches[batch_of(plan, y)].cost))
    else:
        floor = trade_floor(plan, x, y, STRICT, shrink, limit)
        if -np.inf < floor < limit and others_stay_early(plan, x, y) and others_stay_early(plan, y, x):
            return settled(plan, floor)  # which is then exact
    if floor >= limit:
        return settled(plan, floor)
    return settled(plan, _price_move(plan, x, y, shrink, limit))


@inlined
def _floor_if_emptied(plan: Plan, x: Piece, y: Piece) -> float:
    """Return infinity if x cannot fit the gap y, and otherwise minus infinity, since later batches move."""
    batch = plan.batches[batch_of(plan, y)]
    may_become_first = plan.batches[batch_of(plan, x)].type == NEW
    if plan.terms.only_delays and not may_become_first and least_load(plan, batch, y, (x,)) > batch.capacity:
        return np.inf
    return -np.inf


@linked
def _price_move(plan: Plan, x: Piece, y: Piece, shrink: bool, limit: float) -> float:
    if batch_of(plan, x) != batch_of(plan, y):
        return price_departure(plan, x, y, NO_OPENING, shrink, limit)
    left, right = halves(x, y)
    propose_shuffle(plan, left, right)
    return price(plan, STRICT, limit)


@linked
def make_move(plan: Plan, x: Piece, y: Piece, shrink: bool) -> None:
    """Make the move that `price_move` prices with these arguments, and return the change."""
    charge_applying(plan)
    if batch_of(plan, x) != batch_of(plan, y):
        make_departure(plan, x, y, NO_OPENING, shrink)
    elif not _stays_put(x, y):
        left, right = halves(x, y)
        propose_shuffle(plan, left, right)
        commit(plan)


@linked
def price_departure(plan: Plan, x: Piece, y: Piece, opening: Opening, shrink: bool, limit: float) -> float:
    """Price the move of x to y in another batch or, with an opening, to a new one. y must then be an empty piece."""
    first, last = _ways(plan, x, y, opening, shrink)
    if first < last:  # to learn which way is feasible takes exact prices, which a bound on every way may spare
        least = np.inf
        for way in range(first, last + 1):
            _propose_departure(plan, x, y, opening, way)
            least = min(least, price(plan, STRICT, limit))
        if least >= limit:
            return least
    _propose_first_feasible(plan, x, y, opening, first, last)
    return price(plan, STRICT, limit)


@linked
def make_departure(plan: Plan, x: Piece, y: Piece, opening: Opening, shrink: bool) -> None:
    """Make the move that `price_departure` prices with these arguments, and return the change."""
    first, last = _ways(plan, x, y, opening, shrink)
    _propose_first_feasible(plan, x, y, opening, first, last)
    commit(plan)


@inlined
def _ways(plan: Plan, x: Piece, y: Piece, opening: Opening, shrink: bool) -> tuple[int, int]:
    """Return the first and the last way to try."""
    first = _WITH_ITS_TYPES
    if shrink and (_may_shrink(plan, x, y) or (opening.type == ABSENT and _may_shrink(plan, y, x))):
        first = _SHRUNK
    if plan.terms.timeless_loads and plan.terms.independent_batches and plan.terms.unlimited_maintenance:
        return first, first
    if plan.terms.allows_empty and empties_batch(plan, x, y):
        return first, _WITH_THE_EMPTIED_BATCH
    return first, _WITH_ITS_TYPES


@inlined
def _may_shrink(plan: Plan, old: Piece, new: Piece) -> bool:
    batch = plan.batches[batch_of(plan, old)]
    return not plan.terms.only_delays or least_load(plan, batch, old, (new,)) <= batch.shrinks_below


@inlined
def _propose_first_feasible(plan: Plan, x: Piece, y: Piece, opening: Opening, first: int, last: int) -> None:
    for way in range(first, last + 1):
        _propose_departure(plan, x, y, opening, way)
        if way == last or price(plan, STRICT, np.inf) < np.inf:
            return


@linked
def _propose_departure(plan: Plan, x: Piece, y: Piece, opening: Opening, way: int) -> None:
    source = batch_of(plan, x)
    is_emptied = empties_batch(plan, x, y)
    type_x = ABSENT if is_emptied and way != _WITH_THE_EMPTIED_BATCH else plan.batches[source].type
    if opening.type == ABSENT:
        propose_trade(plan, x, y, type_x, plan.batches[batch_of(plan, y)].type)
    else:
        propose_opening(plan, x, type_x, opening)
    if way == _SHRUNK:
        _shrink(plan)
    if is_emptied:
        tidy_after_leaving(plan, source, type_x == ABSENT)


@linked
def _shrink(plan: Plan) -> None:
    """Give each rebuilt batch the type of shortest span that holds it, as the paper does, if it fits as it is."""
    for e in range(plan.proposal.n_edits):
        edit = plan.edits[e]
        if edit.replaces and edit.type >= 0:
            load = _load_where_it_stands(plan, edit)
            if load <= plan.batches[edit.batch].capacity:
                edit.type = shortest_type(plan, edit.machine, load, edit.type)


@inlined
def _load_where_it_stands(plan: Plan, edit: Record) -> float:
    state = state_in(plan.slots[plan.batches[edit.batch].first - 1])
    for k in range(edit.first_piece, edit.stop_piece):
        for s in range(plan.pieces[k].first, plan.pieces[k].stop):
            state = step(plan, state, plan.slots[s].job)
    return load_of(plan, state)
