"""A study's runs, with all that they recorded."""

import copy
import warnings
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from pm_scheduling.operators.contract.statistics import COMPILED, PYTHON
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, shown, suggestion
from pm_scheduling.problems.model.instance import Instance, with_functions
from pm_scheduling.problems.model.objective import Term
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.study.analysis.indicators import INDICATORS, coverage_of, indicator_values
from pm_scheduling.study.analysis.measures import MEASURES
from pm_scheduling.study.records import logged
from pm_scheduling.study.store import Entry, Store

Selection: TypeAlias = str | Iterable[str] | Callable[[str], bool] | None
Self = TypeVar("Self", bound="Runs")

WHO = ["algorithm", "instance", "seed"]
_MEASURES = ["objective", "seconds", "evaluations", "cpu_seconds"]
_SOMETIMES = {"bound": np.nan, "status": None, "outside": False}  # columns only where some run has them
_ROUNDING_SHARE = 1e-13
# A factor with one of these names gets a suffix.
_TAKEN = {*WHO, *_MEASURES, *_SOMETIMES, *MEASURES, "points", "reference", "gap", "rdi", "hit", "instances", "own"}


class Runs:
    """Finished, failed and missing runs. `Results` adds the tables and tests."""

    _store: Store | None = None
    _terms: tuple[Term, ...] | None = None
    _indicator: str | None = None
    _factors: Mapping[str, Mapping[str, Any]] = MappingProxyType({})  # by instance
    _parameter_columns: Mapping[str, str] = MappingProxyType({})  # of `sweep` and `tune`, by the parameter's name
    _proved: Mapping[str, float] = MappingProxyType({})
    objectives: tuple[str, ...] = ()  # the terms of a study of fronts

    def __init__(self, runs: pd.DataFrame) -> None:
        self.runs = _checked(runs)
        self.failures = pd.DataFrame(columns=[*WHO, "error", "traceback"])
        self.missing = pd.DataFrame(columns=WHO)  # runs that were asked for, and have neither finished nor failed
        self._records: dict[tuple[str, str, int], dict[str, Any]] = {}
        self._instance: Callable[[str], Instance] | None = None
        self._source: tuple[list[Entry], Mapping[str, dict[str, Any]]] = [], {}

    @classmethod
    def from_records(
        cls: type[Self],
        entries: list[Entry],
        records: Mapping[str, dict[str, Any]],
        instance: Callable[[str], Instance],
        factors: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> Self:
        """Return the study of these entries, from the records of their runs."""
        ended = {entry[:3]: records[entry.key] for entry in entries if entry.key in records}
        finished = {who: record for who, record in ended.items() if "error" not in record}
        rows = [
            (*who, *(np.nan if record.get(m) is None else record[m] for m in _MEASURES))
            for who, record in finished.items()
        ]
        study = cls(pd.DataFrame(rows, columns=[*WHO, *_MEASURES]))
        for column, usual in _SOMETIMES.items():
            if any(column in record for record in finished.values()):
                study.runs[column] = [record.get(column, usual) for record in finished.values()]
        study._factors = {name: dict(own) for name, own in (factors or {}).items()}
        for factor, column in study._factor_columns.items():
            study.runs[column] = [study._factors.get(who[1], {}).get(factor) for who in finished]
        studied = {tuple(record.get("objectives", ())) for record in finished.values()}
        if len(studied) > 1:
            raise InputError("the runs have different objectives, so they cannot be compared; give each study a store")
        if any(studied):
            study.objectives = studied.pop()
            study.runs = study.runs.rename(columns={"objective": "points"})
            study.runs["points"] = [len(record["front"]) for record in finished.values()]
        failures = [(*who, record["error"], record["traceback"]) for who, record in ended.items() if "error" in record]
        study.failures = pd.DataFrame(failures, columns=study.failures.columns)
        study.missing = pd.DataFrame([entry[:3] for entry in entries if entry.key not in records], columns=WHO)
        study._records = finished
        study._instance = instance
        study._source = (entries, records)
        study._proved = {who[1]: r["objective"] for who, r in finished.items() if r.get("status") == "optimal"}
        return study

    def _add_parameters(self, settings: Mapping[str, Mapping[str, Any]]) -> None:
        """Give `runs` a column for each parameter, from each algorithm's values."""
        columns = {}
        for name in dict.fromkeys(name for setting in settings.values() for name in setting):
            columns[name] = f"{name} (parameter)" if name in self.runs or name in _TAKEN else name
            self.runs[columns[name]] = [settings.get(own, {}).get(name) for own in self.runs["algorithm"]]
        self._parameter_columns = columns

    def _without_rounding(self, values: Any, instances: Any) -> Any:
        """Return objectives with 0 in the place of those that are 0 but for rounding, such as 0.1 + 0.2 − 0.3."""
        if self._indicator is not None:
            return values
        rounding: dict[str, float] = {}
        for (_, instance, _), record in self._records.items():
            # Earlier releases did not record it. The value that a run began with then gives the objective's scale.
            first_value = record["trace"][0][2] if record["trace"] else 0.0
            own = record.get("rounding", _ROUNDING_SHARE * first_value)
            if record["objective"] <= own:
                rounding[instance] = max(rounding.get(instance, 0.0), own)
        limits = np.array([rounding.get(instance, 0.0) for instance in instances])
        return values * (np.abs(values) > limits)

    @property
    def _factor_columns(self) -> dict[str, str]:
        names = dict.fromkeys(factor for own in self._factors.values() for factor in own)
        return {name: f"{name} (factor)" if name in _TAKEN else name for name in names}

    def select(self: Self, algorithms: Selection = None, instances: Selection = None) -> Self:
        """The runs of some algorithms and instances, each given as names or as a function of the name.

        Listed names set the order. Gaps are then to the best of what is left, or to a proved optimum.
        """
        part = copy.copy(self)
        part.runs = self.runs.copy()
        for column, selection in (("instance", instances), ("algorithm", algorithms)):
            if selection is not None:
                names = _selected(column, selection, self._names(column))
                place = {name: k for k, name in enumerate(names)}
                part.runs, part.failures, part.missing = (
                    table[table[column].isin(names)].sort_values(
                        column, key=lambda c: c.map(place), kind="stable", ignore_index=True
                    )
                    for table in (part.runs, part.failures, part.missing)
                )
        kept = [who for table in (part.runs, part.failures, part.missing) for who in table[WHO].itertuples(False, None)]
        entries = {entry[:3]: entry for entry in self._source[0]}
        part._records = {who: self._records[who] for who in kept if who in self._records}
        part._source = [entries[who] for who in kept if who in entries], self._source[1]
        return part

    @property
    def optima(self) -> pd.Series:
        """The values that an `Exact` entrant has proved optimal, by instance."""
        return pd.Series(
            {name: self._proved[name] for name in self._names("instance") if name in self._proved}, dtype=float
        )

    @property
    def traces(self) -> pd.DataFrame:
        """Each run's best objective over time and evaluations."""
        rows = [(*who, *point) for who, record in self._records.items() for point in record["trace"]]
        return pd.DataFrame(rows, columns=[*WHO, "seconds", "evaluations", "objective"])

    @property
    def operators(self) -> pd.DataFrame:
        """Each run's calls, moves, improvements, gain and seconds for each operator, and what else ALNS records."""
        return self._rows_of("operators", dict, ["operator", "calls", "moves", "improvements", "gain", "seconds"])

    @property
    def logs(self) -> pd.DataFrame:
        """What each run of a `Search` has recorded with `log`."""
        return self._rows_of("log", logged, ["seconds", "evaluations"])

    @property
    def fronts(self) -> pd.DataFrame:
        """A row for each point of each run's front, which covers all schedules that the run evaluated."""
        if not self.objectives:
            raise InputError("the study has one objective; compare(..., objectives=...) makes fronts")
        return self._rows_of(
            "front", lambda point: dict(zip(self.objectives, point["values"], strict=True)), self.objectives
        )

    def _rows_of(self, part: str, read: Callable[[Any], dict[str, Any]], columns: Iterable[str]) -> pd.DataFrame:
        rows = [
            dict(zip(WHO, who, strict=True)) | read(row)
            for who, record in self._records.items()
            for row in record.get(part, ())
        ]
        return pd.DataFrame(rows, columns=list(dict.fromkeys([*WHO, *columns, *(key for row in rows for key in row)])))

    def indicator(self: Self, name: str) -> Self:
        """This study of fronts with "hv", "igd+" or "spacing" as each run's `objective`, for every table and test.

        On each instance, each term is scaled from 0 to 1 over the fronts of all runs. Hypervolume is measured from 1.1,
        and IGD+ to the front of all runs together. So values compare only within one study. Spacing is
        Schott's, where 0 means evenly spaced. A front of one point has none, and its run is left out.
        """
        if not isinstance(name, str) or name.lower() not in INDICATORS:
            raise InputError(f"there is no indicator {shown(name)}; {suggestion(name, INDICATORS)}")
        values = indicator_values(self.fronts, list(self.objectives), name.lower())
        measured = copy.copy(self)
        measured.runs = self.runs.drop(columns="objective", errors="ignore")
        measured.runs.insert(len(WHO), "objective", [values[who] for who in self.runs[WHO].itertuples(False, None)])
        measured._indicator = name.lower()
        has_none = measured.runs["objective"].isna()
        if has_none.any():
            warnings.warn(f"{has_none.sum()} runs have a front of one point, which has no spacing", stacklevel=2)
            measured.runs = measured.runs[~has_none].reset_index(drop=True)
        return measured

    def coverage(self) -> pd.DataFrame:
        """Return Zitzler and Thiele's C: the share of the column's points that the row's front is at least as good as.

        It is the mean over all pairs of the two algorithms' runs on an instance, and then over the instances.
        """
        return coverage_of(self.fronts, list(self.objectives))

    def schedule(self, algorithm: str, instance: str, seed: int | None = None, point: int | None = None) -> Schedule:
        """A run's schedule, checked again; without a seed, that of the best run. A front's `point` is from 0.

        algorithm, instance: their names in the study.
        """
        found = [
            r
            for who, r in self._records.items()
            if who[:2] == (algorithm, instance) and (seed in (None, who[2]) or r.get("once"))
        ]
        if not found or self._instance is None:
            raise InputError(f"the study has no schedule of {algorithm!r} on {instance!r} with seed {seed}")
        record = min(found, key=lambda r: r["objective"])
        if point is not None:
            if point not in range(-len(record.get("front", ())), len(record.get("front", ()))):
                raise InputError(
                    f"that run's front has {len(record.get('front', ()))} points, and none is {shown(point)}"
                )
            record = record["front"][point]
        return Schedule.from_dict(with_functions(self._instance(instance)), record["schedule"])

    def _names(self, column: str) -> list[str]:
        tables = self.runs, self.failures, self.missing
        return list(dict.fromkeys(name for table in tables for name in table[column].unique()))

    @property
    def _shortfall(self) -> str:
        """What is missing, in words, if anything is."""
        if self.missing.empty:
            return ""
        asked = len(self.runs) + len(self.failures) + len(self.missing)
        algorithms, instances = (listed(map(repr, self.missing[column].unique())) for column in WHO[:2])
        return f"{len(self.missing):,} of {asked:,} runs are missing, of {algorithms} on {instances}"

    @property
    def _overruns(self) -> list[str]:
        """Say which algorithms went far beyond their budgets, and what became of the extra work."""
        cautions = []
        for name in self.runs["algorithm"].unique():
            records = [record for who, record in self._records.items() if who[0] == name]
            used = [record["overrun"] for record in records if "overrun" in record]
            if used:
                outcome = "no budget binds a function, so all of that counts"
                if records[0].get("limit") is not None:
                    outcome = "only what they found within it counts. A long call can ask should_stop(plan)"
                cautions.append(f"{len(used)} runs of {name!r} used up to {max(used):.1f} times the budget; {outcome}")
            if too_late := sum("too_late" in record for record in records):
                cautions.append(
                    f"{too_late} runs of {name!r} had no schedule when the budget ended; each counts with its first "
                    "schedule or with the jobs in due-date order, whichever is worse"
                )
        return cautions

    @property
    def _handicaps(self) -> list[str]:
        """Say which algorithms ran in plain Python, against the clock and against compiled code."""
        kinds = {(who[0], record.get("timed_code")) for who, record in self._records.items()}
        in_python = {name for name, kind in kinds if kind == PYTHON}
        compiled = {name for name, kind in kinds if kind == COMPILED} - in_python
        if not (in_python and compiled):
            return []
        return [
            f"this timed study sets plain Python ({listed(map(repr, sorted(in_python)))}) against compiled code "
            f"({listed(map(repr, sorted(compiled)))}), which prices moves many times as fast. Put @operators.compiled "
            'on your functions, or give a budget of evaluations, such as ("n_eval", 1_000_000)'
        ]

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.runs[column].nunique()} {column}s" for column in WHO)
        missing = f", {len(self.missing)} missing" * bool(len(self.missing))
        measure = f"; {self._indicator or 'fronts'} of {' and '.join(self.objectives)}" * bool(self.objectives)
        return f"Study({len(self.runs)} runs: {counts}; {len(self.failures)} failed{missing}{measure})"


def _selected(what: str, selection: Any, names: list[str]) -> list[str]:
    if callable(selection):
        chosen = [name for name in names if selection(name)]
    else:
        chosen = list(selection) if isinstance(selection, Iterable) and not isinstance(selection, str) else [selection]
    for name in chosen:
        if name not in names:
            raise InputError(f"the study has no {what} {shown(name)}; {suggestion(name, names)}")
    if not chosen:
        raise InputError(f"the selection leaves no {what}")
    return list(dict.fromkeys(chosen))


def _checked(runs: Any) -> pd.DataFrame:
    """Return a user's table of runs, once its columns and values are checked."""
    if not isinstance(runs, pd.DataFrame):
        raise InputError(f"runs must be a DataFrame, not {type(runs).__name__}; load_study opens a store")
    if missing := [column for column in ("algorithm", "instance", "objective") if column not in runs]:
        raise InputError(f"the table of runs lacks the column {listed(missing)}")
    runs = runs.reset_index(drop=True)
    objective = pd.to_numeric(runs["objective"], errors="coerce").astype(float)
    faults = {
        "objective": ~np.isfinite(objective),
        "algorithm": runs["algorithm"].isna(),
        "instance": runs["instance"].isna(),
    }
    for column, bad in faults.items():
        if bad.any():
            raise InputError(
                f"row {bad.idxmax()} of the runs has no valid {column}: {shown(runs[column][bad.idxmax()])}"
            )
    runs = runs.assign(
        algorithm=runs["algorithm"].astype(str), instance=runs["instance"].astype(str), objective=objective
    )
    if "seed" not in runs:
        runs["seed"] = runs.groupby(["algorithm", "instance"]).cumcount()
    repeated = runs.duplicated(WHO)
    if repeated.any():
        raise InputError(f"row {repeated.idxmax()} repeats the run {runs.loc[repeated.idxmax(), WHO].tolist()}")
    return runs.reindex(columns=list(dict.fromkeys([*WHO, *_MEASURES, *runs.columns])))
