"""A plan as Python lists, for operators that rebuild a schedule instead of moving jobs."""

from collections.abc import Iterable, Sequence
from operator import index

from pm_scheduling.problems.checks.errors import InfeasibleError
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import check_each_job_once
from pm_scheduling.problems.state.incumbent import update_incumbent
from pm_scheduling.problems.state.plan import MOVES_IN_PYTHON, PRICED, Plan, checked_plan
from pm_scheduling.problems.state.records import NEW
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import Batches, batches_of, tour_from


def get_batches(plan: Plan) -> Batches:
    """Return a (maintenance type, jobs) pair for each batch. The type of a machine's first batch is -1."""
    store(checked_plan(plan), plan.tour)
    return batches_of(plan.tour) if plan.status["n_batches"] else []


def set_batches(plan: Plan, batches: Iterable[tuple[int, Sequence[int]]]) -> float:
    """Replace the schedule, and return its objective. This counts as one evaluation.

    Empty batches are dropped, unless they may wait for a release, and the type of a machine's first that remains is
    ignored. With parallel machines, the type -1 begins the next.
    """
    instance = checked_plan(plan).instance
    given = [(index(type_), [index(job) for job in jobs]) for type_, jobs in batches]
    check_each_job_once(instance.n_jobs, (job for _, jobs in given for job in jobs))
    machines = [machine for machine in _by_machine(instance, given) if machine]
    if len(machines) > instance.machines:
        raise InfeasibleError(f"the batches take {len(machines)} machines, but there are {instance.machines}")
    kept: Batches = []
    n_types = len(instance.maintenance)
    for machine in machines:
        kept.append((NEW, machine[0][1]))
        for type_, jobs in machine[1:]:
            if not 0 <= type_ < n_types:
                raise InfeasibleError(f"batch {len(kept)} has maintenance type {type_}, but there are {n_types} types")
            kept.append((type_, jobs))
    if len(kept) > plan.terms["most_batches"]:
        raise InfeasibleError(f"{len(kept)} batches are more than the {plan.terms['most_batches']} that a plan holds")
    plan.counters[PRICED] += 1
    plan.counters[MOVES_IN_PYTHON] += 1
    load(plan, tour_from(kept))
    return update_incumbent(plan)


def _by_machine(instance: Instance, batches: Batches) -> list[Batches]:
    """Return each machine's batches, without the empty ones that a schedule may not have."""
    machines: list[Batches] = []
    for type_, jobs in batches:
        if not machines or (type_ == NEW and instance.machines > 1):
            machines.append([])
        if jobs or instance.allows_empty_batches:
            machines[-1].append((type_, jobs))
    for machine in machines:
        while machine and not machine[-1][1]:
            machine.pop()
    return machines
