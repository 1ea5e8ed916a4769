"""Judging a schedule under random failures."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pm_scheduling.operators.pricing.scale import completions_of, used_batches
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, shown, whole_number
from pm_scheduling.problems.encodings.schedules import tour_of
from pm_scheduling.problems.model.objective import DUE_TERMS, TERMS, Term, term_name
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.state.plan import new_plan
from pm_scheduling.problems.state.timing import load
from pm_scheduling.simulation.replications import LUCK, Setting, replicate
from pm_scheduling.simulation.wear import ages_of, warn_if_implausible, wear_of

Numbers = float | Sequence[float]  # one for all machines, or one for each
_MOST_REPLICATIONS = 10**7
_MOST_FAILURES = 2e9  # in all replications together; each takes some nanoseconds
_STEPS_AT_ONCE = 200_000  # jobs and failures, between two chances to hear Ctrl-C
_MOST_COMPLETIONS = 2_000_000  # that are held for the quantiles of a Gantt chart


def simulate(
    schedule: Schedule,
    repair: Numbers,
    *,
    beta: Numbers = 3,
    lam: Numbers = 1e-6,
    ages: Mapping[str, Numbers] | None = None,
    noise: float = 0,
    replications: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """Run a schedule many times while its machines fail at random, and return a row for each replication.

    The columns are `objective`, each term, and `failures`. The order, batches and types stay, and only times move.

    repair: how long a failure stops the machine. It leaves the machine's age as it was.
    beta, lam: the failure rate at virtual age v is lam·beta·v^(beta − 1). The defaults are the paper's.
        With distinct machines, these and `repair` may be lists, with a number for each.
    ages: the virtual age after each type of maintenance, by name. By default it follows from the type's period.
    noise: each job's time is multiplied by a lognormal factor with mean 1 and this coefficient of variation.
    seed: schedules that are simulated with one seed meet the same luck, so their difference varies little.

    >>> schedule = pms.Rule("edd")(pms.generate(10, seed=1))
    >>> runs = pms.simulate(schedule, repair=8)
    >>> bool(runs["objective"].mean() > schedule.objective)
    True
    """
    whole_number("replications", replications, least=1, most=_MOST_REPLICATIONS)
    settings = {"repair": repair, "beta": beta, "lam": lam, "ages": ages, "noise": noise, "seed": seed}
    simulator = _Simulator(schedule, **settings)
    table = _table_of(schedule, simulator.run(0, replications))
    table.attrs = {"planned": schedule.objective, "minimised": str(schedule.instance.objective)}
    table.attrs["settings"] = _plain(settings)
    return table


class _Simulator:
    def __init__(self, schedule: Schedule, repair: Any, beta: Any, lam: Any, ages: Any, noise: Any, seed: Any) -> None:
        if not isinstance(schedule, Schedule):
            raise InputError(f"simulate takes a Schedule, such as result.schedule, not {shown(schedule)}")
        instance = schedule.instance
        wear = wear_of(instance, repair, beta, lam)
        self.plan = new_plan(instance)
        load(self.plan, tour_of(instance, schedule))
        batches = used_batches(self.plan)
        self.setting = Setting(
            wear=wear,
            ages=ages_of(instance, wear, ages),
            planned_ends=batches["start"] + self.plan.types["period"][batches["row"], batches["type"]],
            factors=np.ones(instance.n_jobs + 1),
            luck=np.zeros(1, LUCK),
            sigma=math.sqrt(math.log1p(number("noise", noise, least=0) ** 2)),
            seed=whole_number("seed", seed) % 2**63,
        )
        warn_if_implausible(instance, wear)
        self.expected_failures = self._expected_failures()

    def _expected_failures(self) -> float:
        """Return about how many failures a replication has."""
        batches = used_batches(self.plan)
        wear = self.setting.wear[batches["machine"]]
        ages = self.setting.ages[batches["row"], batches["type"]]
        work = self.plan.slots["age"][batches["stop"] - 1]
        with np.errstate(over="ignore", invalid="ignore"):
            hazards = wear["lam"] * ((ages + work) ** wear["beta"] - ages ** wear["beta"])
            return float((hazards * np.exp(wear["beta"] * (wear["beta"] - 1) * self.setting.sigma**2 / 2)).sum())

    def run(self, first: int, count: int) -> Floats:
        """Return the values of so many replications."""
        if not count * self.expected_failures <= _MOST_FAILURES:
            raise InputError(
                f"beta, lam and noise do not fit this schedule: they give about {self.expected_failures:.3g} failures "
                "in each replication. Give those that its periods were derived from, in the same unit of time"
            )
        values = np.empty((count, len(TERMS) + len(self.plan.functions)))
        at_once = math.ceil(_STEPS_AT_ONCE / (len(self.plan.jobs) + self.expected_failures))
        for row in range(0, count, at_once):
            replicate(self.plan, self.setting, first + row, values[row : row + at_once])
        return values


def _table_of(schedule: Schedule, values: Floats) -> pd.DataFrame:
    """Return the replications as a table, without the terms that the instance has no data for."""
    instance = schedule.instance
    terms: list[Term] = [*TERMS, *instance.objective.functions]
    weights = np.array([instance.objective.get(term, 0.0) for term in terms])
    names: list[str] = []
    for term in terms:
        name = term_name(term)
        while name in ("objective", "failures", *names):  # a function may have any name
            name += " (function)"
        names.append(name)
    table = pd.DataFrame(values[:, :-1], columns=names)
    table.insert(0, "objective", (values[:, :-1] * weights).sum(axis=1))
    table["failures"] = values[:, -1].astype(np.int64)
    unknown = [] if instance.has_due else list(DUE_TERMS)
    if any(type_.cost is None for type_ in instance.all_maintenance):
        unknown.append("maintenance_cost")
    return table.drop(columns=unknown).rename_axis("replication")


def _plain(value: Any) -> Any:
    """Return settings as JSON can hold them, since pandas saves a table's `attrs` with it."""
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    return np.asarray(value).tolist()


def attributes_of(simulation: Any) -> dict[Any, Any]:
    """Return what a table from `simulate` says about how it was made."""
    if not isinstance(simulation, pd.DataFrame) or "settings" not in simulation.attrs:
        raise InputError(f"expected the table that simulate returns, not {shown(simulation)}")
    return simulation.attrs


def latest_completions(schedule: Schedule, simulation: pd.DataFrame, quantile: float) -> Floats:
    """Return a quantile of each job's completion time, over the first replications of a simulation."""
    attributes = attributes_of(simulation)
    if number("quantile", quantile, least=0) > 1:
        raise InputError(f"quantile is a share and must be at most 1, not {quantile}")
    simulator = _Simulator(schedule, **attributes["settings"])
    count = min(len(simulation), _MOST_COMPLETIONS // len(simulator.plan.jobs))
    if count == 0 or not math.isclose(attributes["planned"], schedule.objective):
        raise InputError("the simulation is empty, or of another schedule")
    completions = np.empty((count, schedule.instance.n_jobs))
    for replication in range(count):
        simulator.run(replication, 1)
        completions[replication] = completions_of(simulator.plan)[1:]
    return np.quantile(completions, quantile, axis=0)
