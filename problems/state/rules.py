"""The rules of the model, for kernels. `Schedule` states them again in plain Python, and so checks every answer.

In a batch that starts at S, with age = waited = 0, each job j that follows job i does

    age   += setup(i, j)
    waited = max(waited, release_j − S − age)
    age   += duration(j, position, age)             its processing time, unless the user has a function

and completes at S + age + waited. The paper's model never waits, so its kernels need only the first four rules here.
"""

import numpy as np

from pm_scheduling.problems.jit.compiling import inlined, subroutine
from pm_scheduling.problems.jit.linking import call_at
from pm_scheduling.problems.jit.native import call_back
from pm_scheduling.problems.model.functions import A_HAIR_LATER, LARGEST_VALUE
from pm_scheduling.problems.model.objective import LATE_TOLERANCE
from pm_scheduling.problems.state.plan import NEW, Plan, Record


@inlined
def setup_between(plan: Plan, before: int, after: int) -> float:
    """Of two jobs, with 0 for maintenance. Slots have their jobs' families at hand, and read `plan.setup` by those."""
    return plan.setup[plan.jobs[before].family, plan.jobs[after].family]


@inlined
def job_cost(plan: Plan, job: int, completion: float) -> float:
    """Its tardiness and completion time."""
    data = plan.jobs[job]
    return data.weight * max(completion - data.due, 0.0) + data.rate * completion


@inlined
def period_end(plan: Plan, b: int) -> float:
    """When the maintenance after batch b begins, if a batch uses up its whole period."""
    batch = plan.batches[b]
    return batch.start + plan.types[batch.type].period


@inlined
def start_after(plan: Plan, b: int, type_: int) -> float:
    """Of a batch of this type that follows batch b."""
    return period_end(plan, b) + plan.types[type_].duration


@inlined
def _compiled_value(plan: Plan, function: int, job: int, position: int, time: float) -> float:
    data = plan.jobs[job]
    address, number = plan.functions[function].address, np.int64(job)
    return call_at(address, number, data.processing, data.stated_due, data.stated_weight, data.release, position, time)


@subroutine
def _ask_python(plan: Plan, function: int, job: int, position: int, time: float) -> float:
    if function > 0:
        value = _compiled_value(plan, function, job, position, time * A_HAIR_LATER)
        if 0 <= value <= LARGEST_VALUE and _compiled_value(plan, function, job, position, time) < 0:
            return value
    question = plan.question[0]
    question.function, question.job, question.position, question.time = function, job, position, time
    call_back(plan, "answer")
    plan.budget[0].work += 200
    return question.answer


@inlined
def _users(plan: Plan, function: int, job: int, position: int, time: float) -> float:
    value = _compiled_value(plan, function, job, position, time)
    return value if 0 <= value <= LARGEST_VALUE else _ask_python(plan, function, job, position, time)


@inlined
def is_late(plan: Plan, job: int, completion: float) -> bool:
    return completion * (1 - LATE_TOLERANCE) > plan.jobs[job].stated_due


@inlined
def full_cost(plan: Plan, job: int, completion: float) -> float:
    """`job_cost` with the wider model's terms: `late_jobs`, and the user's functions."""
    cost = job_cost(plan, job, completion)
    cost += plan.terms[0].late_jobs * plan.jobs[job].stated_weight * is_late(plan, job, completion)
    for function in range(1, len(plan.functions)):
        cost += plan.functions[function].weight * _users(plan, function, job, 0, completion)
    return cost


@inlined
def is_regular(plan: Plan) -> bool:
    """Whether no job can gain by ending later. Of a user's cost nothing is known."""
    return len(plan.functions) == 1


@inlined
def run_job(plan: Plan, job: int, position: int, start: float, age: float, waited: float) -> tuple[float, float]:
    """From the age after a job's setup, and the waiting so far, to both at its completion."""
    data = plan.jobs[job]
    takes = _users(plan, 0, job, position, age) if plan.terms[0].has_duration else data.processing
    return age + takes, max(waited, data.release - start - age)


@inlined
def batch_load(plan: Plan, age: float, waited: float) -> float:
    """What must fit the period, from the age after the closing setup."""
    return age if plan.terms[0].flexible else age + waited


@inlined
def batch_end(plan: Plan, type_: int, start: float, age: float, waited: float) -> float:
    """When the next maintenance begins, from the age after the closing setup."""
    return start + (age + waited if plan.terms[0].flexible else plan.types[type_].period)


@inlined
def batch_start(plan: Plan, type_: int, end: float) -> float:
    """After a batch that ends then."""
    return 0.0 if type_ == NEW else end + plan.types[type_].duration


@inlined
def overspending(plan: Plan, spending: float) -> float:
    """In maintenances of the dearest type."""
    return max(spending - plan.terms[0].budget, 0.0) / plan.terms[0].dearest


@inlined
def budget_penalty(plan: Plan, spending: float) -> float:
    """A search may start over the maintenance budget. This leads it back, and keeps it there."""
    excess = overspending(plan, spending)
    return plan.terms[0].penalty * (1 + excess) if excess > 0 else 0.0


@inlined
def roomiest_type(plan: Plan) -> int:
    """Every job fits it alone."""
    best = 0
    for type_ in range(len(plan.types) - 2):
        best = type_ if plan.types[type_].capacity > plan.types[best].capacity else best
    return best


@inlined
def urgency(plan: Plan, job: Record) -> float:
    """The weight that heuristics give a job."""
    has_other_costs = plan.terms[0].late_jobs > 0 or not is_regular(plan)
    return job.weight + job.rate + job.stated_weight * has_other_costs + plan.terms[0].max_tardiness
