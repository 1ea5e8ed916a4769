"""Maintenance types, and the periods that a Weibull failure rate implies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pm_scheduling.problems.checks.arrays import length
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.names import check_distinct
from pm_scheduling.problems.checks.validation import check_keys, listed, number, shown

FIT_TOLERANCE = 1e-9


def capacity(period: Any) -> Any:
    """Return the largest load that fits a period, or cost a budget. The allowance absorbs rounding in sums."""
    return period * (1 + FIT_TOLERANCE)


@dataclass(frozen=True)
class Maintenance:
    """A type of maintenance: it takes `duration`, and the machine may then run for `period`.

    name: what schedules call it, such as "PPM".
    cost: of doing it once. A maintenance budget and the term "maintenance_cost" need one.
    """

    name: str
    duration: float
    period: float
    cost: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a maintenance name must be non-empty text, not {shown(self.name)}")
        of = f"of maintenance {self.name!r}"
        object.__setattr__(self, "duration", number(f"duration {of}", self.duration, least=0))
        object.__setattr__(self, "period", number(f"period {of}", self.period, above=0))
        if self.cost is not None:
            object.__setattr__(self, "cost", number(f"cost {of}", self.cost, least=0))


def weibull_maintenance(
    beta: float = 3.0,
    lam: float = 1e-6,
    delta: float = 0.78,
    theta: float = 0.4,
    *,
    ppm_duration: float = 5.0,
    ipm_duration: float = 2.0,
    ppm_cost: float | None = None,
    ipm_cost: float | None = None,
) -> tuple[Maintenance, Maintenance]:
    """Perfect (PPM) and imperfect (IPM) maintenance, by the paper's equations (1) and (3).

    The failure rate at age v is lam·beta·v^(beta-1), reliability may fall to `delta`, and IPM
    takes the share `theta` off the machine's age. The defaults are the paper's.

    ppm_duration, ipm_duration, ppm_cost, ipm_cost: of the two types, which are returned in that order.
    """
    beta = number("beta", beta, above=0)
    lam = number("lambda", lam, above=0)
    if number("delta", delta, above=0) >= 1:
        raise InputError(f"delta is a reliability and must be below 1, not {delta}")
    if number("theta", theta, above=0) > 1:
        raise InputError(f"theta is a share of the machine's age and must be at most 1, not {theta}")
    try:
        perfect = (-math.log(delta) / lam) ** (1 / beta)
        imperfect = perfect * ((1 + (1 - theta) ** beta) ** (1 / beta) - (1 - theta))
    except OverflowError:
        raise InputError(f"beta = {beta:g} and lambda = {lam:g} give a period too long to hold") from None
    return (
        Maintenance("PPM", ppm_duration, perfect, ppm_cost),
        Maintenance("IPM", ipm_duration, imperfect, ipm_cost),
    )


def maintenance_costs(types: Sequence[Maintenance], needed_by: str = "maintenance_cost") -> list[float]:
    missing = [type_.name for type_ in types if type_.cost is None]
    if missing:
        raise InputError(
            f"{needed_by} needs a cost for every type, and there is none for {listed(missing)}; "
            "give Maintenance(..., cost=...), or ppm_cost and ipm_cost to generate"
        )
    return [type_.cost or 0.0 for type_ in types]


def checked_types(entries: Any) -> tuple[Maintenance, ...]:
    """Return the types of maintenance that a user lists, as objects or as dicts."""
    length("maintenance", entries)
    types = []
    for k, entry in enumerate(entries, 1):
        if not isinstance(entry, Maintenance):
            check_keys(f"maintenance type {k}", entry, ("name", "duration", "period"), ("cost",))
            entry = Maintenance(**entry)
        types.append(entry)
    check_distinct("maintenance", [type_.name for type_ in types])
    return tuple(types)


def longest_period(types: Sequence[Maintenance]) -> float:
    """Return the longest period. Without maintenance it is infinite."""
    return max((type_.period for type_ in types), default=math.inf)


def checked_first_period(stated: float | None, types: Sequence[Maintenance]) -> float:
    """Return how long a new machine may run. By default that is the longest period."""
    longest = longest_period(types)
    if stated is None or stated == longest:
        return longest
    if not types:
        raise InputError("first_period needs a maintenance type; without one the only batch is unlimited")
    if number("first_period", stated) < longest:
        raise InputError(f"first_period {stated:g} may not be shorter than the longest period, {longest:g}")
    return float(stated)
