"""A proposal is a change to a plan that has not been made yet. Every move is written as one, then priced or committed.

It is a list of edits, in the order of the batches. An edit replaces a batch, drops one, or puts a new one in, and it
lists its new batch as pieces: runs of jobs that are adjacent today. To move the job in slot s to the end of batch b:

    begin(plan)
    rebuild(plan, a, type_of_a)
    add(plan, Piece(first_of_a, s))
    add(plan, Piece(s + 1, stop_of_a))
    rebuild(plan, b, type_of_b)
    add(plan, whole(plan, b))
    add(plan, Piece(s, s + 1))

Whichever batch comes first on a machine is NEW, whatever type it has been given.
"""

from typing import NamedTuple

from pm_scheduling.problems.jit.compiling import as_int, inlined, subroutine
from pm_scheduling.problems.state.plan import BENCH, Plan
from pm_scheduling.problems.state.records import ABSENT


class Piece(NamedTuple):
    """The slots from `first` to just before `stop`, in one batch. An empty piece is the gap before slot `first`."""

    first: int
    stop: int


@inlined
def one_job(s: int) -> Piece:
    """Return the piece that is the job in a slot."""
    return Piece(s, s + 1)


@inlined
def gap_before(s: int) -> Piece:
    """Return the empty piece just before a slot."""
    return Piece(s, s)


@inlined
def whole(plan: Plan, b: int) -> Piece:
    """Return the piece that is all of a batch."""
    return Piece(plan.batches[b].first, plan.batches[b].stop)


@inlined
def batch_of(plan: Plan, piece: Piece) -> int:
    """Return the batch that a piece or a gap lies in."""
    return as_int(plan.slots[piece.first].batch)


@inlined
def size_of(plan: Plan, b: int) -> int:
    """Return the number of jobs in a batch."""
    return plan.batches[b].stop - plan.batches[b].first


@inlined
def on_bench(plan: Plan, job: int) -> Piece:
    """Return a piece for an unplaced job. It holds until the next such call."""
    slot = plan.slots[BENCH]
    slot.job = job
    slot.family = plan.jobs[job].family
    return one_job(BENCH)


@inlined
def begin(plan: Plan) -> None:
    """Begin a new proposal."""
    plan.proposal.n_edits = 0
    plan.proposal.n_pieces = 0


@subroutine
def _add_edit(plan: Plan, b: int, replaces: int, machine: int, type_: int) -> None:
    edit = plan.edits[plan.proposal.n_edits]
    plan.proposal.n_edits += 1
    edit.batch = b
    edit.replaces = replaces
    edit.machine = machine
    edit.type = type_
    edit.first_piece = plan.proposal.n_pieces
    edit.stop_piece = plan.proposal.n_pieces
    edit.n_jobs = 0


@inlined
def rebuild(plan: Plan, b: int, type_: int) -> None:
    """Replace batch b by one of this type, which holds the pieces that are added next."""
    _add_edit(plan, b, 1, plan.batches[b].machine, type_)


@inlined
def drop(plan: Plan, b: int) -> None:
    """Take batch b away, with its maintenance."""
    _add_edit(plan, b, 1, plan.batches[b].machine, ABSENT)


@inlined
def put_before(plan: Plan, b: int, machine: int, type_: int) -> None:
    """Put a new batch before batch b, which holds the pieces that are added next."""
    _add_edit(plan, b, 0, machine, type_)


@subroutine
def add(plan: Plan, piece: Piece) -> None:
    """Add a piece to the end of the last edit's batch."""
    entry = plan.pieces[plan.proposal.n_pieces]
    entry.first = piece.first
    entry.stop = piece.stop
    plan.proposal.n_pieces += int(piece.first < piece.stop)
    edit = plan.edits[plan.proposal.n_edits - 1]
    edit.stop_piece = plan.proposal.n_pieces
    edit.n_jobs += piece.stop - piece.first


@subroutine
def splice(plan: Plan, old: Piece, new: Piece, type_: int) -> None:
    """Rebuild a batch with one piece in the place of another. With the type ABSENT it must have no jobs left."""
    b = batch_of(plan, old)
    rebuild(plan, b, type_)
    add(plan, Piece(plan.batches[b].first, old.first))
    add(plan, new)
    add(plan, Piece(old.stop, plan.batches[b].stop))
