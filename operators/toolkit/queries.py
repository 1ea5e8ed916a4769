"""What an operator may ask about a plan. All of it works in plain Python and under `numba.njit`.

Jobs are numbered from 1. Batches, positions and maintenance types count from 0.
"""

from pm_scheduling.operators.toolkit.arguments import batch_record, checked_job, helper, index, slot_of_placed
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.timing import objective_of, terms_of


@helper
def n_jobs(plan: Plan) -> int:
    """How many jobs the instance has, placed or not."""
    return len(plan.jobs) - 1


@helper
def n_batches(plan: Plan) -> int:
    """How many batches the plan has."""
    return int(plan.status[0]["n_batches"])


@helper
def n_types(plan: Plan) -> int:
    """How many maintenance types the instance has."""
    return len(plan.types) - 2


@helper
def objective(plan: Plan) -> float:
    """What is being minimised, over the placed jobs. Over the maintenance budget it has a large penalty."""
    return objective_of(plan)


@helper
def tardiness(plan: Plan) -> float:
    """The plan's total weighted tardiness, whatever the objective."""
    return terms_of(plan)[0]


@helper
def batch_size(plan: Plan, batch: int) -> int:
    """How many jobs a batch holds."""
    record = batch_record(plan, batch)
    return int(record["stop"] - record["first"])


@helper
def batch_type(plan: Plan, batch: int) -> int:
    """The maintenance before a batch, as an index into `instance.maintenance`; -1 for a machine's first."""
    return int(batch_record(plan, batch)["type"])


@helper
def idle_time(plan: Plan, batch: int) -> float:
    """A batch's period minus its load; negative if it is overfull."""
    record = batch_record(plan, batch)
    return float(plan.types[record["type"]]["period"] - record["load"])


@helper
def job_at(plan: Plan, batch: int, position: int) -> int:
    """The job at a position of a batch."""
    position = index(position)
    if not 0 <= position < batch_size(plan, batch):
        raise IndexError("no such position: they run from 0 to batch_size(plan, batch) - 1")
    return int(plan.slots[batch_record(plan, batch)["first"] + position]["job"])


@helper
def locate(plan: Plan, job: int) -> tuple[int, int]:
    """A job's batch, and its position there."""
    slot = slot_of_placed(plan, job)
    batch = int(plan.slots[slot]["batch"])
    return batch, int(slot - plan.batches[batch]["first"])


@helper
def completion(plan: Plan, job: int) -> float:
    """When a job ends."""
    slot = plan.slots[slot_of_placed(plan, job)]
    return float(plan.batches[slot["batch"]]["start"] + (slot["finish"] + slot["waited"]))


@helper
def lateness(plan: Plan, job: int) -> float:
    """Completion time minus due date: negative for an early job."""
    return completion(plan, job) - float(plan.jobs[checked_job(plan, job)]["stated_due"])


@helper
def release(plan: Plan, job: int) -> float:
    """When a job may start."""
    return float(plan.jobs[checked_job(plan, job)]["release"])


@helper
def maintenance_left(plan: Plan) -> float:
    """The maintenance budget minus the cost of the plan's maintenance; infinite without a budget."""
    return float(plan.terms[0]["stated_budget"] - plan.status[0]["spending"])


@helper
def job_data(plan: Plan, job: int) -> tuple[float, float, float]:
    """A job's processing time, due date and weight."""
    record = plan.jobs[checked_job(plan, job)]
    return float(record["processing"]), float(record["stated_due"]), float(record["stated_weight"])


@helper
def setup_time(plan: Plan, before: int, after: int) -> float:
    """The setup between two jobs; 0 stands for maintenance."""
    before, after = index(before), index(after)
    if min(before, after) < 0 or max(before, after) > n_jobs(plan):
        raise IndexError("no such job: they run from 1 to n_jobs(plan), and 0 is maintenance")
    return float(plan.setup[plan.jobs[before]["family"], plan.jobs[after]["family"]]) * (before != after)
