"""Moves of adjacent jobs and of whole batches. Prices and their options are as in `moves`."""

import numpy as np

from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.candidates import moving_batch
from pm_scheduling.operators.pricing.reordering import apply_reordering, price_reordering
from pm_scheduling.operators.pricing.runs import settled
from pm_scheduling.operators.pricing.shifts import Run, run_at
from pm_scheduling.operators.toolkit.arguments import checked_batch, checked_gap, helper, index, real, slot_of_placed
from pm_scheduling.operators.toolkit.moves import APPLY, PRICE, conclude, trade
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.state.effort import charge, charge_applying
from pm_scheduling.problems.state.plan import ABSENT, NEW, Plan


@inlined
def _checked_block(plan: Plan, job: int, length: int) -> Run:
    block = run_at(plan, slot_of_placed(plan, job), length)
    if length < 1:
        raise ValueError("a block's length must be at least 1")
    if block.stop > plan.batches[block.batch].stop:
        raise IndexError("the block runs past the end of its batch")
    return block


@kernel
def _block(
    plan: Plan, job: int, length: int, batch: int, position: int, shrink: bool, limit: float, commit: bool
) -> float:
    block, gap = _checked_block(plan, job, length), checked_gap(plan, batch, position)
    if block.first < gap < block.stop:
        raise ValueError("the position lies inside the block")
    return trade(plan, block, Run(batch, gap, gap), ABSENT, shrink, limit, commit)


@kernel
def _block_swap(
    plan: Plan, job: int, length: int, other: int, other_length: int, shrink: bool, limit: float, commit: bool
) -> float:
    x, y = _checked_block(plan, job, length), _checked_block(plan, other, other_length)
    if y.first < x.first:
        x, y = y, x
    if y.first < x.stop:
        raise ValueError("the two blocks overlap")
    return trade(plan, x, y, ABSENT, shrink, limit, commit)


@kernel
def _batch_move(plan: Plan, batch: int, before: int, commit: bool) -> float:
    checked_batch(plan, batch)
    if not 0 <= before <= plan.status[0].n_batches:
        raise IndexError("a batch can go before batches 0 to n_batches(plan), the last meaning the end")
    target = before - (before > batch)
    if plan.terms[0].general:
        changes_machine = before == batch > 0 and plan.batches[batch].type == NEW
        if len(plan.types) > 2 and (target != batch or changes_machine):
            moving_batch(plan, batch, before)
            return conclude(plan, np.inf, commit)
        target = batch  # without maintenance, batches are machines, whose order means nothing
    if not commit:
        charge(plan, 1)
        return 0.0 if target == batch else settled(plan, price_reordering(plan, batch, target))
    if target != batch:
        charge_applying(plan)
        apply_reordering(plan, batch, target)
        update_incumbent(plan)
    return 0.0


@helper
def price_block(
    plan: Plan, job: int, length: int, batch: int, position: int, shrink: bool = False, limit: float = np.inf
) -> float:
    """Put the `length` jobs that start with `job` before the one now at `position` of `batch`."""
    return _block(plan, index(job), index(length), index(batch), index(position), bool(shrink), real(limit), PRICE)


@helper
def apply_block(plan: Plan, job: int, length: int, batch: int, position: int, shrink: bool = False) -> None:
    """Make the move that `price_block` prices."""
    _block(plan, index(job), index(length), index(batch), index(position), bool(shrink), np.inf, APPLY)


@helper
def price_block_swap(
    plan: Plan, job: int, length: int, other: int, other_length: int, shrink: bool = False, limit: float = np.inf
) -> float:
    """Let the blocks that start with `job` and with `other` change places."""
    return _block_swap(
        plan, index(job), index(length), index(other), index(other_length), bool(shrink), real(limit), PRICE
    )


@helper
def apply_block_swap(plan: Plan, job: int, length: int, other: int, other_length: int, shrink: bool = False) -> None:
    """Make the move that `price_block_swap` prices."""
    _block_swap(plan, index(job), index(length), index(other), index(other_length), bool(shrink), np.inf, APPLY)


@helper
def price_batch_move(plan: Plan, batch: int, before: int) -> float:
    """Put a batch, with its maintenance, before batch `before`; `n_batches(plan)` means the end.

    If another batch becomes the first, the old first batch takes over its maintenance. With parallel machines
    it joins the machine of batch `before - 1`.
    """
    return _batch_move(plan, index(batch), index(before), PRICE)


@helper
def apply_batch_move(plan: Plan, batch: int, before: int) -> None:
    """Make the move that `price_batch_move` prices."""
    _batch_move(plan, index(batch), index(before), APPLY)
