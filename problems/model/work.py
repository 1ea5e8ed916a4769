"""The least work and maintenance that any schedule of an instance needs."""

from typing import Any

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InfeasibleError, NoScheduleFound
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity
from pm_scheduling.problems.model.properties import Property, has_properties


def least_setups(instance: Instance) -> Floats:
    """The shortest setup before each job."""
    family, times, _ = instance.setups
    shortest, sizes = np.full(len(times), np.inf), np.bincount(family, minlength=len(times))
    for k, row in enumerate(times):
        kept = shortest[k]
        np.minimum(shortest, row, out=shortest)
        shortest[k] = shortest[k] if sizes[k] > 1 else kept  # no job follows itself
    return shortest[family[1:]]


def least_lengths(instance: Instance) -> Floats:
    """Return the least time that each job takes, with its shortest setup."""
    if not has_properties(instance, Property.ONLY_DELAYS):
        return np.zeros(instance.n_jobs)
    return least_setups(instance) + least_processing(instance)


def least_processing(instance: Instance) -> Floats:
    """Return the least time that each job takes by itself. A duration that is not fixed may be as short as 0."""
    if not has_properties(instance, Property.ONLY_DELAYS | Property.FIXED_DURATIONS):
        return np.zeros(instance.n_jobs)
    return instance.processing


def fewest_stops(instance: Instance, work: Any, machines: int) -> Any:
    """For maintenance, for so many machines to do this much work."""
    longest = max((capacity(type_.period) for type_ in instance.maintenance), default=1.0)
    return np.ceil(np.maximum(work - machines * capacity(instance.first_period), 0) / longest - 1e-9)


def least_maintenance_cost(instance: Instance) -> float:
    if not instance.maintenance:
        return 0.0
    work, types = least_lengths(instance).sum(), instance.maintenance
    beyond = max(work - instance.machines * capacity(instance.first_period), 0)
    by_count = fewest_stops(instance, work, instance.machines) * min(type_.cost or 0 for type_ in types)
    return float(max(by_count, beyond * min((type_.cost or 0) / capacity(type_.period) for type_ in types)))


def check_budget_may_hold(instance: Instance) -> None:
    budget = instance.maintenance_budget
    if budget is not None and (least := least_maintenance_cost(instance)) > capacity(capacity(budget)):
        raise InfeasibleError(
            f"no schedule keeps the maintenance budget of {budget:g}: the work needs maintenance that costs at least "
            f"{least:.6g}"
        )


def none_within_budget(instance: Instance, least_cost: float) -> NoScheduleFound:
    return NoScheduleFound(
        f"the search found no schedule within the maintenance budget of {instance.maintenance_budget:g}, though there "
        f"may be one; the least cost that it saw was {least_cost:.7g}"
    )
