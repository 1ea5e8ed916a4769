"""A plan as Python lists, for operators that rebuild a schedule instead of moving jobs."""

from collections.abc import Iterable, Sequence
from operator import index

from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.toolkit.queries import n_jobs, n_types
from pm_scheduling.problems.checks.errors import InfeasibleError
from pm_scheduling.problems.encodings.markers import batches_of, tour_from
from pm_scheduling.problems.model.schedule import check_each_job_once
from pm_scheduling.problems.state.plan import NEW, Plan, checked_plan, most_batches
from pm_scheduling.problems.state.timing import load, store


def get_batches(plan: Plan) -> list[tuple[int, list[int]]]:
    """A (maintenance type, jobs) pair for each batch. The type of a machine's first batch is -1."""
    store(checked_plan(plan), plan.tour)
    return batches_of(plan.tour) if n_jobs(plan) else []


def set_batches(plan: Plan, batches: Iterable[tuple[int, Sequence[int]]]) -> float:
    """Replace the schedule, and return its objective. This counts as one evaluation.

    Empty batches are dropped, unless they may wait for a release, and the type of a machine's first that remains is
    ignored. With parallel machines, the type -1 begins the next.
    """
    given = [(index(type_), [index(job) for job in jobs]) for type_, jobs in batches]
    check_each_job_once(n_jobs(plan), (job for _, jobs in given for job in jobs))
    machines: list[list[tuple[int, list[int]]]] = []
    for type_, jobs in given:
        if not machines or (type_ == NEW and plan.instance.machines > 1):
            machines.append([])
        if jobs or plan.instance.allows_empty_batches:
            machines[-1].append((type_, jobs))
    kept: list[tuple[int, list[int]]] = []
    for machine in machines:
        while machine and not machine[-1][1]:
            machine.pop()
        for k, (type_, jobs) in enumerate(machine):
            if k > 0 and not 0 <= type_ < n_types(plan):
                raise InfeasibleError(
                    f"batch {len(kept)} has maintenance type {type_}, but there are {n_types(plan)} types"
                )
            kept.append((type_ if k else NEW, jobs))
    if sum(map(bool, machines)) > plan.instance.machines:
        raise InfeasibleError(
            f"the batches take {sum(map(bool, machines))} machines, but there are {plan.instance.machines}"
        )
    if len(kept) > most_batches(plan):
        raise InfeasibleError(f"{len(kept)} batches are more than the {most_batches(plan)} that a plan holds")
    plan.budget["priced"] += 1
    load(plan, tour_from(kept))
    return update_incumbent(plan)
