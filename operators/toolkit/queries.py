"""What an operator may ask about a plan. All of it works in plain Python and in compiled code.

Jobs are numbered from 1. Batches, positions, machines and maintenance types count from 0.
"""

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.pricing import floors
from pm_scheduling.operators.toolkit.arguments import (
    batch_record,
    checked_job,
    checked_machine,
    checked_type,
    slot_of_placed,
)
from pm_scheduling.operators.toolkit.helpers import helper, plain_helper
from pm_scheduling.problems.jit.compiling import as_int
from pm_scheduling.problems.state.fronts import measure_point
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.rules import is_barred, maintenance_of
from pm_scheduling.problems.state.timing import completion_at
from pm_scheduling.problems.state.values import objective_of, running_cost, terms_of


@plain_helper
def n_jobs(plan: Plan) -> int:
    """Return how many jobs the instance has, placed or not."""
    return len(plan.jobs) - 1


@helper
def n_batches(plan: Plan) -> int:
    """Return how many batches the plan has."""
    return plan.status.n_batches


@plain_helper
def n_types(plan: Plan) -> int:
    """Return how many maintenance types the instance has."""
    return plan.types.shape[1] - 2


@plain_helper
def objective(plan: Plan) -> float:
    """Return what is being minimised, over the placed jobs. Over the maintenance budget it has a large penalty."""
    return objective_of(plan)


@plain_helper
def objectives(plan: Plan) -> NDArray[np.float64]:
    """Return the plan's value for each of the problem's `objectives`, as a new array. No weights or penalty apply."""
    measure_point(plan)
    return plan.point.copy()


@plain_helper
def tardiness(plan: Plan) -> float:
    """Return the plan's total weighted tardiness, whatever the objective."""
    return terms_of(plan)[0]


@helper
def noise(plan: Plan) -> float:
    """Return the largest change of the objective that may be mere rounding. A smaller price is given as 0."""
    return plan.status.noise


@helper
def batch_size(plan: Plan, batch: int) -> int:
    """Return how many jobs a batch holds."""
    record = batch_record(plan, batch)
    return record.stop - record.first


@helper
def batch_type(plan: Plan, batch: int) -> int:
    """Return the maintenance before a batch, as an index into `instance.maintenance`, or -1 for a machine's first."""
    return batch_record(plan, batch).type


@helper
def batch_cost(plan: Plan, batch: int) -> float:
    """Return what a batch's jobs and setups add to the objective, apart from the makespan and the largest tardiness."""
    return batch_record(plan, batch).cost


@helper
def most_to_gain(plan: Plan, batch: int) -> float:
    """Return an upper bound on what another order of a batch's jobs can gain.

    In the paper's model it is the batch's cost. It is larger if the batch decides the makespan, or can move later ones.
    """
    record = batch_record(plan, batch)
    return floors.most_to_gain(plan, record) if plan.terms.independent_batches else running_cost(plan)


@helper
def idle_time(plan: Plan, batch: int) -> float:
    """Return a batch's period minus its load. It is negative if the batch is overfull."""
    record = batch_record(plan, batch)
    if record.load >= plan.terms.barred:
        return -np.inf
    return plan.types[record.row, record.type].period - record.load


@helper
def job_at(plan: Plan, batch: int, position: int) -> int:
    """Return the job at a position of a batch."""
    record = batch_record(plan, batch)
    if not 0 <= position < record.stop - record.first:
        raise IndexError("no such position: they run from 0 to batch_size(plan, batch) - 1")
    return as_int(plan.slots[record.first + position].job)


@helper
def locate(plan: Plan, job: int) -> tuple[int, int]:
    """Return a job's batch, and its position there."""
    slot = slot_of_placed(plan, job)
    batch = as_int(plan.slots[slot].batch)
    return batch, slot - plan.batches[batch].first


@helper
def completion(plan: Plan, job: int) -> float:
    """Return when a job ends."""
    return completion_at(plan, slot_of_placed(plan, job))


@helper
def lateness(plan: Plan, job: int) -> float:
    """Return a job's completion time minus its due date. It is negative for an early job."""
    return completion_at(plan, slot_of_placed(plan, job)) - plan.jobs[job].stated_due


@helper
def release(plan: Plan, job: int) -> float:
    """Return when a job may start."""
    return plan.jobs[checked_job(plan, job)].release


@plain_helper
def maintenance_left(plan: Plan) -> float:
    """Return the maintenance budget minus the cost of the plan's maintenance. It is infinite without a budget."""
    return float(plan.terms["stated_budget"] - plan.status["spending"])


@helper
def job_data(plan: Plan, job: int) -> tuple[float, float, float]:
    """Return a job's processing time, due date and weight. Of distinct machines, the time is the quickest one's."""
    record = plan.jobs[checked_job(plan, job)]
    return record.processing, record.stated_due, record.stated_weight


@helper
def processing_time(plan: Plan, job: int, machine: int = 0) -> float:
    """Return a job's processing time on a machine. It is infinite if the job cannot run there."""
    if is_barred(plan, checked_machine(plan, machine), checked_job(plan, job)):
        return np.inf
    return plan.times[plan.machines[machine].row, job].processing


@helper
def type_data(plan: Plan, maintenance: int, machine: int = 0) -> tuple[float, float, float]:
    """Return the duration, the period and the cost of a maintenance type on a machine."""
    record = maintenance_of(plan, checked_machine(plan, machine), checked_type(plan, maintenance))
    return record.duration, record.period, record.cost


@helper
def setup_time(plan: Plan, before: int, after: int, machine: int = 0) -> float:
    """Return the setup between two jobs on a machine. Job 0 stands for maintenance.

    before, after: their numbers, in that order.
    """
    if min(before, after) < 0 or max(before, after) >= len(plan.jobs):
        raise IndexError("no such job: they run from 1 to n_jobs(plan), and 0 is maintenance")
    first_row = plan.machines[checked_machine(plan, machine)].setups
    if before == after:
        return 0.0
    return plan.setup[first_row + plan.jobs[before].family, plan.jobs[after].family]
