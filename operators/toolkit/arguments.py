"""The checks on a helper's arguments. Kernels do not check bounds, so nothing may get past these."""

from pm_scheduling.operators.pricing.committing import NO_ROOM
from pm_scheduling.operators.pricing.restructuring import has_room_for_batch
from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.rules import type_count


@inlined
def checked_job(plan: Plan, job: int) -> int:
    if not 1 <= job < len(plan.jobs):
        raise IndexError("no such job: they run from 1 to n_jobs(plan)")
    return job


@inlined
def slot_of_placed(plan: Plan, job: int) -> int:
    slot = plan.slot_of[checked_job(plan, job)]
    if slot == 0:
        raise ValueError("the job is unplaced, and this needs a placed one")
    return slot


@inlined
def checked_unplaced(plan: Plan, job: int) -> int:
    if plan.slot_of[checked_job(plan, job)] != 0:
        raise ValueError("the job is placed, and this needs an unplaced one")
    return job


@inlined
def checked_batch(plan: Plan, batch: int) -> int:
    if not 0 <= batch < plan.status.n_batches:
        raise IndexError("no such batch: they run from 0 to n_batches(plan) - 1")
    return batch


@inlined
def batch_record(plan: Plan, batch: int) -> Record:
    return plan.batches[checked_batch(plan, batch)]


@inlined
def checked_type(plan: Plan, maintenance: int) -> int:
    if not 0 <= maintenance < type_count(plan):
        raise IndexError("no such maintenance type: they run from 0 to n_types(plan) - 1")
    return maintenance


@inlined
def checked_machine(plan: Plan, machine: int) -> int:
    if not 0 <= machine < len(plan.machines):
        raise IndexError("no such machine: they run from 0 to n_machines(plan) - 1")
    return machine


@inlined
def checked_gap(plan: Plan, batch: int, position: int) -> int:
    """Return the slot before which a position lies."""
    record = batch_record(plan, batch)
    if not 0 <= position <= record.stop - record.first:
        raise IndexError("no such position: they run from 0 to batch_size(plan, batch)")
    return record.first + position


@inlined
def check_room(plan: Plan) -> None:
    """Raise an error if the plan cannot hold another batch."""
    if not has_room_for_batch(plan):
        raise ValueError(NO_ROOM)
