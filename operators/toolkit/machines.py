"""Parallel machines. They count from 0 and follow one another in a plan, so all other moves work across them."""

import numpy as np

from pm_scheduling.operators.pricing.between import vacancy
from pm_scheduling.operators.pricing.candidates import exchanging_tails, has_idle_machine
from pm_scheduling.operators.pricing.placing import check_room
from pm_scheduling.operators.pricing.shifts import run_at
from pm_scheduling.operators.toolkit.arguments import checked_gap, checked_job, helper, index, real, slot_of_placed
from pm_scheduling.operators.toolkit.moves import APPLY, PRICE, conclude, place, trade
from pm_scheduling.problems.jit.compiling import as_int, kernel
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import NEW, Plan


@kernel
def machine_of_batch(plan: Plan, b: int) -> int:
    machine = -1
    for batch in plan.batches[: b + 1]:
        machine += batch.type == NEW
    return machine


@kernel
def _first_batch(plan: Plan, machine: int) -> int:
    for b in range(plan.status[0].n_batches):
        machine -= plan.batches[b].type == NEW
        if machine < 0:
            return b
    return plan.status[0].n_batches


@kernel
def _tails(plan: Plan, batch: int, position: int, other: int, other_position: int, limit: float, commit: bool) -> float:
    gaps = checked_gap(plan, batch, position), checked_gap(plan, other, other_position)
    if machine_of_batch(plan, batch) == machine_of_batch(plan, other):
        raise ValueError("the two batches are on one machine, and tails are exchanged between two")
    exchanging_tails(plan, min(gaps), max(gaps))
    return conclude(plan, limit, commit)


@kernel
def _new_machine(plan: Plan, job: int, limit: float, commit: bool) -> float:
    slot, end = as_int(plan.slot_of[checked_job(plan, job)]), plan.status[0].n_batches
    if not has_idle_machine(plan):
        if commit:
            raise ValueError("no machine is idle")
        charge(plan, 1)
        return np.inf
    check_room(plan)
    if slot == 0:
        return place(plan, job, end, 0, NEW, commit)
    return trade(plan, run_at(plan, slot, 1), vacancy(plan, end), NEW, False, limit, commit)


@helper
def n_machines(plan: Plan) -> int:
    """How many machines the instance has, idle or not, but no more than it has jobs."""
    return int(plan.terms[0]["machines"])


@helper
def machine_of(plan: Plan, job: int) -> int:
    """The machine that a job is on. When one becomes idle, those after it move up."""
    return machine_of_batch(plan, int(plan.slots[slot_of_placed(plan, job)]["batch"]))


@helper
def machine_batches(plan: Plan, machine: int) -> range:
    """The range of a machine's batches. It is empty for the idle machines, which come last."""
    machine = index(machine)
    if not 0 <= machine < n_machines(plan):
        raise IndexError("no such machine: they run from 0 to n_machines(plan) - 1")
    return range(_first_batch(plan, machine), _first_batch(plan, machine + 1))


@helper
def price_tail_swap(
    plan: Plan, batch: int, position: int, other: int, other_position: int, limit: float = np.inf
) -> float:
    """Let two machines exchange all that they do from these positions on, later batches included."""
    return _tails(plan, index(batch), index(position), index(other), index(other_position), real(limit), PRICE)


@helper
def apply_tail_swap(plan: Plan, batch: int, position: int, other: int, other_position: int) -> None:
    """Make the move that `price_tail_swap` prices."""
    _tails(plan, index(batch), index(position), index(other), index(other_position), np.inf, APPLY)


@helper
def price_new_machine(plan: Plan, job: int, limit: float = np.inf) -> float:
    """Put a job, placed or not, on an idle machine. The price is infinite if there is none."""
    return _new_machine(plan, index(job), real(limit), PRICE)


@helper
def apply_new_machine(plan: Plan, job: int) -> None:
    """Make the move that `price_new_machine` prices."""
    _new_machine(plan, index(job), np.inf, APPLY)
