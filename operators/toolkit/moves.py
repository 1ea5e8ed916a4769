"""Moves of one job, and changes of type.

`price_*` returns the change in the objective, and counts as one evaluation. It is infinite if the move does not fit
the periods or the maintenance budget. With a `limit`, a price below it is exact, and any other only says that the move
costs at least that much.

`apply_*` makes the move, whether it fits or not. It counts as one evaluation if nothing has been priced since the last
move. A batch whose last job moves away disappears with its maintenance. With `shrink`, a touched batch that fits a
shorter type takes it, as in the paper.
"""

import numpy as np

from pm_scheduling.operators.pricing.placing import make_placing, price_placing
from pm_scheduling.operators.pricing.pricer import settled
from pm_scheduling.operators.pricing.proposals import gap_before, one_job
from pm_scheduling.operators.pricing.restructuring import propose_retyping
from pm_scheduling.operators.pricing.trades import (
    NO_OPENING,
    Opening,
    make_departure,
    make_move,
    make_proposal,
    opening_before,
    price_departure,
    price_move,
    price_proposal,
)
from pm_scheduling.operators.toolkit.arguments import check_room, checked_gap, checked_job, checked_type, slot_of_placed
from pm_scheduling.operators.toolkit.helpers import move_helper
from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.state.effort import charge, charge_applying
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW


@move_helper
def price_insert(plan: Plan, job: int, batch: int, position: int, shrink: bool = False, limit: float = np.inf) -> float:
    """Price putting a job, placed or not, before the one now at `position` of `batch`. Its size means its end.

    shrink: give each touched batch a shorter type if one now fits, as in the paper.
    limit: a price at or above it is only a lower bound, which is much quicker to find.

    The price is the change in the objective, or infinity if the move does not fit.
    """
    slot = plan.slot_of[checked_job(plan, job)]
    gap = checked_gap(plan, batch, position)
    if slot == 0:
        return price_placing(plan, job, gap, NO_OPENING, limit)
    return price_move(plan, one_job(slot), gap_before(gap), shrink, limit)


@move_helper
def apply_insert(plan: Plan, job: int, batch: int, position: int, shrink: bool = False) -> None:
    """Make the move that `price_insert` prices with the same arguments."""
    slot = plan.slot_of[checked_job(plan, job)]
    gap = checked_gap(plan, batch, position)
    if slot == 0:
        make_placing(plan, job, gap, NO_OPENING)
    else:
        make_move(plan, one_job(slot), gap_before(gap), shrink)


@inlined
def _slots_in_order(plan: Plan, job: int, other: int) -> tuple[int, int]:
    slot = slot_of_placed(plan, job)
    other_slot = slot_of_placed(plan, other)
    return min(slot, other_slot), max(slot, other_slot)


@move_helper
def price_swap(plan: Plan, job: int, other: int, shrink: bool = False, limit: float = np.inf) -> float:
    """Price letting two jobs change places.

    job, other: their numbers, from 1.
    shrink, limit: as for `price_insert`.
    """
    earlier, later = _slots_in_order(plan, job, other)
    return price_move(plan, one_job(earlier), one_job(later), shrink, limit)


@move_helper
def apply_swap(plan: Plan, job: int, other: int, shrink: bool = False) -> None:
    """Make the move that `price_swap` prices with the same arguments."""
    earlier, later = _slots_in_order(plan, job, other)
    make_move(plan, one_job(earlier), one_job(later), shrink)


@inlined
def price_opening(plan: Plan, job: int, opening: Opening, shrink: bool, limit: float) -> float:
    """Count and price a new batch for a job, placed or not."""
    slot = plan.slot_of[job]
    if slot == 0:
        return price_placing(plan, job, 0, opening, limit)
    charge(plan, 1)
    return settled(plan, price_departure(plan, one_job(slot), gap_before(slot), opening, shrink, limit))


@inlined
def make_opening(plan: Plan, job: int, opening: Opening, shrink: bool) -> None:
    """Make the move that `price_opening` prices with the same arguments."""
    slot = plan.slot_of[job]
    if slot == 0:
        make_placing(plan, job, 0, opening)
    else:
        charge_applying(plan)
        make_departure(plan, one_job(slot), gap_before(slot), opening, shrink)


@inlined
def _checked_opening(plan: Plan, batch: int, maintenance: int) -> Opening:
    checked_type(plan, maintenance)
    if not 1 <= batch <= plan.status.n_batches:
        raise IndexError("a batch can open before batches 1 to n_batches(plan), the last meaning the end")
    check_room(plan)
    return opening_before(plan, batch, maintenance)


@move_helper
def price_open(
    plan: Plan, job: int, batch: int, maintenance: int, shrink: bool = False, limit: float = np.inf
) -> float:
    """Price giving a job, placed or not, a new batch of this type before `batch`. `n_batches(plan)` means the end.

    maintenance: the type's index.
    shrink, limit: as for `price_insert`.
    """
    opening = _checked_opening(plan, batch, maintenance)
    return price_opening(plan, checked_job(plan, job), opening, shrink, limit)


@move_helper
def apply_open(plan: Plan, job: int, batch: int, maintenance: int, shrink: bool = False) -> None:
    """Make the move that `price_open` prices with the same arguments."""
    opening = _checked_opening(plan, batch, maintenance)
    make_opening(plan, checked_job(plan, job), opening, shrink)


@inlined
def _propose_checked_retyping(plan: Plan, batch: int, maintenance: int) -> None:
    checked_type(plan, maintenance)
    if not 1 <= batch < plan.status.n_batches or plan.batches[batch].type == NEW:
        raise IndexError("only batches 1 to n_batches(plan) - 1 have a maintenance type, and no machine's first")
    propose_retyping(plan, batch, maintenance)


@move_helper
def price_retype(plan: Plan, batch: int, maintenance: int) -> float:
    """Price changing the maintenance before a batch."""
    _propose_checked_retyping(plan, batch, maintenance)
    return price_proposal(plan, np.inf)


@move_helper
def apply_retype(plan: Plan, batch: int, maintenance: int) -> None:
    """Make the move that `price_retype` prices with the same arguments."""
    _propose_checked_retyping(plan, batch, maintenance)
    make_proposal(plan)
