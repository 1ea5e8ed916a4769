"""A machine's failure rate, and its virtual age after each type of maintenance.

The cumulative hazard at virtual age v is H(v) = λ·v^β. Every period ends at the same reliability, so after a
maintenance with the period P the machine has the age a at which H(a + P) − H(a) = H(first period).
"""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import brentq

from pm_scheduling.problems.checks.arrays import Floats, length
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import check_keys, number
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance

WEAR = record_type(beta="f8", lam="f8", repair="f8")
_OLDEST = 1e6  # first periods; a larger age comes only from a rate that hardly grows
_SAME_PERIOD = 1e-9  # relative
_PLAUSIBLE = (0.05, 0.9999)  # a period's reliability


def wear_of(instance: Instance, repair: Any, beta: Any, lam: Any) -> Records:
    """Return each machine's checked parameters."""
    wear = np.zeros(instance.machines, WEAR)
    wear["repair"] = _by_machine(instance, "the repair time", repair, least=0)
    wear["beta"] = _by_machine(instance, "the shape beta", beta, above=0)
    wear["lam"] = _by_machine(instance, "the scale lam", lam, above=0)
    return wear


def _by_machine(instance: Instance, field: str, stated: Any, **limits: float) -> list[float]:
    """Return a number for each machine, from one for all or from a list."""
    if isinstance(stated, Real | str) or np.ndim(stated) == 0:
        return [number(field, stated, **limits)] * instance.machines
    if not instance.has_distinct_machines:
        raise InputError(f"{field} must be one number, since the instance has no distinct machines")
    if length(field, stated) != instance.machines:
        raise InputError(f"{field} has {len(stated)} entries, but there are {instance.machines} machines")
    return [number(f"{field} of {instance.machine_label(k)}", value, **limits) for k, value in enumerate(stated)]


def ages_of(instance: Instance, wear: Records, stated: Mapping[str, Any] | None) -> Floats:
    """Return the virtual age of each machine after each type, and in the last column that of a new one, which is 0."""
    stated = {} if stated is None else stated
    check_keys("ages", stated, (), [type_.name for type_ in instance.maintenance])
    ages = np.zeros((len(instance.kinds_of_machine), len(instance.maintenance) + 1))
    for k, type_ in enumerate(instance.maintenance):
        if type_.name in stated:
            given = _by_machine(instance, f"the age after {type_.name!r}", stated[type_.name], least=0)
            ages[:, k] = given[: len(ages)]
            continue
        for machine, data in enumerate(instance.kinds_of_machine):
            ages[machine, k] = _derived_age(data.maintenance[k], data.first_period, float(wear["beta"][machine]))
    return ages


def _derived_age(type_: Maintenance, first_period: float, beta: float) -> float:
    """Return the age from which a type's period is as risky as a new machine's first period."""
    share = type_.period / first_period
    if share >= 1 - _SAME_PERIOD:
        return 0.0

    def excess(age: float) -> float:
        """Return the logarithm of the period's hazard from this age, in first periods, over a new machine's."""
        return beta * math.log(age + share) + math.log1p(-((age / (age + share)) ** beta))

    if beta <= 1 or excess(_OLDEST) < 0:
        raise InputError(
            f"the age after {type_.name!r} cannot be derived: its period is shorter than a new machine's, but with "
            f"beta = {beta:g} no age makes failures that much more likely; give ages={{{type_.name!r}: ...}}"
        )
    return first_period * float(brentq(excess, 0, _OLDEST, xtol=1e-14))


def warn_if_implausible(instance: Instance, wear: Records) -> None:
    """Warn if a new machine is all but sure to fail in its first period, or all but sure not to."""
    for machine, data in enumerate(instance.kinds_of_machine if instance.maintenance else ()):
        beta, lam, _ = wear[machine].item()
        with np.errstate(over="ignore"):
            reliability = float(np.exp(-lam * np.float64(data.first_period) ** beta))
        if not _PLAUSIBLE[0] <= reliability <= _PLAUSIBLE[1]:
            whose = instance.machine_label(machine) if instance.has_distinct_machines else "a new machine"
            warnings.warn(
                f"beta = {beta:g} and lam = {lam:g} do not seem to fit this instance: {whose} gets through its period "
                f"of {data.first_period:g} with a reliability of {reliability:.6g}. Give those that the periods were "
                "derived from, in the same unit of time",
                stacklevel=4,
            )
            return
