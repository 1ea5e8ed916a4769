"""An instance as the read-only arrays of a plan."""

from contextlib import suppress

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats, read_only
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.jit.records import Records
from pm_scheduling.problems.model.fitting import hosts_of
from pm_scheduling.problems.model.functions import COST, DURATION, PythonForm, Question
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.intervals import least_durations
from pm_scheduling.problems.model.machines import MachineData
from pm_scheduling.problems.model.maintenance import capacity
from pm_scheduling.problems.model.objective import TERMS as BUILT_IN_TERMS
from pm_scheduling.problems.model.properties import Property, has_properties
from pm_scheduling.problems.model.views import front_of
from pm_scheduling.problems.model.work import most_before_maintenance
from pm_scheduling.problems.state.records import ABSENT, FUNCTION, JOB, MACHINE, MAINTENANCE_TYPE, NEW, TERMS, TIME
from pm_scheduling.problems.state.user_code import address_of

_SPARE_BATCHES = 16  # emptied batches stay while jobs are out, so a plan may have more batches than jobs
_PENALTY = 10.0  # times a dear schedule's objective
_BARRED = 4.0  # times the largest load
_BEYOND_ALL_DURATIONS = 1e30


def tables_of(instance: Instance, by_job: bool, for_proof: bool) -> dict[str, Records]:
    """Return the arrays that describe an instance, by their names in a plan."""
    jobs = _jobs(instance)
    if by_job:
        jobs["family"] = np.arange(len(jobs))
    setup = instance.setups.times if instance.fleet is None else instance.fleet.setup_stack
    setup = _without_needless_closing(instance, instance.setup if by_job else setup)
    functions = functions_of(instance, for_proof)
    room = _most_room(instance)
    tables = {
        "jobs": jobs,
        "times": _times(instance, _BARRED * room, is_compiled=bool(functions["address"][0])),
        "hosts": np.pad(hosts_of(instance), ((0, 0), (1, 0))),
        "setup": setup,
        "machines": _machines(instance),
        "types": np.array([_types(instance, data, room) for data in instance.kinds_of_machine]),
        "terms": _terms(instance, setup, _BARRED * room),
        "functions": functions,
        "front": _front(instance),
    }
    return {name: read_only(table) for name, table in tables.items()}


def _most_room(instance: Instance) -> float:
    """Return a load that no batch exceeds, or infinity if no job is barred from any machine.

    A barred job gets a time that is longer than this, so it overfills any batch. An infinite one would spoil sums.
    """
    kinds = instance.kinds_of_machine
    if all(np.isfinite(data.processing).all() for data in kinds):
        return np.inf
    if instance.maintenance:
        return most_before_maintenance(instance)
    if not has_properties(instance, Property.FIXED_DURATIONS):
        return _BEYOND_ALL_DURATIONS
    return capacity(1 + float(instance.release.max()) + _most_work(instance))


def _most_work(instance: Instance) -> float:
    """Return the most that one machine could have to do."""
    kinds = instance.kinds_of_machine
    processing = max(float(data.processing[np.isfinite(data.processing)].sum()) for data in kinds)
    return processing + instance.n_jobs * max(float(data.setups.times.max()) for data in kinds)


def _machines(instance: Instance) -> Records:
    if not instance.has_distinct_machines:
        return np.zeros(max(min(instance.machines, instance.n_jobs), 1), MACHINE)
    machines = np.zeros(instance.machines, MACHINE)
    machines["row"] = np.arange(instance.machines)
    if instance.fleet is not None:
        machines["setups"] = instance.fleet.setup_rows
    return machines


def _front(instance: Instance) -> Floats:
    """Return for each objective of the front the weight of each built-in term, and then its number of functions."""
    objectives = front_of(instance).values()
    return np.array([[*map(own.weight, BUILT_IN_TERMS), len(own.functions)] for own in objectives], float)


def _jobs(instance: Instance) -> Records:
    """Return a record for each job, after one of zeros that stands for maintenance."""
    table = np.zeros(instance.n_jobs + 1, JOB)
    table["family"] = instance.machine_data(0).setups.family
    jobs = table[1:]
    jobs["processing"] = instance.shortest_processing
    jobs["stated_due"] = instance.due
    jobs["stated_weight"] = instance.weight
    jobs["release"] = instance.release
    objective = instance.objective
    if objective.needing_due or objective.functions:
        jobs["due"] = instance.due
        jobs["weight"] = objective.weight("tardiness") * instance.weight
        jobs["rate"] = objective.weight("completion_time") * instance.weight
    else:  # completion time is tardiness against due dates of 0
        jobs["weight"] = objective.weight("completion_time") * instance.weight
    return table


def _times(instance: Instance, barred: float, is_compiled: bool) -> Records:
    times = np.zeros((len(instance.kinds_of_machine), instance.n_jobs + 1), TIME)
    for machine, data in enumerate(instance.kinds_of_machine):
        own = times[machine, 1:]
        own["processing"] = data.processing
        # A function that Numba cannot compile may keep a record of its calls, so it is not asked about intervals.
        if instance.duration is None or is_compiled:
            own["least"] = least_durations(instance, machine)
        own[np.isinf(data.processing)] = (barred, barred)
    return times


def _without_needless_closing(instance: Instance, setup: Floats) -> Floats:
    """Return the setups, with none after the last job if there is no maintenance."""
    if instance.maintenance or not setup[:, 0].any():
        return setup
    setup = setup.copy()
    setup[:, 0] = 0
    return setup


def _types(instance: Instance, machine: MachineData, room: float) -> Records:
    """Return a record for each type of maintenance on a machine, and then those for ABSENT and NEW."""
    types = np.zeros(len(instance.maintenance) + 2, MAINTENANCE_TYPE)
    real = types[:ABSENT]
    real["duration"] = [type_.duration for type_ in machine.maintenance]
    real["period"] = [type_.period for type_ in machine.maintenance]
    real["cost"] = [type_.cost or 0 for type_ in machine.maintenance]
    types["period"][NEW] = machine.first_period
    types["capacity"] = np.minimum(capacity(types["period"]), room)
    types["capacity"][ABSENT] = np.inf
    types["weighted_cost"] = instance.objective.weight("maintenance_cost") * types["cost"]
    types["shrinks_below"] = -1
    if instance.maintenance:
        types["span"] = types["duration"] + types["period"]
    for type_ in real:
        type_["shrinks_below"] = real["capacity"][real["span"] < type_["span"]].max(initial=-1)
    return types


def _terms(instance: Instance, setup: Floats, barred: float) -> Records:
    """Return the one record with the objective's weights, the rules and their properties."""
    terms = np.zeros(1, TERMS)
    terms["stamp"] = instance.stamp
    for term in ("makespan", "late_jobs", "max_tardiness", "setup_time"):
        terms[term] = instance.objective.weight(term)
    terms["has_maximum"] = "makespan" in instance.objective or "max_tardiness" in instance.objective
    terms["flexible"] = instance.flexible and bool(instance.maintenance)
    terms["has_duration"] = instance.duration is not None
    terms["counts_done"] = "done" in instance.extra_arguments
    terms["barred"] = barred
    terms["allows_empty"] = instance.allows_empty_batches
    for name, needs in Property.__members__.items():
        terms[name.lower()] = has_properties(instance, needs)
    terms["longest_closing_setup"] = setup[:, 0].max()
    if instance.allows_empty_batches:
        terms["most_empty"] = instance.n_jobs + instance.waiting_periods
    terms["most_batches"] = 2 * (instance.n_jobs + instance.waiting_periods) + _SPARE_BATCHES
    costs = [type_.cost for type_ in instance.all_maintenance if type_.cost]
    terms["dearest"] = max(costs, default=1)
    terms["stated_budget"] = terms["budget"] = np.inf
    if instance.maintenance_budget is not None:
        terms["stated_budget"] = instance.maintenance_budget
        # A budget of 0 needs an allowance too. Nothing can be had for half the least cost.
        terms["budget"] = max(capacity(instance.maintenance_budget), min(costs, default=1) / 2)
        terms["penalty"] = _PENALTY * _dear_value(instance)
    return terms


def _dear_value(instance: Instance) -> float:
    """Return about what the objective would be if each job had a period of its own, and all ended last."""
    objective = instance.objective
    n = instance.n_jobs
    longest_span = max((type_.duration + type_.period for type_ in instance.all_maintenance), default=0.0)
    end = float(instance.release.max(initial=0)) + max(_most_work(instance), (n + 1) * longest_span)
    lateness = end - float(instance.due.min(initial=0))
    value = 1 + sum(objective.values()) * (float(instance.weight.sum()) + 1) * max(lateness, 1.0)
    dearest = max((type_.cost or 0 for type_ in instance.all_maintenance), default=0.0)
    value += objective.weight("maintenance_cost") * n * dearest
    for function in objective.functions:
        cost = PythonForm(COST, function, instance)
        for job, machine in enumerate(hosts_of(instance).argmax(axis=0).tolist(), 1):
            with suppress(InputError):  # no schedule need get that far
                costs = [cost(Question(job, 0, time, machine=machine)) for time in (end / n, end)]
                value += objective[function] * max(costs)
    return value


def python_forms(instance: Instance) -> dict[int, PythonForm]:
    """Return the user's functions by their rows in `functions`: 0 for the duration, and then each cost."""
    forms = {row: PythonForm(COST, cost, instance) for row, cost in enumerate(instance.objective.functions, 1)}
    if instance.duration is not None:
        forms[0] = PythonForm(DURATION, instance.duration, instance)
    return forms


def functions_of(instance: Instance, for_proof: bool = False) -> Records:
    """Return the addresses of the user's functions as they are now, with their weights."""
    functions = np.zeros(1 + len(instance.objective.functions), FUNCTION)
    for row, form in python_forms(instance).items():
        functions[row] = (address_of(form, instance, for_proof), instance.objective[form.function] if row else 0)
    return functions
