"""Parallel machines. They count from 0 and follow one another in a plan, so all other moves work across them."""

import numpy as np

from pm_scheduling.operators.pricing.restructuring import first_idle_machine, propose_tail_swap
from pm_scheduling.operators.pricing.trades import idle_machine, make_proposal, price_proposal
from pm_scheduling.operators.toolkit.arguments import (
    check_room,
    checked_gap,
    checked_job,
    checked_machine,
    slot_of_placed,
)
from pm_scheduling.operators.toolkit.helpers import helper, move_helper, plain_helper
from pm_scheduling.operators.toolkit.moves import make_opening, price_opening
from pm_scheduling.problems.jit.compiling import as_int, inlined, inlined_kernel
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import Plan


@plain_helper
def n_machines(plan: Plan) -> int:
    """Return the number of machines, idle or not. Of identical ones it counts no more than there are jobs."""
    return len(plan.machines)


@helper
def machine_of(plan: Plan, job: int) -> int:
    """Return the machine that a job is on. When one of identical machines becomes idle, those after it move up."""
    return as_int(plan.slots[slot_of_placed(plan, job)].machine)


@inlined_kernel
def _first_and_stop(plan: Plan, machine: int) -> tuple[int, int]:
    return plan.first_batch[checked_machine(plan, machine)], plan.first_batch[machine + 1]


@plain_helper
def machine_batches(plan: Plan, machine: int) -> range:
    """Return the range of a machine's batches. It is empty for an idle machine."""
    first, stop = _first_and_stop(plan, machine)
    return range(first, stop)


@inlined
def _propose_checked_tail_swap(plan: Plan, batch: int, position: int, other: int, other_position: int) -> None:
    gap = checked_gap(plan, batch, position)
    other_gap = checked_gap(plan, other, other_position)
    if plan.batches[batch].machine == plan.batches[other].machine:
        raise ValueError("the two batches are on one machine, and tails are exchanged between two")
    propose_tail_swap(plan, min(gap, other_gap), max(gap, other_gap))


@move_helper
def price_tail_swap(
    plan: Plan, batch: int, position: int, other: int, other_position: int, limit: float = np.inf
) -> float:
    """Price letting two machines exchange all that they do from these positions on, later batches included.

    batch, position, other, other_position: where the two tails begin.
    limit: as for `price_insert`.
    """
    _propose_checked_tail_swap(plan, batch, position, other, other_position)
    return price_proposal(plan, limit)


@move_helper
def apply_tail_swap(plan: Plan, batch: int, position: int, other: int, other_position: int) -> None:
    """Make the move that `price_tail_swap` prices with the same arguments."""
    _propose_checked_tail_swap(plan, batch, position, other, other_position)
    make_proposal(plan)


@inlined
def _idle_or_none(plan: Plan, machine: int) -> int:
    """Return the machine if it is idle, or for -1 the first that is. Return -1 if there is none."""
    if machine == -1:
        return first_idle_machine(plan)
    is_idle = plan.first_batch[checked_machine(plan, machine)] == plan.first_batch[machine + 1]
    return machine if is_idle else -1


@move_helper
def price_new_machine(plan: Plan, job: int, limit: float = np.inf, machine: int = -1) -> float:
    """Price putting a job, placed or not, on an idle machine, by default the first. It is infinite if there is none.

    limit: as for `price_insert`.
    """
    checked_job(plan, job)
    machine = _idle_or_none(plan, machine)
    if machine < 0:
        charge(plan, 1)
        return np.inf
    check_room(plan)
    return price_opening(plan, job, idle_machine(plan, machine), False, limit)


@move_helper
def apply_new_machine(plan: Plan, job: int, machine: int = -1) -> None:
    """Make the move that `price_new_machine` prices with the same arguments."""
    checked_job(plan, job)
    if machine != -1 and _idle_or_none(plan, machine) < 0:
        raise ValueError("that machine is not idle")
    machine = _idle_or_none(plan, machine)
    if machine < 0:
        raise ValueError("no machine is idle")
    check_room(plan)
    make_opening(plan, job, idle_machine(plan, machine), False)
