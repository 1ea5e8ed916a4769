"""Taking jobs out of the schedule, and putting an unplaced one in.

An emptied batch keeps its period until the last job is back, so the rest of the schedule holds still meanwhile.
"""

from pm_scheduling.operators.pricing.committing import commit
from pm_scheduling.operators.pricing.fines import STRICT
from pm_scheduling.operators.pricing.floors import batch_floor
from pm_scheduling.operators.pricing.pricer import price, settled
from pm_scheduling.operators.pricing.proposals import Piece, batch_of, begin, gap_before, on_bench, one_job, splice
from pm_scheduling.operators.pricing.tidying import has_needless_empty, tidy
from pm_scheduling.operators.pricing.trades import Opening, add_opening
from pm_scheduling.problems.jit.compiling import inlined, linked
from pm_scheduling.problems.state.effort import charge, charge_applying
from pm_scheduling.problems.state.incumbent import report_if_best
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT
from pm_scheduling.problems.state.rules import roomiest_type
from pm_scheduling.problems.state.values import running_objective


@inlined
def propose_removal(plan: Plan, piece: Piece) -> None:
    """Propose that these jobs leave the schedule."""
    begin(plan)
    splice(plan, piece, gap_before(piece.first), plan.batches[batch_of(plan, piece)].type)


@linked
def take_out(plan: Plan, piece: Piece) -> None:
    """Make these jobs unplaced."""
    if plan.status.unplaced == 0:
        plan.status.whole_value = running_objective(plan)
    propose_removal(plan, piece)
    for s in range(piece.first, piece.stop):
        plan.slot_of[plan.slots[s].job] = 0
    plan.status.unplaced += piece.stop - piece.first
    commit(plan)


@inlined
def completes_untidily(plan: Plan) -> bool:
    """Say whether placing one more job makes the schedule whole, so that emptied batches go with that."""
    return plan.status.unplaced == 1 and has_needless_empty(plan)


@linked
def propose_placing(plan: Plan, job: int, gap: int, opening: Opening, tidies: bool) -> None:
    """Propose an unplaced job for the gap before a slot or, with an opening, for a new batch."""
    piece = on_bench(plan, job)
    begin(plan)
    if opening.type == ABSENT:
        splice(plan, gap_before(gap), piece, plan.batches[batch_of(plan, gap_before(gap))].type)
    else:
        add_opening(plan, piece, opening)
    if tidies:
        tidy(plan)


@linked
def put_in(plan: Plan, job: int, gap: int, opening: Opening, tidies: bool) -> None:
    """Place a job as `propose_placing` proposes."""
    propose_placing(plan, job, gap, opening, tidies)
    commit(plan)
    plan.status.unplaced -= 1
    report_if_best(plan)


@linked
def force_in(plan: Plan, job: int, machine: int) -> None:
    """Put a job that has outgrown every period into an overfull batch at the end of a machine."""
    opening = Opening(plan.first_batch[machine + 1], machine, roomiest_type(plan, machine), 0)
    put_in(plan, job, 0, opening, completes_untidily(plan))
    plan.status.forced = True


@inlined
def price_placing(plan: Plan, job: int, gap: int, opening: Opening, limit: float) -> float:
    """Count and price an unplaced job in a gap or a new batch."""
    charge(plan, 1)
    if opening.type == ABSENT and (plan.status.unplaced > 1 or plan.status.empty == 0):
        floor = batch_floor(plan, gap_before(gap), (on_bench(plan, job),), STRICT)
        if floor >= limit:
            return settled(plan, floor)
    return settled(plan, _price_placing(plan, job, gap, opening, limit))


@linked
def _price_placing(plan: Plan, job: int, gap: int, opening: Opening, limit: float) -> float:
    propose_placing(plan, job, gap, opening, completes_untidily(plan))
    return price(plan, STRICT, limit)


@linked
def make_placing(plan: Plan, job: int, gap: int, opening: Opening) -> None:
    """Make the move that `price_placing` prices. Only one that makes the schedule whole can count as a candidate."""
    if plan.status.unplaced == 1:
        charge_applying(plan)
    put_in(plan, job, gap, opening, completes_untidily(plan))


@linked
def unload_overfull(plan: Plan) -> None:
    """Take jobs off the end of each overfull batch. A removal can overfill one, if the setup that it leaves is long."""
    for b in range(plan.status.n_batches):
        while plan.batches[b].load > plan.batches[b].capacity:
            take_out(plan, one_job(plan.batches[b].stop - 1))
