"""Taking out of a proposal the empty batches that a whole schedule may not have."""

from pm_scheduling.operators.pricing.committing import commit
from pm_scheduling.operators.pricing.proposals import begin
from pm_scheduling.problems.jit.compiling import inlined, linked
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT
from pm_scheduling.problems.state.values import ends_machine

_UNTOUCHED = -1  # as the first piece of an edit that only stands for a batch of today


@linked
def tidy(plan: Plan) -> None:
    """Extend the proposal so that it drops all empty batches, or only those at a machine's end if they may wait."""
    _spell_out(plan)
    machine = -1
    has_later_jobs = False
    for e in range(plan.proposal.n_edits - 1, -1, -1):
        edit = plan.edits[e]
        if edit.machine != machine:
            machine = edit.machine
            has_later_jobs = False
        if edit.n_jobs > 0:
            has_later_jobs = True
        elif not (has_later_jobs and plan.terms.allows_empty):
            edit.type = ABSENT
            edit.first_piece = edit.stop_piece = 0
    plan.budget.work += plan.proposal.n_edits // 4
    _leave_out_untouched(plan)


@inlined
def _spell_out(plan: Plan) -> None:
    """Give every untouched batch an edit too. The list is filled from its end, so no edit is overwritten unread."""
    e = plan.proposal.n_edits - 1
    count = plan.status.n_batches
    for k in range(e + 1):
        count += 1 - plan.edits[k].replaces
    plan.proposal.n_edits = count
    b = plan.status.n_batches - 1
    for k in range(count - 1, -1, -1):
        if e >= 0 and plan.edits[e].batch + plan.edits[e].replaces > b:
            plan.edits[k] = plan.edits[e]
            e -= 1
        else:
            batch = plan.batches[b]
            edit = plan.edits[k]
            edit.batch = b
            edit.replaces = 1
            edit.machine = batch.machine
            edit.type = batch.type
            edit.n_jobs = batch.stop - batch.first
            edit.first_piece = _UNTOUCHED
        b -= plan.edits[k].replaces


@inlined
def _leave_out_untouched(plan: Plan) -> None:
    count = 0
    for e in range(plan.proposal.n_edits):
        if plan.edits[e].first_piece != _UNTOUCHED:
            plan.edits[count] = plan.edits[e]
            count += 1
    plan.proposal.n_edits = count


@inlined
def has_needless_empty(plan: Plan) -> bool:
    """Say whether the plan has an empty batch that a whole schedule may not have."""
    if plan.status.empty == 0 or not plan.terms.allows_empty:
        return plan.status.empty > 0
    for machine in range(len(plan.machines)):
        last = plan.first_batch[machine + 1] - 1
        if last >= 0 and ends_machine(plan, last) and plan.batches[last].first == plan.batches[last].stop:
            return True
    return False


@linked
def drop_needless_empty(plan: Plan) -> None:
    """Drop the empty batches that a whole schedule may not have."""
    if has_needless_empty(plan):
        begin(plan)
        tidy(plan)
        commit(plan)
