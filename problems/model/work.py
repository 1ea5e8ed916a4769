"""The least work and maintenance that any schedule of an instance needs."""

from typing import Any

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InfeasibleError, NoScheduleFound
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity
from pm_scheduling.problems.model.properties import Property, has_properties
from pm_scheduling.problems.model.setups import Setups


def _shortest_setups(setups: Setups) -> Floats:
    family, times, _ = setups
    shortest = np.full(len(times), np.inf)
    sizes = np.bincount(family, minlength=len(times))
    for k, row in enumerate(times):
        kept = shortest[k]
        np.minimum(shortest, row, out=shortest)
        if sizes[k] == 1:  # no job follows itself
            shortest[k] = kept
    return shortest[family[1:]]


def least_setups(instance: Instance) -> Floats:
    """Return the shortest setup before each job."""
    return np.min([_shortest_setups(data.setups) for data in instance.kinds_of_machine], axis=0)


def least_lengths(instance: Instance) -> Floats:
    """Return the least time that each job takes, with its shortest setup."""
    if not has_properties(instance, Property.ONLY_DELAYS):
        return np.zeros(instance.n_jobs)
    if not has_properties(instance, Property.FIXED_DURATIONS):
        return least_setups(instance)
    return np.min([_shortest_setups(data.setups) + data.processing for data in instance.kinds_of_machine], axis=0)


def least_processing(instance: Instance) -> Floats:
    """Return the least time that each job takes by itself. A duration that is not fixed may be as short as 0."""
    if not has_properties(instance, Property.ONLY_DELAYS | Property.FIXED_DURATIONS):
        return np.zeros(instance.n_jobs)
    return instance.shortest_processing


def most_before_maintenance(instance: Instance) -> float:
    """Return the most work that any new machine can do before its first maintenance."""
    return max(capacity(data.first_period) for data in instance.kinds_of_machine)


def fewest_stops(instance: Instance, work: Any, machines: int) -> Any:
    """Return the fewest stops for maintenance with which so many machines can do this much work."""
    longest = max((capacity(type_.period) for type_ in instance.all_maintenance), default=1.0)
    return np.ceil(np.maximum(work - machines * most_before_maintenance(instance), 0) / longest - 1e-9)


def least_maintenance_cost(instance: Instance) -> float:
    """Return a lower bound on the cost of all maintenance."""
    types = instance.all_maintenance
    if not types:
        return 0.0
    work = least_lengths(instance).sum()
    beyond = max(work - instance.machines * most_before_maintenance(instance), 0)
    by_count = fewest_stops(instance, work, instance.machines) * min(type_.cost or 0 for type_ in types)
    by_rate = beyond * min((type_.cost or 0) / capacity(type_.period) for type_ in types)
    return float(max(by_count, by_rate))


def check_budget_may_hold(instance: Instance) -> None:
    budget = instance.maintenance_budget
    if budget is not None and (least := least_maintenance_cost(instance)) > capacity(capacity(budget)):
        raise InfeasibleError(
            f"no schedule keeps the maintenance budget of {budget:g}: the work needs maintenance that costs at least "
            f"{least:.6g}"
        )


def none_found(instance: Instance, violation: float) -> NoScheduleFound:
    """Return the error for a search whose best schedule breaks the rules by this much."""
    budget = instance.maintenance_budget
    if budget is not None and has_properties(instance, Property.JOBS_FIT_ALONE):
        return NoScheduleFound(
            f"the search found no schedule within the maintenance budget of {budget:g}, though there may be one; the "
            f"least cost that it saw was {budget + violation:.7g}"
        )
    return NoScheduleFound(f"the search found no schedule that {what_must_hold(instance)}, though there may be one")


def what_must_hold(instance: Instance) -> str:
    """Put into words the rules that not every order of the jobs can keep."""
    rules = []
    if not has_properties(instance, Property.JOBS_FIT_ALONE):
        rules.append("fits every job into a period, at the duration that the job has by then")
    if instance.maintenance_budget is not None:
        rules.append(f"keeps the maintenance budget of {instance.maintenance_budget:g}")
    return " and ".join(rules)
