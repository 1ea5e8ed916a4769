"""The moves that an operator may price and make, in plain Python or under `numba.njit`.

`price_*` returns the change in tardiness, infinite if the move does not fit, and counts as one
evaluation. `apply_*` makes the move, fitting or not. A batch that loses its last job disappears with
its maintenance. With `shrink`, a touched batch that fits a shorter type takes it, as in the paper.
"""

import numpy as np
from numba.extending import register_jitable

from pm_scheduling.operators.pricing.between import (
    apply_exchange,
    apply_retyping,
    exchange,
    price_exchange,
    price_retyping,
    splice_fits,
    vacancy,
)
from pm_scheduling.operators.pricing.meter import charge
from pm_scheduling.operators.pricing.shifts import Run, run_at
from pm_scheduling.operators.pricing.within import apply_shuffle, price_shuffle, relocation, shuffle, shuffle_fits
from pm_scheduling.problems.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.plan import ABSENT, NEW, Plan

_PRICE, _APPLY = False, True


@inlined
def _job_run(plan: Plan, job: int) -> Run:
    if not 1 <= job < len(plan.jobs):
        raise IndexError("no such job: they run from 1 to n_jobs(plan)")
    return run_at(plan, as_int(plan.slot_of[job]), 1)


@inlined
def _check_type(plan: Plan, kind: int) -> None:
    if not 0 <= kind < len(plan.kinds) - 2:
        raise IndexError("no such maintenance type: they run from 0 to n_types(plan) - 1")


@inlined
def _settled(plan: Plan, change: float) -> float:
    """Rounding is reported as no change, so that `change < 0` cannot send a descent in circles."""
    return 0.0 if abs(change) <= plan.status[0].noise else change


@subroutine
def _move(plan: Plan, x: Run, y: Run, opened: int, shrink: bool, commit: bool) -> float:
    """x is one job. y is a later job, a gap, or the vacancy, which then gets the kind `opened`."""
    charge(plan, 0 if commit else 1)
    if x.batch != y.batch:
        move = exchange(plan, x, y, shrink)
        kind_y = move.kind_y if opened == ABSENT or move.kind_y == NEW else opened
        if commit:
            apply_exchange(plan, x, y, move.kind_x, kind_y)
            return 0.0
        if not (move.fits and splice_fits(plan, move.y, kind_y)):
            return np.inf
        return _settled(plan, price_exchange(plan, move.x, move.y, move.kind_x, kind_y, np.inf))
    if x.first <= y.first and y.stop <= x.stop:
        return 0.0
    inner = shuffle(plan, x, y) if y.stop > y.first else relocation(plan, x, y.first)
    if commit:
        apply_shuffle(plan, inner.left, inner.right)
        return 0.0
    return _settled(plan, price_shuffle(plan, inner, np.inf)) if shuffle_fits(plan, inner) else np.inf


@kernel
def _insert(plan: Plan, job: int, batch: int, position: int, shrink: bool, commit: bool) -> float:
    source = _job_run(plan, job)
    if not 0 <= batch < plan.status[0].n_batches:
        raise IndexError("no such batch: they run from 0 to n_batches(plan) - 1")
    gap = plan.batches[batch].first + position
    if position < 0 or gap > plan.batches[batch].stop:
        raise IndexError("no such position: they run from 0 to batch_size(plan, batch)")
    return _move(plan, source, Run(batch, gap, gap), as_int(ABSENT), shrink, commit)


@kernel
def _swap(plan: Plan, job: int, other: int, shrink: bool, commit: bool) -> float:
    x, y = _job_run(plan, job), _job_run(plan, other)
    if y.first < x.first:
        x, y = y, x
    return _move(plan, x, y, as_int(ABSENT), shrink, commit)


@kernel
def _open(plan: Plan, job: int, batch: int, kind: int, shrink: bool, commit: bool) -> float:
    _check_type(plan, kind)
    if not 1 <= batch <= plan.status[0].n_batches:
        raise IndexError("a batch can open before batches 1 to n_batches(plan), the last meaning the end")
    return _move(plan, _job_run(plan, job), vacancy(plan, batch), kind, shrink, commit)


@kernel
def _retype(plan: Plan, batch: int, kind: int, commit: bool) -> float:
    _check_type(plan, kind)
    if not 1 <= batch < plan.status[0].n_batches:
        raise IndexError("only batches 1 to n_batches(plan) - 1 have a maintenance type")
    if commit:
        apply_retyping(plan, batch, kind)
        return 0.0
    charge(plan, 1)
    if plan.batches[batch].load > plan.kinds[kind].capacity:
        return np.inf
    return _settled(plan, price_retyping(plan, batch, kind))


@register_jitable
def _index(index: int) -> int:
    """Any kind of integer as the one kind that the kernels are compiled for."""
    if int(index) != index:
        raise TypeError("jobs, batches, positions and types are whole numbers")
    return int(index) + 0


@register_jitable
def price_insert(plan: Plan, job: int, batch: int, position: int, shrink: bool = False) -> float:
    """Put a job before the one now at `position` of `batch`; the batch's size means its end."""
    return _insert(plan, _index(job), _index(batch), _index(position), bool(shrink), _PRICE)


@register_jitable
def apply_insert(plan: Plan, job: int, batch: int, position: int, shrink: bool = False) -> None:
    _insert(plan, _index(job), _index(batch), _index(position), bool(shrink), _APPLY)


@register_jitable
def price_swap(plan: Plan, job: int, other: int, shrink: bool = False) -> float:
    """Let two jobs change places."""
    return _swap(plan, _index(job), _index(other), bool(shrink), _PRICE)


@register_jitable
def apply_swap(plan: Plan, job: int, other: int, shrink: bool = False) -> None:
    _swap(plan, _index(job), _index(other), bool(shrink), _APPLY)


@register_jitable
def price_open(plan: Plan, job: int, batch: int, maintenance: int, shrink: bool = False) -> float:
    """Give a job a batch of its own, of this type, before `batch`; `n_batches(plan)` means the end."""
    return _open(plan, _index(job), _index(batch), _index(maintenance), bool(shrink), _PRICE)


@register_jitable
def apply_open(plan: Plan, job: int, batch: int, maintenance: int, shrink: bool = False) -> None:
    _open(plan, _index(job), _index(batch), _index(maintenance), bool(shrink), _APPLY)


@register_jitable
def price_retype(plan: Plan, batch: int, maintenance: int) -> float:
    """Change the maintenance before a batch."""
    return _retype(plan, _index(batch), _index(maintenance), _PRICE)


@register_jitable
def apply_retype(plan: Plan, batch: int, maintenance: int) -> None:
    _retype(plan, _index(batch), _index(maintenance), _APPLY)
