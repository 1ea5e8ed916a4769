"""A study's runs, and the tables made from them."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.markup import preview
from pm_scheduling.problems.checks.validation import listed, number, shown, suggestion
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.study.analysis import statistics
from pm_scheduling.study.analysis.tables import GROUPED
from pm_scheduling.study.store import Entry

# None: the best value in the study. A name: that algorithm's mean. Or values by instance.
Reference: TypeAlias = str | Mapping[str, float] | pd.Series | None
Selection: TypeAlias = str | Iterable[str] | Callable[[str], bool] | None
Self = TypeVar("Self", bound="Results")

_WHO = ["algorithm", "instance", "seed"]
_MEASURES = ["objective", "seconds", "evaluations"]


class Results:
    """Finished runs, with their tables and tests. `Study` adds what needs the plots or a store."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self.runs = _checked(runs)
        self.failures = pd.DataFrame(columns=[*_WHO, "error", "traceback"])
        self.missing = pd.DataFrame(columns=_WHO)  # runs that were asked for, and have neither finished nor failed
        self._records: dict[tuple[str, str, int], dict[str, Any]] = {}
        self._instance: Callable[[str], Instance] | None = None
        self._source: tuple[list[Entry], Mapping[str, dict[str, Any]]] = [], {}

    @classmethod
    def from_records(
        cls: type[Self],
        entries: list[Entry],
        records: Mapping[str, dict[str, Any]],
        instance: Callable[[str], Instance],
    ) -> Self:
        ended = {entry[:3]: records[entry.key] for entry in entries if entry.key in records}
        finished = {who: record for who, record in ended.items() if "error" not in record}
        rows = [(*who, *(record[measure] for measure in _MEASURES)) for who, record in finished.items()]
        study = cls(pd.DataFrame(rows, columns=[*_WHO, *_MEASURES]))
        failures = [(*who, record["error"], record["traceback"]) for who, record in ended.items() if "error" in record]
        study.failures = pd.DataFrame(failures, columns=study.failures.columns)
        study.missing = pd.DataFrame([entry[:3] for entry in entries if entry.key not in records], columns=_WHO)
        study._records, study._instance, study._source = finished, instance, (entries, records)
        return study

    def select(self: Self, algorithms: Selection = None, instances: Selection = None) -> Self:
        """The runs of some algorithms and instances, each given as names or as a function of the name.

        Listed names set the order. Gaps to "the best value in the study" are then to the best of what is left.
        """
        part = type(self)(self.runs)
        part.failures, part.missing, part._instance = self.failures, self.missing, self._instance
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
        kept = part.runs[_WHO].itertuples(index=False, name=None)
        part._records = {who: self._records[who] for who in kept if who in self._records}
        return part

    @property
    def traces(self) -> pd.DataFrame:
        """Each run's best objective over time and evaluations."""
        rows = [(*who, *point) for who, record in self._records.items() for point in record["trace"]]
        return pd.DataFrame(rows, columns=[*_WHO, "seconds", "evaluations", "objective"])

    @property
    def operators(self) -> pd.DataFrame:
        """Each run's calls, moves, improvements, gain and seconds for each operator, and what else ALNS records."""
        rows = [
            dict(zip(_WHO, who, strict=True)) | row
            for who, record in self._records.items()
            for row in record["operators"]
        ]
        columns = [*_WHO, "operator", "calls", "moves", "improvements", "gain", "seconds"]
        return pd.DataFrame(rows, columns=list(dict.fromkeys([*columns, *(key for row in rows for key in row)])))

    def schedule(self, algorithm: str, instance: str, seed: int | None = None) -> Schedule:
        """A run's schedule, checked again; without a seed, that of the best run."""
        found = [r for who, r in self._records.items() if who[:2] == (algorithm, instance) and seed in (None, who[2])]
        if not found or self._instance is None:
            raise InputError(f"the study has no schedule of {algorithm!r} on {instance!r} with seed {seed}")
        return Schedule.from_dict(self._instance(instance), min(found, key=lambda r: r["objective"])["schedule"])

    def references(self, reference: Reference = None) -> pd.Series:
        """The value that each instance's gaps are measured from."""
        runs = self.runs
        if reference is None:
            return runs.groupby("instance", sort=False)["objective"].min()
        if isinstance(reference, str):
            runs = runs[runs["algorithm"] == self._known(reference)]
            return self.references(runs.groupby("instance")["objective"].mean())
        values, instances = {str(k): v for k, v in dict(reference).items()}, self.runs["instance"].unique()
        if missing := [name for name in instances if name not in values]:
            raise InputError(f"there is no reference value for {listed(missing)}")
        return pd.Series({name: number(f"the reference for {name}", values[name]) for name in instances}, dtype=float)

    def gaps(self, reference: Reference = None) -> pd.DataFrame:
        """The runs, with each one's `gap` to the reference in percent.

        reference: None for the best value in the study, an algorithm's name for its mean, or values by
            instance, such as best known values or lower bounds. Against 0, the gap is 0 or else 100.
        """
        values = self.runs["instance"].map(self.references(reference))
        return self.runs.assign(reference=values, gap=statistics.gap(self.runs["objective"], values))

    def summary(
        self, reference: Reference = None, *, by: str | Callable[[Instance], Any] | None = None
    ) -> pd.DataFrame:
        """For each instance and algorithm: best, mean, standard deviation, and their gaps (see `gaps`).

        by: "n_jobs", "family" (a name up to its first underscore or digit), a column of `runs`, or a function of
            the instance. Each row is then a group of instances, with the means of their figures.
        """
        if by is not None:
            table = self.summary(reference).reset_index()
            name = by if isinstance(by, str) else "group"
            groups = table.groupby(
                [table["instance"].map(self._groups(by)).rename(name), "algorithm"], sort=False, dropna=False
            )
            means = {column: (column, "mean") for column in ("best", "mean", "best_gap", "mean_gap", "seconds")}
            table = groups.agg(instances=("instance", "size"), runs=("runs", "sum"), **means)
            if table["instances"].groupby(level=0).nunique().gt(1).any():
                warnings.warn("in some groups the algorithms have finished different instances", stacklevel=2)
            with suppress(TypeError):  # groups that cannot be ordered
                table = table.iloc[np.argsort(table.index.get_level_values(0), kind="stable")]
            return table
        table = self.gaps(reference).groupby(["instance", "algorithm"], sort=False)
        table = table.agg(
            runs=("objective", "size"),
            best=("objective", "min"),
            mean=("objective", "mean"),
            std=("objective", "std"),
            best_gap=("gap", "min"),
            mean_gap=("gap", "mean"),
            seconds=("seconds", "mean"),
        )
        table["mean_gap"] = table["mean_gap"].mask(table["mean_gap"].abs() < 1e-10, 0.0)  # gaps to its own mean
        order = pd.MultiIndex.from_product([self.runs[level].unique() for level in table.index.names])
        return table.loc[order[order.isin(table.index)]].rename_axis(table.index.names)

    def _groups(self, by: Any) -> dict[str, Any]:
        names = self.runs["instance"].unique()
        if isinstance(by, str) and by in self.runs:
            values = self.runs.groupby(self.runs["instance"].rename("name"))[by]
            if values.nunique().gt(1).any():
                raise InputError(f"cannot group the instances by {by!r}: it differs between runs on one instance")
            return dict(values.first())
        if by == "family":
            return {name: re.split(r"[_\d]", name)[0].strip() or name for name in names}
        if by != "n_jobs" and not callable(by):
            raise InputError(f"by must be 'n_jobs', 'family', a column of the runs or a function, not {shown(by)}")
        if self._instance is None:
            raise InputError("a table of results from elsewhere has no instances; give it a column to group by")
        return {name: by(self._instance(name)) if callable(by) else self._instance(name).n_jobs for name in names}

    def table(
        self, reference: Reference = None, measures: Sequence[str] = ("best", "mean", "mean_gap")
    ) -> pd.DataFrame:
        """A row for each instance, and for each algorithm a group of `measures`, which are columns of `summary`.

        `to_latex`, `to_markdown` and `write_table` set its best values in bold and add a row of means.
        """
        summary, measures = self.summary(reference), [measures] if isinstance(measures, str) else list(measures)
        for measure in measures or [""]:
            if measure not in summary:
                raise InputError(f"there is no measure {shown(measure)}; {suggestion(measure, list(summary))}")
        algorithms, instances = map(self._names, _WHO[:2])
        columns = pd.MultiIndex.from_product([algorithms, measures], names=GROUPED)
        table = (
            summary[measures].unstack().swaplevel(axis=1)
            if len(summary)
            else pd.DataFrame(columns=columns, dtype=float)
        )
        return table.reindex(index=pd.Index(instances, name="instance"), columns=columns)

    @property
    def _minimised(self) -> str:
        names = {record.get("minimised", "tardiness") for record in self._records.values()}
        return str(names.pop()) if len(names) == 1 else "objective"

    def wilcoxon(self, baseline: str | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """Signed-rank tests of each pair, or of each algorithm against `baseline`, with Holm's correction.

        Instances are the pairs; seeds are averaged first. `effect` is the rank-biserial correlation: 1 if
        the algorithm wins wherever they differ, -1 if it loses.
        """
        return statistics.wilcoxon(self._scores(alpha), baseline and self._known(baseline), alpha)

    def friedman(self, alpha: float = 0.05) -> pd.DataFrame:
        """Mean ranks over instances (1 is best), Friedman's test, and Nemenyi's critical difference."""
        return statistics.friedman(self._scores(alpha), alpha)

    def _scores(self, alpha: float) -> pd.DataFrame:
        if number("alpha", alpha, above=0) >= 1:
            raise InputError(f"alpha must be below 1, not {alpha}")
        algorithms = self.runs["algorithm"].unique()
        if len(algorithms) < 2:
            raise InputError(f"a test needs runs of two or more algorithms, but there are {len(algorithms)}")
        groups = self.runs.groupby(["instance", "algorithm"])["objective"]
        if (groups.size().unstack(fill_value=0).nunique(axis=1) > 1).any():
            warnings.warn("on some instances the algorithms have different numbers of runs", stacklevel=3)
        return groups.mean().unstack()[algorithms]

    def _names(self, column: str) -> list[str]:
        tables = self.runs, self.failures, self.missing
        return list(dict.fromkeys(name for table in tables for name in table[column].unique()))

    @property
    def _shortfall(self) -> str:
        """What is missing, in words, if anything is."""
        if self.missing.empty:
            return ""
        asked = len(self.runs) + len(self.failures) + len(self.missing)
        algorithms, instances = (listed(map(repr, self.missing[column].unique())) for column in _WHO[:2])
        return f"{len(self.missing):,} of {asked:,} runs are missing, of {algorithms} on {instances}"

    def _known(self, algorithm: str) -> str:
        names = list(self.runs["algorithm"].unique())
        if algorithm not in names:
            raise InputError(f"the study has no algorithm {shown(algorithm)}; {suggestion(algorithm, names)}")
        return algorithm

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.runs[column].nunique()} {column}s" for column in _WHO)
        missing = f", {len(self.missing)} missing" * bool(len(self.missing))
        return f"Study({len(self.runs)} runs: {counts}; {len(self.failures)} failed{missing})"

    def _repr_html_(self) -> str:
        gaps = self.gaps().groupby("algorithm", sort=False) if len(self.runs) else []
        rows = [
            (name, len(runs), round(runs["gap"].mean(), 2), round(runs["seconds"].mean(), 3)) for name, runs in gaps
        ]
        return preview(repr(self), ["algorithm", "runs", "mean gap to the best, %", "seconds"], rows, len(rows))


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
    repeated = runs.duplicated(_WHO)
    if repeated.any():
        raise InputError(f"row {repeated.idxmax()} repeats the run {runs.loc[repeated.idxmax(), _WHO].tolist()}")
    return runs.reindex(columns=list(dict.fromkeys([*_WHO, *_MEASURES, *runs.columns])))
