"""A plan as Python lists, for operators that rebuild a schedule instead of moving jobs."""

from collections.abc import Iterable, Sequence
from operator import index

from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.toolkit.queries import n_jobs, n_types
from pm_scheduling.problems.checks.errors import InfeasibleError
from pm_scheduling.problems.encodings.markers import batches_of, tour_from
from pm_scheduling.problems.model.schedule import check_each_job_once
from pm_scheduling.problems.state.plan import Plan, checked_plan
from pm_scheduling.problems.state.timing import load, store


def get_batches(plan: Plan) -> list[tuple[int, list[int]]]:
    """A (maintenance type, jobs) pair for each batch. The first batch's type is -1."""
    store(checked_plan(plan), plan.tour)
    return batches_of(plan.tour) if n_jobs(plan) else []


def set_batches(plan: Plan, batches: Iterable[tuple[int, Sequence[int]]]) -> float:
    """Replace the schedule, and return its objective. This counts as one evaluation.

    Empty batches are dropped, and the type of the first that remains is ignored.
    """
    kept = [(index(type_), [index(job) for job in jobs]) for type_, jobs in batches if len(jobs)]
    check_each_job_once(n_jobs(plan), (job for _, jobs in kept for job in jobs))
    for b, (type_, _) in enumerate(kept[1:], 1):
        if not 0 <= type_ < n_types(plan):
            raise InfeasibleError(f"batch {b} has maintenance type {type_}, but there are {n_types(plan)} types")
    plan.budget["priced"] += 1
    load(plan, tour_from(kept))
    return update_incumbent(plan)
