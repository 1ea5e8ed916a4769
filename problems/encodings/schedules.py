"""From a tour to a checked `Schedule`, and back."""

import numpy as np

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Batch, Schedule, checked_schedule
from pm_scheduling.problems.state.asking import DURATION
from pm_scheduling.problems.state.plan import new_plan
from pm_scheduling.problems.state.records import NEW, Ints
from pm_scheduling.problems.state.tables import python_forms
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import Batches, batches_of, tour_from
from pm_scheduling.problems.state.user_code import confirm


def _confirm_functions(instance: Instance, tour: Ints) -> None:
    """Raise an error if the user's functions, as compiled, value this schedule otherwise than in Python."""
    plan = new_plan(instance)
    load(plan, tour)
    jobs = np.flatnonzero(plan.slot_of)
    after = plan.slots[plan.slot_of[jobs]]
    before = plan.slots[plan.slot_of[jobs] - 1]
    ages = before["age"] + plan.setup[before["family"], after["family"]]
    completions = after["start"] + after["clock"]
    for row, form in python_forms(instance).items():
        times = ages if row == DURATION else completions
        confirm(form, instance, zip(jobs.tolist(), before["position"].tolist(), times.tolist(), strict=True))


def schedule_from(instance: Instance, batches: Batches) -> Schedule:
    """Return the checked schedule with these types and jobs."""
    names = [*(type_.name for type_ in instance.maintenance), None]
    if instance.functions:
        _confirm_functions(instance, tour_from(batches))
    if not instance.allows_empty_batches:
        batches = [(type_, jobs) for type_, jobs in batches if jobs]
    return checked_schedule(instance, tuple([Batch(names[type_], tuple(jobs)) for type_, jobs in batches]))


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
    if len(schedule.batches) > 2 * (instance.n_jobs + instance.waiting_periods):
        raise InputError(
            f"the schedule has {len(schedule.batches):,} batches, too many of them empty to search from it"
        )
    types = {None: NEW} | {type_.name: k for k, type_ in enumerate(instance.maintenance)}
    return tour_from([(types[name], list(jobs)) for name, jobs in schedule.batches])
