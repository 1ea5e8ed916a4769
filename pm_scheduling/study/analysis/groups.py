"""What `by=` stands for: groups of instances, and the parameters that tell a study's algorithms apart."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, shown
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.study.analysis.runs import Runs
from pm_scheduling.study.labels import plain_level

Group: TypeAlias = str | Callable[[Instance], Any]
By: TypeAlias = Group | Sequence[Group] | None


class Factor(NamedTuple):
    """A way to group runs, with a level for each instance or for each algorithm."""

    name: str
    of: str  # "instance" or "algorithm"
    levels: dict[str, Any]

    def levels_in(self, table: pd.DataFrame) -> pd.Series:
        """Return the level of each row of a table that has the columns instance and algorithm."""
        return table[self.of].map(self.levels).rename(self.name)


class Grouping(NamedTuple):
    """The groups of instances, and what is compared within each: the algorithms, or the levels of their parameters."""

    groups: list[Factor]
    compared: list[Factor]

    @property
    def factors(self) -> list[Factor]:
        return [*self.groups, *self.compared]

    @property
    def is_by_parameter(self) -> bool:
        return self.compared[-1].name != "algorithm"

    def applied_to(self, table: pd.DataFrame, *more: str) -> Any:
        """Group a table that has the columns instance and algorithm, and then by more of its columns."""
        return table.groupby([*(factor.levels_in(table) for factor in self.factors), *more], sort=False, dropna=False)


def grouping_of(study: Runs, by: By) -> Grouping:
    """Return what a `by=` argument says about a study."""
    if by is None:
        by = []
    names = list(by) if isinstance(by, list | tuple) else [by]
    factors = [factor_of(study, name) for name in dict.fromkeys(names)]
    compared = [factor for factor in factors if factor.of == "algorithm"] or [factor_of(study, "algorithm")]
    return Grouping([factor for factor in factors if factor.of == "instance"], compared)


def factor_of(study: Runs, by: Any) -> Factor:
    """Return the factor that one name or function stands for."""
    name = by if isinstance(by, str) else "group"
    if isinstance(by, str):
        column = {**study._parameter_columns, **study._factor_columns}.get(by, by)
        if column in study.runs:
            return _column_as_factor(study, name, column)
    instances = study.runs["instance"].unique()
    if by == "family":
        return Factor(name, "instance", _families(study, instances))
    if by != "n_jobs" and not callable(by):
        known = listed(map(repr, [*study._factor_columns, *study._parameter_columns, "n_jobs", "family"]))
        raise InputError(f"by must be {known}, a column of the runs or a function, not {shown(by)}")
    if study._instance is None:
        raise InputError("a table of results from elsewhere has no instances; give it a column to group by")
    level_of = by if callable(by) else lambda instance: instance.n_jobs
    return Factor(name, "instance", {own: level_of(study._instance(own)) for own in instances})


def _column_as_factor(study: Runs, name: str, column: str) -> Factor:
    """Return a column of the runs as a factor of the instances or of the algorithms."""
    runs = study.runs
    is_parameter = column == "algorithm" or column in study._parameter_columns.values()
    values = runs[column].rename("level")
    if values.dtype == object:
        values = values.map(lambda value: value if value is None and not is_parameter else plain_level(value))
    for of in ("algorithm",) if is_parameter else ("instance", "algorithm"):
        groups = values.groupby(runs[of], sort=False)
        if not groups.nunique().gt(1).any():
            levels = groups.first().to_dict()
            if name == "family" and of == "instance":  # it may be a factor of only a part of the design
                levels |= _families(study, [own for own, level in levels.items() if pd.isna(level)])
            return Factor(name, of, levels)
    raise InputError(f"cannot group by {name!r}: it differs between runs on one instance, and between one algorithm's")


def _families(study: Runs, instances: Any) -> dict[str, str]:
    """Return the name that each instance was made with, up to its first underscore or digit."""
    origins = {who[1]: record.get("origin") for who, record in study._records.items()}
    families = {}
    for name in instances:
        origin = origins.get(name) if study._factors.get(name) else name
        if origin is None:
            raise InputError(f"the family of {name!r} is not recorded; group by a function of the instance")
        families[name] = re.split(r"[_\d]", origin)[0].strip() or origin
    return families


def in_order(table: pd.DataFrame, grouping: Grouping) -> pd.DataFrame:
    """Sort a table by its groups and parameters, where their levels can be sorted. Algorithms keep their order."""
    count = len(grouping.factors) if grouping.is_by_parameter else len(grouping.groups)
    keys = [(key if isinstance(key, tuple) else (key,))[:count] for key in table.index]
    try:
        return table.iloc[sorted(range(len(table)), key=keys.__getitem__)]
    except TypeError:
        return table
