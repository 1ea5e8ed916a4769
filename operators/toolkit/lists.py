"""A plan as Python lists, for operators that rebuild a schedule instead of moving jobs."""

from collections.abc import Iterable, Sequence
from operator import index

from pm_scheduling.problems.checks.errors import InfeasibleError
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import check_each_job_once
from pm_scheduling.problems.state.incumbent import update_incumbent
from pm_scheduling.problems.state.plan import MOVES_IN_PYTHON, PRICED, Plan, checked_plan
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import Batches, batches_of, machines_of, on_machine, tour_from


def get_batches(plan: Plan) -> Batches:
    """Return a (maintenance type, jobs) pair for each batch. The type of a machine's first batch is -1."""
    store(checked_plan(plan), plan.tour)
    return batches_of(plan.tour) if plan.status["n_batches"] else []


def set_batches(plan: Plan, batches: Iterable[tuple[int, Sequence[int]]]) -> float:
    """Replace the schedule, and return its objective. This counts as one evaluation.

    Empty batches are dropped, unless they may wait for a release, and the type of a machine's first that remains is
    ignored. With parallel machines, the type -1 begins the next. Of distinct machines, `(-1, [])` leaves one idle. The
    -1 that `get_batches` gives also remembers the idle machines before it.
    """
    instance = checked_plan(plan).instance
    given = [(type_ if isinstance(type_, int) else index(type_), list(map(index, jobs))) for type_, jobs in batches]
    check_each_job_once(instance.n_jobs, (job for _, jobs in given for job in jobs))
    machines = _by_machine(instance, given)
    if not instance.has_distinct_machines:
        machines = dict(enumerate(machines.values()))
    if max(machines, default=0) >= instance.machines:
        raise InfeasibleError(f"the batches take {max(machines) + 1} machines, but there are {instance.machines}")
    kept: Batches = []
    n_types = len(instance.maintenance)
    for machine, own in machines.items():
        kept.append((on_machine(machine), own[0][1]))
        for type_, jobs in own[1:]:
            if not 0 <= type_ < n_types:
                raise InfeasibleError(f"batch {len(kept)} has maintenance type {type_}, but there are {n_types} types")
            kept.append((type_, jobs))
    if len(kept) > plan.terms["most_batches"]:
        raise InfeasibleError(f"{len(kept)} batches are more than the {plan.terms['most_batches']} that a plan holds")
    plan.counters[PRICED] += 1
    plan.counters[MOVES_IN_PYTHON] += 1
    load(plan, tour_from(kept))
    return update_incumbent(plan)


def _by_machine(instance: Instance, batches: Batches) -> dict[int, Batches]:
    """Return the batches of each machine in use, without the empty ones that a schedule may not have."""
    numbers = machines_of(batches) if instance.machines > 1 else [0] * len(batches)
    machines: dict[int, Batches] = {}
    for (type_, jobs), machine in zip(batches, numbers, strict=True):
        if jobs or instance.allows_empty_batches:
            machines.setdefault(machine, []).append((type_, jobs))
    for own in machines.values():
        while own and not own[-1][1]:
            own.pop()
    return {machine: own for machine, own in machines.items() if own}
