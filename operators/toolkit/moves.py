"""Moves of one job, and changes of type.

`price_*` returns the change in the objective, and counts as one evaluation. It is infinite if the move does not fit
the periods or the maintenance budget.
With a `limit`, a price below it is exact, and any other only says that the move costs at least that much.
`apply_*` makes the move, fitting or not. A batch whose last job moves away disappears with its maintenance.
With `shrink`, a touched batch that fits a shorter type takes it, as in the paper.
"""

import numpy as np

from pm_scheduling.operators.pricing.between import apply_retyping, price_retyping, vacancy
from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.candidates import placing, retyping, settles_general
from pm_scheduling.operators.pricing.pieces import commit as commit_candidate
from pm_scheduling.operators.pricing.placing import (
    check_room,
    price_opening,
    price_placing,
    price_settling,
    put_in,
    settles,
)
from pm_scheduling.operators.pricing.runs import apply_runs, price_runs, settled
from pm_scheduling.operators.pricing.shifts import Run, run_at
from pm_scheduling.operators.pricing.walking import STRICT, walk
from pm_scheduling.operators.toolkit.arguments import (
    checked_gap,
    checked_job,
    checked_type,
    helper,
    index,
    real,
    slot_of_placed,
)
from pm_scheduling.problems.jit.compiling import as_int, deferred, inlined, kernel
from pm_scheduling.problems.state.effort import charge, charge_applying
from pm_scheduling.problems.state.plan import ABSENT, NEW, Plan

PRICE, APPLY = False, True


@inlined
def trade(plan: Plan, x: Run, y: Run, opened: int, shrink: bool, limit: float, commit: bool) -> float:
    if not commit:
        return price_runs(plan, x, y, opened, shrink, limit)
    charge_applying(plan)
    apply_runs(plan, x, y, opened, shrink)
    return 0.0


@deferred
def conclude(plan: Plan, limit: float, commit: bool) -> float:
    """Price or make the candidate that has just been written."""
    if not commit:
        charge(plan, 1)
        return settled(plan, walk(plan, STRICT, limit))
    charge_applying(plan)
    commit_candidate(plan)
    update_incumbent(plan)
    return 0.0


@deferred
def _price_placing_general(plan: Plan, job: int, batch: int, position: int, opened: int) -> float:
    placing(plan, job, batch, position, opened, settles_general(plan))
    return conclude(plan, np.inf, PRICE)


@kernel
def place(plan: Plan, job: int, batch: int, position: int, opened: int, commit: bool) -> float:
    if commit:
        if plan.status[0].unplaced == 1:
            charge_applying(plan)
        put_in(plan, job, batch, position, opened)
        update_incumbent(plan)
        return 0.0
    if plan.terms[0].general:
        return _price_placing_general(plan, job, batch, position, opened)
    charge(plan, 1)
    if settles(plan):
        return settled(plan, price_settling(plan, job, batch, position, opened))
    if opened != ABSENT:
        return settled(plan, price_opening(plan, job, batch, opened))
    return settled(plan, price_placing(plan, job, batch, plan.batches[batch].first + position))


@kernel
def _insert(plan: Plan, job: int, batch: int, position: int, shrink: bool, limit: float, commit: bool) -> float:
    slot, gap = as_int(plan.slot_of[checked_job(plan, job)]), checked_gap(plan, batch, position)
    if slot == 0:
        return place(plan, job, batch, position, ABSENT, commit)
    return trade(plan, run_at(plan, slot, 1), Run(batch, gap, gap), ABSENT, shrink, limit, commit)


@kernel
def _swap(plan: Plan, job: int, other: int, shrink: bool, limit: float, commit: bool) -> float:
    x, y = slot_of_placed(plan, job), slot_of_placed(plan, other)
    return trade(plan, run_at(plan, min(x, y), 1), run_at(plan, max(x, y), 1), ABSENT, shrink, limit, commit)


@kernel
def _open(plan: Plan, job: int, batch: int, type_: int, shrink: bool, limit: float, commit: bool) -> float:
    checked_type(plan, type_)
    if not 1 <= batch <= plan.status[0].n_batches:
        raise IndexError("a batch can open before batches 1 to n_batches(plan), the last meaning the end")
    slot = as_int(plan.slot_of[checked_job(plan, job)])
    check_room(plan)
    if slot == 0:
        return place(plan, job, batch, 0, type_, commit)
    return trade(plan, run_at(plan, slot, 1), vacancy(plan, batch), type_, shrink, limit, commit)


@kernel
def _retype(plan: Plan, batch: int, type_: int, commit: bool) -> float:
    checked_type(plan, type_)
    if not 1 <= batch < plan.status[0].n_batches or plan.batches[batch].type == NEW:
        raise IndexError("only batches 1 to n_batches(plan) - 1 have a maintenance type, and no machine's first")
    if plan.terms[0].general:
        retyping(plan, batch, type_)
        return conclude(plan, np.inf, commit)
    if commit:
        charge_applying(plan)
        apply_retyping(plan, batch, type_)
        update_incumbent(plan)
        return 0.0
    charge(plan, 1)
    if plan.batches[batch].load > plan.types[type_].capacity:
        return np.inf
    return settled(plan, price_retyping(plan, batch, type_))


@helper
def price_insert(plan: Plan, job: int, batch: int, position: int, shrink: bool = False, limit: float = np.inf) -> float:
    """Put a job, placed or not, before the one now at `position` of `batch`; the batch's size means its end."""
    return _insert(plan, index(job), index(batch), index(position), bool(shrink), real(limit), PRICE)


@helper
def apply_insert(plan: Plan, job: int, batch: int, position: int, shrink: bool = False) -> None:
    """Make the move that `price_insert` prices."""
    _insert(plan, index(job), index(batch), index(position), bool(shrink), np.inf, APPLY)


@helper
def price_swap(plan: Plan, job: int, other: int, shrink: bool = False, limit: float = np.inf) -> float:
    """Let two jobs change places."""
    return _swap(plan, index(job), index(other), bool(shrink), real(limit), PRICE)


@helper
def apply_swap(plan: Plan, job: int, other: int, shrink: bool = False) -> None:
    """Make the move that `price_swap` prices."""
    _swap(plan, index(job), index(other), bool(shrink), np.inf, APPLY)


@helper
def price_open(
    plan: Plan, job: int, batch: int, maintenance: int, shrink: bool = False, limit: float = np.inf
) -> float:
    """Give a job, placed or not, a batch of its own of this type before `batch`; `n_batches(plan)` means the end."""
    return _open(plan, index(job), index(batch), index(maintenance), bool(shrink), real(limit), PRICE)


@helper
def apply_open(plan: Plan, job: int, batch: int, maintenance: int, shrink: bool = False) -> None:
    """Make the move that `price_open` prices."""
    _open(plan, index(job), index(batch), index(maintenance), bool(shrink), np.inf, APPLY)


@helper
def price_retype(plan: Plan, batch: int, maintenance: int) -> float:
    """Change the maintenance before a batch."""
    return _retype(plan, index(batch), index(maintenance), PRICE)


@helper
def apply_retype(plan: Plan, batch: int, maintenance: int) -> None:
    """Make the move that `price_retype` prices."""
    _retype(plan, index(batch), index(maintenance), APPLY)
