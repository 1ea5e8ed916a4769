"""A study's runs, and the tables made from them."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.instance import Instance
from pm_scheduling.problems.schedule import Schedule
from pm_scheduling.problems.validation import listed, number, shown, suggestion
from pm_scheduling.study import statistics
from pm_scheduling.study.store import Entry

# None: the best value in the study. A name: that algorithm's mean. Or values by instance.
Reference: TypeAlias = str | Mapping[str, float] | pd.Series | None
_WHO = ["algorithm", "instance", "seed"]
_MEASURES = ["objective", "seconds", "evaluations"]


class Study:
    """Runs of algorithms on instances. `Study(table)` takes results that were produced elsewhere.

    The table needs the columns algorithm, instance and objective; seed, seconds and evaluations are optional.
    """

    def __init__(self, runs: pd.DataFrame) -> None:
        self.runs = _checked(runs)
        self.failures = pd.DataFrame(columns=[*_WHO, "error", "traceback"])
        self._records: dict[tuple[str, str, int], dict[str, Any]] = {}
        self._instance: Callable[[str], Instance] | None = None

    @classmethod
    def from_records(
        cls, entries: list[Entry], records: Mapping[str, dict[str, Any]], instance: Callable[[str], Instance]
    ) -> "Study":
        ended = {entry[:3]: records[entry.key] for entry in entries if entry.key in records}
        finished = {who: record for who, record in ended.items() if "error" not in record}
        rows = [(*who, *(record[measure] for measure in _MEASURES)) for who, record in finished.items()]
        study = cls(pd.DataFrame(rows, columns=[*_WHO, *_MEASURES]))
        failures = [(*who, record["error"], record["traceback"]) for who, record in ended.items() if "error" in record]
        study.failures = pd.DataFrame(failures, columns=study.failures.columns)
        study._records, study._instance = finished, instance
        return study

    @property
    def traces(self) -> pd.DataFrame:
        """Each run's best objective over time and evaluations."""
        rows = [(*who, *point) for who, record in self._records.items() for point in record["trace"]]
        return pd.DataFrame(rows, columns=[*_WHO, "seconds", "evaluations", "objective"])

    @property
    def operators(self) -> pd.DataFrame:
        """Each run's calls, moves, improvements, gain and seconds for each operator."""
        columns = ["operator", "calls", "moves", "improvements", "gain", "seconds"]
        rows = [
            (*who, *(row[c] for c in columns)) for who, record in self._records.items() for row in record["operators"]
        ]
        return pd.DataFrame(rows, columns=[*_WHO, *columns])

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

    def summary(self, reference: Reference = None) -> pd.DataFrame:
        """For each instance and algorithm: best, mean, standard deviation, and their gaps (see `gaps`)."""
        table = self.gaps(reference).groupby(["instance", "algorithm"], sort=False)
        table = table.agg(
            runs=("objective", "size"),
            best=("objective", "min"),
            mean=("objective", "mean"),
            std=("objective", "std"),
            reference=("reference", "first"),
            seconds=("seconds", "mean"),
        )
        gaps = {f"{column}_gap": statistics.gap(table[column], table["reference"]) for column in ("best", "mean")}
        table = table.assign(**gaps)[["runs", "best", "mean", "std", *gaps, "seconds"]]
        order = pd.MultiIndex.from_product([self.runs[level].unique() for level in table.index.names])
        return table.loc[order[order.isin(table.index)]].rename_axis(table.index.names)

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

    def _known(self, algorithm: str) -> str:
        names = list(self.runs["algorithm"].unique())
        if algorithm not in names:
            raise InputError(f"the study has no algorithm {shown(algorithm)}; {suggestion(algorithm, names)}")
        return algorithm

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.runs[column].nunique()} {column}s" for column in _WHO)
        return f"Study({len(self.runs)} runs: {counts}; {len(self.failures)} failed)"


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
