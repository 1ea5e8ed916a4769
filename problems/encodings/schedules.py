"""From a tour to a checked `Schedule`, and back."""

import numpy as np

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.model.functions import Question
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.notation import is_idle
from pm_scheduling.problems.model.schedule import Batch, Schedule, checked_schedule
from pm_scheduling.problems.state.asking import DURATION
from pm_scheduling.problems.state.plan import new_plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.tables import python_forms
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import Batches, batches_of, machines_of, on_machine, tour_from
from pm_scheduling.problems.state.user_code import confirm


def _confirm_functions(instance: Instance, tour: Ints) -> None:
    """Raise an error if the user's functions, as compiled, value this schedule otherwise than in Python."""
    plan = new_plan(instance)
    load(plan, tour)
    jobs = np.flatnonzero(plan.slot_of)
    after = plan.slots[plan.slot_of[jobs]]
    before = plan.slots[plan.slot_of[jobs] - 1]
    setups = plan.setup[plan.machines["setups"][after["machine"]] + before["family"], after["family"]]
    starts = after["start"] + np.maximum(before["clock"] + setups, plan.jobs["release"][jobs] - after["start"])
    for row, form in python_forms(instance).items():
        times = before["age"] + setups if row == DURATION else after["start"] + after["clock"]
        columns = (jobs, before["position"], times, starts, before["done"], after["machine"])
        confirm(form, instance, map(Question, *(column.tolist() for column in columns)))


def schedule_from(instance: Instance, batches: Batches) -> Schedule:
    """Return the checked schedule with these types and jobs."""
    names = [*(type_.name for type_ in instance.maintenance), None]
    if instance.functions:
        _confirm_functions(instance, tour_from(batches))
    named: list[Batch] = []
    n_machines = 0
    for (type_, jobs), machine in zip(batches, machines_of(batches), strict=True):
        if instance.has_distinct_machines:
            named += [Batch(None, ())] * (machine - n_machines)
        if jobs or instance.allows_empty_batches:
            named.append(Batch(names[type_], tuple(jobs)))
            n_machines = machine + 1
    return checked_schedule(instance, tuple(named))


def schedule_of(instance: Instance, tour: Ints) -> Schedule:
    """Return the checked schedule that a tour stands for."""
    return schedule_from(instance, batches_of(tour))


def tour_of(instance: Instance, schedule: Schedule) -> Ints:
    """Return a schedule as a tour, or raise an error if no plan of this instance can hold it."""
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule, not {type(schedule).__name__}")
    if schedule.instance.fingerprint != instance.fingerprint:
        raise InputError(
            "the schedule belongs to another instance; Schedule(instance, schedule.batches) carries it over"
        )
    n_idle = sum(is_idle(schedule.batches, b) for b in range(len(schedule.batches)))
    if len(schedule.batches) > 2 * (instance.n_jobs + instance.waiting_periods) + n_idle:
        raise InputError(
            f"the schedule has {len(schedule.batches):,} batches, too many of them empty to search from it"
        )
    types = {type_.name: k for k, type_ in enumerate(instance.maintenance)}
    batches: Batches = []
    for b, ((name, jobs), machine) in enumerate(zip(schedule.batches, schedule._machines(), strict=True)):
        if not is_idle(schedule.batches, b):
            batches.append((on_machine(machine - 1) if name is None else types[name], list(jobs)))
    return tour_from(batches)
