"""Each move of the toolkit as a candidate, for the wider model. `walk` prices one, and `commit` makes it."""

import numpy as np

from pm_scheduling.operators.pricing.between import shortest_type, splice
from pm_scheduling.operators.pricing.pieces import add, begin, commit, drop, drop_emptied, keep, keep_rest, last_slot
from pm_scheduling.operators.pricing.shifts import Run
from pm_scheduling.operators.pricing.walking import STRICT, walk
from pm_scheduling.operators.pricing.within import halves
from pm_scheduling.problems.jit.compiling import as_int, deferred, inlined, subroutine
from pm_scheduling.problems.state.plan import ABSENT, NEW, VACANCY, Plan
from pm_scheduling.problems.state.rules import roomiest_type
from pm_scheduling.problems.state.timing import marker


@inlined
def ends_machine(plan: Plan, b: int) -> bool:
    return b + 1 == plan.status[0].n_batches or plan.batches[b + 1].type == NEW


@inlined
def count_empty(plan: Plan) -> int:
    count = 0
    for batch in plan.batches[: plan.status[0].n_batches]:
        count += batch.first == batch.stop
    return count


@subroutine
def _keep_retyping(plan: Plan, first: int, stop: int, b: int, type_: int) -> int:
    """Keep the slots from `first` up to batch b's marker, with its new type, if that lies before `stop`."""
    s = plan.batches[b].first - 1
    if b == VACANCY or type_ == plan.batches[b].type or not first <= s < stop:
        return first
    keep(plan, first, s)
    drop(plan, s, s + 1)
    add(plan, marker(type_))
    return s + 1


@deferred
def trading(plan: Plan, x: Run, y: Run, type_x: int, type_y: int) -> None:
    """The runs change places, and their batches take these types. y may be a gap or the vacancy.

    If that empties x's batch, it goes if its type is ABSENT.
    """
    source, opens = plan.batches[x.batch], y.batch == VACANCY
    if opens:
        gap = plan.batches[plan.batches[VACANCY].number - 1].stop
        y = Run(VACANCY, gap, gap)
    empties = y.first == y.stop and x.stop - x.first == source.stop - source.first
    vanishes, in_order = type_x == ABSENT, x.stop <= y.first
    type_x = source.type if vanishes else type_x
    early, late = (x, y) if in_order else (y, x)
    early_type, late_type = (type_x, type_y) if in_order else (type_y, type_x)
    begin(plan)
    first = _keep_retyping(plan, 1, early.first, early.batch, early_type)
    keep(plan, first, early.first)
    if early.batch == VACANCY:
        add(plan, marker(type_y))
    keep(plan, late.first, late.stop)
    first = _keep_retyping(plan, early.stop, late.first, late.batch, late_type)
    keep(plan, first, late.first)
    if late.batch == VACANCY:
        add(plan, marker(type_y))
    keep(plan, early.first, early.stop)
    keep_rest(plan, late.stop)
    if empties:
        at = source.first - 1 + (0 if in_order else x.stop - x.first + opens)
        drop_emptied(plan, at if vanishes else -1, plan.status[0].unplaced == 0)


@inlined
def _shrunk(plan: Plan, out: Run, incoming: Run) -> int:
    batch, side = plan.batches[out.batch], splice(plan, out, incoming)
    work, type_ = plan.slots[batch.stop].begin + side.growth, plan.types[batch.type]
    return shortest_type(plan, work, batch.type) if work <= min(type_.shrinks_below, type_.capacity) else batch.type


@deferred
def price_trade(plan: Plan, x: Run, y: Run, opened: int, shrink: bool, limit: float) -> float:
    """`price_runs` in the wider model. It leaves its candidate for `commit`.

    A shorter type, or the loss of an emptied batch, moves later periods, and a released job may then no longer fit. In
    that case the batches keep their types, and failing that the emptied one stays.
    """
    type_x = plan.batches[x.batch].type
    if x.batch == y.batch:
        if x.first <= y.first and y.stop <= x.stop:
            begin(plan)
            keep_rest(plan, 1)
            return 0.0
        left, right = halves(x, y)
        trading(plan, left, right, type_x, type_x)
        return walk(plan, STRICT, limit)
    type_y = plan.batches[y.batch].type if opened == ABSENT else opened
    empties = y.first == y.stop and x.stop - x.first == plan.batches[x.batch].stop - plan.batches[x.batch].first
    own_x = ABSENT if empties else type_x
    short_x = _shrunk(plan, x, y) if shrink and not empties else own_x
    short_y = _shrunk(plan, y, x) if shrink and opened == ABSENT else type_y
    may_stay = empties and plan.terms[0].allows_empty
    if short_x != own_x or short_y != type_y:
        trading(plan, x, y, short_x, short_y)
        price = walk(plan, STRICT, np.inf)
        if price < np.inf:
            return price
    trading(plan, x, y, own_x, type_y)
    price = walk(plan, STRICT, np.inf if may_stay else limit)
    if price == np.inf and may_stay:
        trading(plan, x, y, type_x, type_y)
        return walk(plan, STRICT, limit)
    return price


@deferred
def apply_trade(plan: Plan, x: Run, y: Run, opened: int, shrink: bool) -> None:
    price_trade(plan, x, y, opened, shrink, -np.inf)
    commit(plan)


@deferred
def retyping(plan: Plan, b: int, type_: int) -> None:
    begin(plan)
    keep_rest(plan, _keep_retyping(plan, 1, last_slot(plan), b, type_))


@deferred
def placing(plan: Plan, job: int, b: int, position: int, opened: int, settles: bool) -> None:
    """For an unplaced job. With a type `opened` it gets a batch before b, after `position` empty ones."""
    gap = plan.batches[b].first + position if opened == ABSENT else plan.batches[b - 1].stop
    begin(plan)
    keep(plan, 1, gap)
    if opened != ABSENT:
        for k in range(position + 1):
            is_own = k == (0 if opened == NEW else position)
            add(plan, marker(opened if is_own else roomiest_type(plan)))
    add(plan, job)
    keep_rest(plan, gap)
    if settles:
        drop_emptied(plan, -1, True)


@inlined
def settles_general(plan: Plan) -> bool:
    """Whether placing one more job may make emptied batches disappear."""
    for b in range(plan.status[0].n_batches if plan.status[0].unplaced == 1 else 0):
        if plan.batches[b].first == plan.batches[b].stop and (ends_machine(plan, b) or not plan.terms[0].allows_empty):
            return True
    return False


@deferred
def put_in_general(plan: Plan, job: int, b: int, position: int, opened: int) -> None:
    placing(plan, job, b, position, opened, settles_general(plan))
    commit(plan)
    plan.status[0].unplaced -= 1


@deferred
def taking_out(plan: Plan, run: Run) -> None:
    begin(plan)
    keep(plan, 1, run.first)
    drop(plan, run.first, run.stop)
    keep_rest(plan, run.stop)


@deferred
def moving_batch(plan: Plan, b: int, before: int) -> None:
    """To just after batch `before - 1`, or to the very front. A machine's first batch has no maintenance to take along.

    It gets that of the batch which takes its place, or else the roomiest. One that comes to the front hands its own on.
    """
    batch, type_ = plan.batches[b], plan.batches[b].type
    first, stop, gap = batch.first - 1, batch.stop, plan.batches[before - 1].stop if before > 0 else 1
    if type_ == NEW:
        type_ = roomiest_type(plan) if ends_machine(plan, b) else plan.batches[b + 1].type
        if batch.stop < last_slot(plan):  # the marker after it goes, and its own stays
            first, stop = first + 1, stop + 1
    begin(plan)
    for side in range(2):
        if (side == 0) == (gap <= first):
            keep(plan, 1 if side == 0 else stop, gap)
            if before > 0:
                add(plan, marker(type_))
            keep(plan, batch.first, batch.stop)
            if before == 0:
                add(plan, marker(type_))
        else:
            keep(plan, 1 if side == 0 else gap, first)
            drop(plan, first, batch.first)
            drop(plan, batch.stop, stop)
    keep_rest(plan, max(gap, stop))
    if plan.terms[0].allows_empty:
        drop_emptied(plan, -1, plan.status[0].unplaced == 0)


@deferred
def exchanging_tails(plan: Plan, gap: int, other: int) -> None:
    """Two machines exchange all from these slots on. The first is the earlier machine's."""
    a, b = as_int(plan.slots[gap - 1].batch), as_int(plan.slots[other - 1].batch)
    at_an_edge = gap in (plan.batches[a].first, plan.batches[a].stop) or other in (
        plan.batches[b].first,
        plan.batches[b].stop,
    )
    while not ends_machine(plan, a):
        a += 1
    while not ends_machine(plan, b):
        b += 1
    begin(plan)
    keep(plan, 1, gap)
    keep(plan, other, plan.batches[b].stop)
    keep(plan, plan.batches[a].stop, other)
    keep(plan, gap, plan.batches[a].stop)
    keep_rest(plan, plan.batches[b].stop)
    if at_an_edge and plan.status[0].unplaced == 0:
        drop_emptied(plan, -1, True)


@deferred
def splitting_batch(plan: Plan, gap: int, type_: int) -> None:
    """The jobs from this slot on get a batch of their own."""
    begin(plan)
    keep(plan, 1, gap)
    add(plan, marker(type_))
    keep_rest(plan, gap)


@deferred
def adding_empty(plan: Plan, before: int, type_: int) -> None:
    """Before a machine's first batch, the empty one takes the new machine, and that batch the type."""
    splitting_batch(plan, plan.batches[before].first - (plan.batches[before].type != NEW), type_)


@deferred
def joining(plan: Plan, b: int) -> None:
    """Batch b takes the jobs of the next, which goes."""
    s = plan.batches[b].stop
    begin(plan)
    keep(plan, 1, s)
    drop(plan, s, s + 1)
    keep_rest(plan, s + 1)


@deferred
def dropping_empty(plan: Plan, b: int) -> None:
    """It is not its machine's last."""
    joining(plan, b - (plan.batches[b].type != NEW))


@inlined
def has_idle_machine(plan: Plan) -> bool:
    return plan.terms[0].general and plan.status[0].machines < plan.terms[0].machines
