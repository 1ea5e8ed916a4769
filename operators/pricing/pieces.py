"""A candidate schedule as a list of pieces: runs of today's slots in a new order, and new entries between them.

A piece is slots first..stop-1, markers included, which stay (KEPT) or go (DROPPED). A new job or marker is a piece
with the slots 0..0, and its entry in a tour. Every slot from 1 to the last marker is in exactly one piece.
"""

from pm_scheduling.problems.jit.compiling import as_int, deferred, inlined, subroutine
from pm_scheduling.problems.state.plan import MACHINE, Plan
from pm_scheduling.problems.state.timing import load_general, marker

KEPT, DROPPED = 0, MACHINE - 1


@inlined
def last_slot(plan: Plan) -> int:
    return plan.batches[plan.status[0].n_batches - 1].stop


@inlined
def begin(plan: Plan) -> None:
    plan.status[0].n_pieces = 0


@inlined
def _append(plan: Plan, first: int, stop: int, entry: int) -> None:
    piece = plan.pieces[plan.status[0].n_pieces]
    piece.first, piece.stop, piece.entry = first, stop, entry
    plan.status[0].n_pieces += first < stop


@inlined
def keep(plan: Plan, first: int, stop: int) -> None:
    _append(plan, first, stop, KEPT)


@inlined
def keep_rest(plan: Plan, first: int) -> None:
    _append(plan, first, last_slot(plan) + 1, KEPT)


@inlined
def drop(plan: Plan, first: int, stop: int) -> None:
    _append(plan, first, stop, DROPPED)


@inlined
def add(plan: Plan, entry: int) -> None:
    _append(plan, 0, 1, entry)


@inlined
def entry_at(plan: Plan, s: int) -> int:
    """The last marker counts as a machine's."""
    slot = plan.slots[s]
    if slot.job != 0:
        return as_int(slot.job)
    return MACHINE if slot.batch == plan.status[0].n_batches else marker(plan.batches[slot.batch].type)


@subroutine
def _write_tour(plan: Plan) -> int:
    """With MACHINE at both ends. Returns its length."""
    plan.tour[0], at = MACHINE, 1
    for piece in plan.pieces[: plan.status[0].n_pieces]:
        for s in range(piece.first, piece.stop if piece.entry != DROPPED else 0):
            plan.tour[at], at = entry_at(plan, s) if s else piece.entry, at + 1
    plan.budget[0].work += at >> 2
    return at


@deferred
def drop_emptied(plan: Plan, vanishing: int, is_whole: bool) -> None:
    """Take empty batches out of the candidate: the one whose marker is at `vanishing` in its tour, if that is not -1,
    and those that a whole schedule may not have. The batch after a machine's first takes over the new machine."""
    tour, count = plan.tour, 0
    for i in range(_write_tour(plan)):
        entry = as_int(tour[i])
        if entry < 0 < count and tour[count - 1] < 0:
            if is_whole and entry == MACHINE:
                while count > 0 and tour[count - 1] < 0:
                    count -= 1
            elif i - 1 == vanishing or (is_whole and not plan.terms[0].allows_empty):
                count -= 1
                entry = MACHINE if tour[count] == MACHINE else entry
        tour[count], count = entry, count + 1
    begin(plan)
    drop(plan, 1, last_slot(plan) + 1)
    for i in range(1, count):
        add(plan, as_int(tour[i]))


@deferred
def commit(plan: Plan) -> None:
    """Make the candidate the plan's schedule."""
    head = plan.pieces[0]
    unchanged = head.stop if head.first == 1 and head.entry == KEPT else 1
    b = min(as_int(plan.slots[unchanged - 1].batch), plan.status[0].n_batches - 1)
    plan.tour[_write_tour(plan) - 1] = 0
    load_general(plan, plan.tour, b)
