"""Proposals that change the batches themselves: their types, their order, their number and their machines."""

from pm_scheduling.operators.pricing.proposals import (
    Piece,
    add,
    batch_of,
    begin,
    drop,
    gap_before,
    put_before,
    rebuild,
    whole,
)
from pm_scheduling.operators.pricing.tidying import tidy
from pm_scheduling.problems.jit.compiling import inlined, linked, subroutine
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW
from pm_scheduling.problems.state.rules import roomiest_type
from pm_scheduling.problems.state.values import ends_machine


@inlined
def has_room_for_batch(plan: Plan) -> bool:
    """Say whether the plan can hold one more batch."""
    return plan.status.n_batches < plan.terms.most_batches


@inlined
def may_add_empty(plan: Plan) -> bool:
    """Say whether the rules allow an empty batch, and the plan can hold one more."""
    return plan.status.empty < plan.terms.most_empty and has_room_for_batch(plan)


@inlined
def machines_to_try(plan: Plan) -> int:
    """Return how many machines are worth a try. Of identical machines, one idle one stands for all."""
    if plan.terms.identical_machines:
        return min(len(plan.machines), plan.status.n_machines + 1)
    return len(plan.machines)


@inlined
def first_idle_machine(plan: Plan) -> int:
    """Return the first machine without a batch, or -1."""
    for machine in range(machines_to_try(plan)):
        if plan.first_batch[machine] == plan.first_batch[machine + 1]:
            return machine
    return -1


@subroutine
def retype(plan: Plan, b: int, type_: int) -> None:
    """Add the edit that gives a batch another type."""
    rebuild(plan, b, type_)
    add(plan, whole(plan, b))


@inlined
def propose_retyping(plan: Plan, b: int, type_: int) -> None:
    """Propose another type for a batch that is not its machine's first."""
    begin(plan)
    retype(plan, b, type_)


@linked
def propose_batch_move(plan: Plan, b: int, before: int) -> None:
    """Propose to put batch b just after batch `before - 1`, on that one's machine, or at the very front.

    A machine's first batch has no maintenance to take along. It gets that of the batch which takes its place, or else
    the roomiest. A batch that comes to the very front hands its own maintenance on to the batch that was there.
    """
    batch = plan.batches[b]
    machine = plan.batches[max(before - 1, 0)].machine
    type_ = batch.type
    if type_ == NEW:
        type_ = roomiest_type(plan, machine) if ends_machine(plan, b) else plan.batches[b + 1].type
    begin(plan)
    if before > b:
        drop(plan, b)
    put_before(plan, before, machine, type_)
    add(plan, whole(plan, b))
    if before == 0:
        retype(plan, 0, type_)
    if before <= b:
        drop(plan, b)
    if plan.terms.allows_empty and plan.status.unplaced == 0:
        tidy(plan)


@linked
def propose_tail_swap(plan: Plan, gap: int, other: int) -> None:
    """Propose that two machines exchange all that they do from these slots on. The first is the earlier machine's."""
    begin(plan)
    _take_over_tail(plan, gap, other)
    _take_over_tail(plan, other, gap)
    if plan.status.unplaced == 0 and (_is_at_an_edge(plan, gap) or _is_at_an_edge(plan, other)):
        tidy(plan)


@subroutine
def _take_over_tail(plan: Plan, gap: int, other: int) -> None:
    """Add the edits that replace all of a machine from the slot `gap` on by all of another from `other` on."""
    b = batch_of(plan, gap_before(gap))
    theirs = batch_of(plan, gap_before(other))
    machine = plan.batches[b].machine
    end = plan.first_batch[machine + 1]
    rebuild(plan, b, plan.batches[b].type)
    add(plan, Piece(plan.batches[b].first, gap))
    add(plan, Piece(other, plan.batches[theirs].stop))
    for later in range(b + 1, end):
        drop(plan, later)
    for later in range(theirs + 1, plan.first_batch[plan.batches[theirs].machine + 1]):
        put_before(plan, end, machine, plan.batches[later].type)
        add(plan, whole(plan, later))


@inlined
def _is_at_an_edge(plan: Plan, gap: int) -> bool:
    return plan.slots[gap - 1].job == 0 or plan.slots[gap].job == 0


@linked
def propose_split(plan: Plan, gap: int, type_: int) -> None:
    """Propose that the jobs from this slot to the end of their batch get a batch of their own, just after it."""
    b = batch_of(plan, gap_before(gap))
    batch = plan.batches[b]
    begin(plan)
    rebuild(plan, b, batch.type)
    add(plan, Piece(batch.first, gap))
    put_before(plan, b + 1, batch.machine, type_)
    add(plan, Piece(gap, batch.stop))


@inlined
def propose_merger(plan: Plan, b: int) -> None:
    """Propose that batch b takes the jobs of the next one on its machine, which goes."""
    begin(plan)
    retype(plan, b, plan.batches[b].type)
    add(plan, whole(plan, b + 1))
    drop(plan, b + 1)


@inlined
def propose_empty_batch(plan: Plan, before: int, type_: int) -> None:
    """Propose an empty batch before this one. If that is its machine's first, it gets the type instead."""
    batch = plan.batches[before]
    begin(plan)
    put_before(plan, before, batch.machine, type_)
    if batch.type == NEW:
        retype(plan, before, type_)


@inlined
def propose_dropping(plan: Plan, b: int) -> None:
    """Propose to drop an empty batch."""
    begin(plan)
    drop(plan, b)
