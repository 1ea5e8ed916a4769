"""Moves of adjacent jobs and of whole batches. Prices and their options are as in `moves`."""

import numpy as np

from pm_scheduling.operators.pricing.proposals import Piece, begin, gap_before
from pm_scheduling.operators.pricing.restructuring import propose_batch_move
from pm_scheduling.operators.pricing.trades import make_move, make_proposal, price_move, price_proposal
from pm_scheduling.operators.toolkit.arguments import batch_record, checked_gap, slot_of_placed
from pm_scheduling.operators.toolkit.helpers import move_helper
from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW
from pm_scheduling.problems.state.rules import type_count


@inlined
def _checked_block(plan: Plan, job: int, length: int) -> Piece:
    first = slot_of_placed(plan, job)
    if length < 1:
        raise ValueError("a block's length must be at least 1")
    if first + length > plan.batches[plan.slots[first].batch].stop:
        raise IndexError("the block runs past the end of its batch")
    return Piece(first, first + length)


@inlined
def _block_and_gap(plan: Plan, job: int, length: int, batch: int, position: int) -> tuple[Piece, Piece]:
    block = _checked_block(plan, job, length)
    gap = checked_gap(plan, batch, position)
    if block.first < gap < block.stop:
        raise ValueError("the position lies inside the block")
    return block, gap_before(gap)


@move_helper
def price_block(
    plan: Plan, job: int, length: int, batch: int, position: int, shrink: bool = False, limit: float = np.inf
) -> float:
    """Price putting the `length` jobs that start with `job` before the one now at `position` of `batch`.

    shrink, limit: as for `price_insert`.
    """
    block, gap = _block_and_gap(plan, job, length, batch, position)
    return price_move(plan, block, gap, shrink, limit)


@move_helper
def apply_block(plan: Plan, job: int, length: int, batch: int, position: int, shrink: bool = False) -> None:
    """Make the move that `price_block` prices with the same arguments."""
    block, gap = _block_and_gap(plan, job, length, batch, position)
    make_move(plan, block, gap, shrink)


@inlined
def _blocks_in_order(plan: Plan, job: int, length: int, other: int, other_length: int) -> tuple[Piece, Piece]:
    earlier = _checked_block(plan, job, length)
    later = _checked_block(plan, other, other_length)
    if later.first < earlier.first:
        earlier, later = later, earlier
    if later.first < earlier.stop:
        raise ValueError("the two blocks overlap")
    return earlier, later


@move_helper
def price_block_swap(
    plan: Plan, job: int, length: int, other: int, other_length: int, shrink: bool = False, limit: float = np.inf
) -> float:
    """Price letting the blocks that start with `job` and with `other` change places.

    length, other_length: how many jobs each block has.
    shrink, limit: as for `price_insert`.
    """
    earlier, later = _blocks_in_order(plan, job, length, other, other_length)
    return price_move(plan, earlier, later, shrink, limit)


@move_helper
def apply_block_swap(plan: Plan, job: int, length: int, other: int, other_length: int, shrink: bool = False) -> None:
    """Make the move that `price_block_swap` prices with the same arguments."""
    earlier, later = _blocks_in_order(plan, job, length, other, other_length)
    make_move(plan, earlier, later, shrink)


@inlined
def _propose_checked_batch_move(plan: Plan, batch: int, before: int) -> None:
    begins_machine = batch_record(plan, batch).type == NEW
    if not 0 <= before <= plan.status.n_batches:
        raise IndexError("a batch can go before batches 0 to n_batches(plan), the last meaning the end")
    joins_previous_machine = begins_machine and before == batch > 0
    stays = before in (batch, batch + 1) and not joins_previous_machine
    if stays or type_count(plan) == 0:  # without maintenance each machine has just one batch
        begin(plan)
    else:
        propose_batch_move(plan, batch, before)


@move_helper
def price_batch_move(plan: Plan, batch: int, before: int) -> float:
    """Price putting a batch, with its maintenance, before batch `before`. `n_batches(plan)` means the end.

    If another batch becomes the first, the old first batch takes over its maintenance. With parallel machines
    it joins the machine of batch `before - 1`.
    """
    _propose_checked_batch_move(plan, batch, before)
    return price_proposal(plan, np.inf)


@move_helper
def apply_batch_move(plan: Plan, batch: int, before: int) -> None:
    """Make the move that `price_batch_move` prices with the same arguments."""
    _propose_checked_batch_move(plan, batch, before)
    make_proposal(plan)
