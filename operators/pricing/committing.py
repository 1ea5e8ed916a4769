"""Making the proposal the plan's schedule."""

from pm_scheduling.problems.jit.compiling import inlined, linked, subroutine
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.incumbent import report_if_best
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, NEW
from pm_scheduling.problems.state.rules import have_same_future, open_batch
from pm_scheduling.problems.state.state import state_in
from pm_scheduling.problems.state.timing import copy_jobs, lay_out, set_opening, state_before, time_batch
from pm_scheduling.problems.state.tours import marker
from pm_scheduling.problems.state.trials import before_changing
from pm_scheduling.problems.state.values import recount, sets_a_maximum

NO_ROOM = "the plan has too many empty batches to open another; emptied ones go once every job is placed"
_CANCELLATION = 1e3  # a running sum that falls by more than this factor has lost too many digits


@linked
def commit(plan: Plan) -> None:
    """Make the proposed change, whether or not it fits, and report a new best schedule."""
    if plan.proposal.n_edits == 0:
        return
    if _fits_in_place(plan):
        _change_in_place(plan)
    else:
        _lay_out_again(plan)
    if not plan.trial.is_open:
        plan.budget.has_moved = True
        report_if_best(plan)


@inlined
def _fits_in_place(plan: Plan) -> bool:
    """Say whether every edit replaces a batch that has enough slots for the new one."""
    for e in range(plan.proposal.n_edits):
        edit = plan.edits[e]
        batch = plan.batches[edit.batch]
        if not edit.replaces or edit.type == ABSENT or batch.first + edit.n_jobs > batch.limit:
            return False
    return True


@inlined
def _change_in_place(plan: Plan) -> None:
    """Write the new jobs over the old, and time again whatever that moves."""
    n_edits = plan.proposal.n_edits
    _gather_jobs(plan)
    cost_before = plan.status.cost
    is_simple = plan.terms.independent_batches
    at = 0
    for e in range(n_edits):
        edit = plan.edits[e]
        batch = plan.batches[edit.batch]
        before_changing(plan, edit.batch)
        is_simple &= edit.type == batch.type and not sets_a_maximum(plan, batch)
        is_simple &= not plan.terms.allows_empty or (edit.n_jobs == 0) == (batch.first == batch.stop)
        _count(plan, batch, -1)
        changed = batch.first + edit.unchanged
        batch.stop = batch.first + edit.n_jobs
        for s in range(changed, batch.stop):
            plan.slots[s].job = plan.tour[at]
            at += 1
        if not is_simple and _open_anew(plan, edit.batch, edit.type):
            changed = batch.first
        time_batch(plan, edit.batch, changed)
        _count(plan, batch, 1)
        if not is_simple:
            _time_followers(plan, edit.batch + 1, plan.edits[e + 1].batch if e + 1 < n_edits else plan.status.n_batches)
    if not is_simple or cost_before > _CANCELLATION * plan.status.cost:
        recount(plan)


@inlined
def _gather_jobs(plan: Plan) -> None:
    """Copy the jobs that will be written to `plan.tour`, since they may come from slots that are written first."""
    at = 0
    for e in range(plan.proposal.n_edits):
        edit = plan.edits[e]
        edit.unchanged = 0
        for k in range(edit.first_piece, edit.stop_piece):
            piece = plan.pieces[k]
            if k == edit.first_piece and piece.first == plan.batches[edit.batch].first:
                edit.unchanged = piece.stop - piece.first
            else:
                at = copy_jobs(plan, piece.first, piece.stop, plan.tour, at)


@inlined
def _count(plan: Plan, batch: Record, sign: int) -> None:
    """Add a batch to the plan's running totals, or with a sign of -1 take it out. The maxima can only rise here."""
    status = plan.status
    status.cost += sign * batch.cost
    status.load += sign * batch.load
    status.empty += sign * int(batch.first == batch.stop)
    status.overfull += sign * int(batch.load > batch.capacity)
    status.makespan = max(status.makespan, batch.last_completion)
    status.max_tardiness = max(status.max_tardiness, batch.worst)


@subroutine
def _open_anew(plan: Plan, b: int, type_: int) -> bool:
    """Let a batch begin after the one before it as that now is, and say whether that has changed anything."""
    batch = plan.batches[b]
    opening = open_batch(plan, state_before(plan, b), batch.machine, type_)
    if have_same_future(plan, opening, state_in(plan.slots[batch.first - 1])):
        return False
    before_changing(plan, b)
    set_opening(plan, b, opening)
    return True


@inlined
def _time_followers(plan: Plan, b: int, stop: int) -> None:
    """Time the untouched batches from b on again, for as long as they start otherwise than before."""
    while b < stop and _open_anew(plan, b, plan.batches[b].type):
        time_batch(plan, b, plan.batches[b].first)
        b += 1


@subroutine
def _lay_out_again(plan: Plan) -> None:
    """Write everything from the first edit on as a tour, and load that."""
    n_edits = plan.proposal.n_edits
    n_batches = plan.status.n_batches
    for e in range(n_edits):
        n_batches += int(plan.edits[e].type != ABSENT) - plan.edits[e].replaces
    if n_batches > plan.terms.most_batches:
        raise ValueError(NO_ROOM)
    first = plan.edits[0].batch
    machine = state_before(plan, first).machine
    at = 0
    for e in range(n_edits):
        edit = plan.edits[e]
        if edit.type != ABSENT:
            plan.tour[at] = marker(edit.machine, edit.type if edit.machine == machine else NEW)
            machine = edit.machine
            at += 1
            for k in range(edit.first_piece, edit.stop_piece):
                at = copy_jobs(plan, plan.pieces[k].first, plan.pieces[k].stop, plan.tour, at)
        stop = plan.edits[e + 1].batch if e + 1 < n_edits else plan.status.n_batches
        for b in range(edit.batch + edit.replaces, stop):
            batch = plan.batches[b]
            plan.tour[at] = marker(batch.machine, batch.type if batch.machine == machine else NEW)
            machine = batch.machine
            at = copy_jobs(plan, batch.first, batch.stop, plan.tour, at + 1)
    plan.tour[at] = plan.tour[at + 1] = 0
    lay_out(plan, plan.tour, first)
