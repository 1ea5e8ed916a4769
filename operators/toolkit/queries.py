"""What an operator may ask about a plan. All of it works in plain Python and under `numba.njit`.

Jobs are numbered from 1. Batches, positions and maintenance types count from 0.
"""

from numba.extending import register_jitable

from pm_scheduling.problems.plan import Plan, Record
from pm_scheduling.problems.timing import total_tardiness


@register_jitable
def n_jobs(plan: Plan) -> int:
    return len(plan.jobs) - 1


@register_jitable
def n_batches(plan: Plan) -> int:
    return int(plan.status[0]["n_batches"])


@register_jitable
def n_types(plan: Plan) -> int:
    """How many maintenance types the instance has."""
    return len(plan.kinds) - 2


@register_jitable
def tardiness(plan: Plan) -> float:
    """The plan's total weighted tardiness."""
    return total_tardiness(plan)


@register_jitable
def batch_record(plan: Plan, batch: int) -> Record:
    if not 0 <= batch < n_batches(plan):
        raise IndexError("no such batch: they run from 0 to n_batches(plan) - 1")
    return plan.batches[batch]


@register_jitable
def checked_job(plan: Plan, job: int) -> int:
    if not 1 <= job <= n_jobs(plan):
        raise IndexError("no such job: they run from 1 to n_jobs(plan)")
    return job


@register_jitable
def batch_size(plan: Plan, batch: int) -> int:
    record = batch_record(plan, batch)
    return int(record["stop"] - record["first"])


@register_jitable
def batch_type(plan: Plan, batch: int) -> int:
    """The maintenance before a batch, as an index into `instance.maintenance`; -1 for the first batch."""
    return int(batch_record(plan, batch)["kind"])


@register_jitable
def idle_time(plan: Plan, batch: int) -> float:
    record = batch_record(plan, batch)
    return float(plan.kinds[record["kind"]]["period"] - record["load"])


@register_jitable
def job_at(plan: Plan, batch: int, position: int) -> int:
    if not 0 <= position < batch_size(plan, batch):
        raise IndexError("no such position: they run from 0 to batch_size(plan, batch) - 1")
    return int(plan.slots[plan.batches[batch]["first"] + position]["job"])


@register_jitable
def locate(plan: Plan, job: int) -> tuple[int, int]:
    """A job's batch, and its position there."""
    slot = plan.slot_of[checked_job(plan, job)]
    batch = int(plan.slots[slot]["batch"])
    return batch, int(slot - plan.batches[batch]["first"])


@register_jitable
def lateness(plan: Plan, job: int) -> float:
    """Completion time minus due date: negative for an early job."""
    return float(plan.slots[plan.slot_of[checked_job(plan, job)]]["lateness"])


@register_jitable
def job_data(plan: Plan, job: int) -> tuple[float, float, float]:
    """A job's processing time, due date and weight."""
    record = plan.jobs[checked_job(plan, job)]
    return float(record["processing"]), float(record["due"]), float(record["weight"])


@register_jitable
def setup_time(plan: Plan, before: int, after: int) -> float:
    """The setup between two jobs; 0 stands for maintenance."""
    if min(before, after) < 0 or max(before, after) > n_jobs(plan):
        raise IndexError("no such job: they run from 1 to n_jobs(plan), and 0 is maintenance")
    return float(plan.setup[before, after])
