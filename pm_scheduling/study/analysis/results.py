"""The tables and tests of a study's runs."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.markup import preview
from pm_scheduling.problems.checks.validation import listed, number, shown, suggestion
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.study.analysis import statistics
from pm_scheduling.study.analysis.indicators import INDICATORS
from pm_scheduling.study.analysis.runs import Runs
from pm_scheduling.study.analysis.tables import GROUPED, MAXIMISED

# None: the best value in the study. A name: that algorithm's mean. Or values by instance.
Reference: TypeAlias = str | Mapping[str, float] | pd.Series | None
Group: TypeAlias = str | Callable[[Instance], Any]
By: TypeAlias = Group | Sequence[Group] | None
_AVERAGED = ("best", "mean", "best_gap", "mean_gap", "seconds", "mean_rdi")


class Results(Runs):
    """Runs with their tables and tests. `Study` adds what needs the plots or a store."""

    @property
    def _sign(self) -> int:
        """Times this, a lower `objective` is better."""
        if "objective" not in self.runs:
            raise InputError(
                'fronts are compared by an indicator; use study.indicator("hv") or study.indicator("igd+")'
            )
        return -1 if self._indicator == "hv" else 1

    @property
    def _minimised(self) -> str:
        names = {record.get("minimised", "tardiness") for record in self._records.values()}
        return INDICATORS.get(self._indicator or "") or (str(names.pop()) if len(names) == 1 else "objective")

    def references(self, reference: Reference = None) -> pd.Series:
        """The value that each instance's gaps are measured from."""
        runs, sign = self.runs, self._sign
        if reference is None:
            best = (sign * runs["objective"]).groupby(runs["instance"], sort=False).min()
            return sign * best.clip(upper=self.optima.reindex(best.index).fillna(np.inf)) + 0.0
        if isinstance(reference, str):
            runs = runs[runs["algorithm"] == self._known(reference)]
            return self.references(runs.groupby("instance")["objective"].mean())
        values, instances = {str(k): v for k, v in dict(reference).items()}, self.runs["instance"].unique()
        if missing := [name for name in instances if name not in values]:
            raise InputError(f"there is no reference value for {listed(missing)}")
        return pd.Series({name: number(f"the reference for {name}", values[name]) for name in instances}, dtype=float)

    def gaps(self, reference: Reference = None) -> pd.DataFrame:
        """The runs, with each one's `gap` to the reference in percent, and its `rdi`. For both, lower is better.

        reference: None for the best value in the study, an algorithm's name for its mean, or values by
            instance, such as best known values or lower bounds. Against 0, the gap is 0 or else 100.

        The relative deviation index is 100·(value − best) / (worst − best) over the instance's runs, or 0 if all tie.
        """
        instances = self.runs["instance"]
        references = self._without_rounding(instances.map(self.references(reference)), instances)
        values = self._sign * self._without_rounding(self.runs["objective"], instances)
        best, worst = (values.groupby(self.runs["instance"]).transform(end) for end in ("min", "max"))
        rdi = (100 * (values - best) / (worst - best)).where(statistics.gap(values, best) != 0, 0.0)
        return self.runs.assign(reference=references, gap=statistics.gap(values, self._sign * references), rdi=rdi)

    def summary(self, reference: Reference = None, *, by: By = None) -> pd.DataFrame:
        """For each instance and algorithm: best, mean, standard deviation, their gaps, and mean RDI (see `gaps`).

        by: a factor or another column of `runs`, "n_jobs", "family" (a name up to its first underscore or digit), a
            function of the instance, or a list of those. Each row is then a group of instances, with their means.
        """
        table = self._by_instance(reference)
        if by is None:
            instances = table.index.get_level_values("instance")
            return table.assign(**{c: instances.map(self._groups(c)) for c in self._factor_columns.values()})
        means = {column: (column, "mean") for column in _AVERAGED}
        table = self._grouped(table, by).agg(instances=("instance", "size"), runs=("runs", "sum"), **means)
        table.loc[self._is_incomplete(table, by), list(_AVERAGED)] = np.nan
        return _marked(_in_order(table), self._sign)

    def _is_incomplete(self, table: pd.DataFrame, by: By) -> Any:
        """Mark the rows whose algorithm lacks an instance of their group. Their means would compare with no other."""
        finished = self.runs[["instance", "algorithm"]].drop_duplicates()
        everyone = finished[["instance"]].drop_duplicates().merge(finished[["algorithm"]].drop_duplicates(), "cross")
        wanted, done = (self._grouped(pairs, by).size().reindex(table.index) for pairs in (everyone, finished))
        is_incomplete = (done < wanted).to_numpy()
        if is_incomplete.any():
            names = listed(map(repr, table.index.get_level_values("algorithm")[is_incomplete].unique()))
            warnings.warn(
                f"in some groups the algorithms have finished different instances, so the means of {names} are left "
                "blank there; study.select(instances=...) compares all on the same ones",
                stacklevel=3,
            )
        return is_incomplete

    def _by_instance(self, reference: Reference) -> pd.DataFrame:
        table = self.gaps(reference).groupby(["instance", "algorithm"], sort=False)
        table = table.agg(
            runs=("objective", "size"),
            best=("objective", "min" if self._sign > 0 else "max"),
            mean=("objective", "mean"),
            std=("objective", "std"),
            best_gap=("gap", "min"),
            mean_gap=("gap", "mean"),
            seconds=("seconds", "mean"),
            mean_rdi=("rdi", "mean"),
        )
        table["mean_gap"] = table["mean_gap"].mask(table["mean_gap"].abs() < 1e-10, 0.0)  # gaps to its own mean
        order = pd.MultiIndex.from_product([self.runs[level].unique() for level in table.index.names])
        return _marked(table.loc[order[order.isin(table.index)]].rename_axis(table.index.names), self._sign)

    def means(self, reference: Reference = None, *, by: By = None, measure: str = "mean_rdi") -> pd.DataFrame:
        """Each algorithm's mean of a column of `summary`, with a 95% interval by Student's t.

        The interval is over instances: seeds are averaged first, since they are no evidence about other instances.
        """
        table = self._by_instance(reference)
        measure = f"mean_{measure}" if measure in ("rdi", "gap") else measure
        if measure not in table:
            raise InputError(f"there is no measure {shown(measure)}; {suggestion(measure, list(table))}")
        by = () if by is None else by
        table = self._grouped(table, by)[measure].agg(instances="count", mean="mean", std="std")
        table.loc[self._is_incomplete(table, by), ["mean", "std"]] = np.nan
        reach = statistics.half_width(table.pop("std"), table["instances"])
        return _in_order(table.assign(lower=table["mean"] - reach, upper=table["mean"] + reach))

    def _grouped(self, table: pd.DataFrame, by: By) -> Any:
        table, groups = table.reset_index(), list(by) if isinstance(by, list | tuple) else [by]
        keys = [table["instance"].map(self._groups(g)).rename(g if isinstance(g, str) else "group") for g in groups]
        return table.groupby([*keys, "algorithm"], sort=False, dropna=False)

    def _groups(self, by: Any) -> dict[str, Any]:
        names, by = self.runs["instance"].unique(), self._factor_columns.get(by, by) if isinstance(by, str) else by
        if isinstance(by, str) and by in self.runs:
            values = self.runs.groupby(self.runs["instance"].rename("name"))[by]
            if values.nunique().gt(1).any():
                raise InputError(f"cannot group the instances by {by!r}: it differs between runs on one instance")
            levels = dict(values.first())
            if by == "family":  # it may be a factor of only a part of the design
                return {name: self._family_of(name) if pd.isna(level) else level for name, level in levels.items()}
            return levels
        if by == "family":
            return {name: self._family_of(name) for name in names}
        if by != "n_jobs" and not callable(by):
            known = listed(map(repr, [*self._factor_columns, "n_jobs", "family"]))
            raise InputError(f"by must be {known}, a column of the runs or a function, not {shown(by)}")
        if self._instance is None:
            raise InputError("a table of results from elsewhere has no instances; give it a column to group by")
        return {name: by(self._instance(name)) if callable(by) else self._instance(name).n_jobs for name in names}

    def _family_of(self, name: str) -> str:
        """Return the name that an instance was made with, up to its first underscore or digit."""
        if self._factors.get(name):
            origins = (record.get("origin") for who, record in self._records.items() if who[1] == name)
            origin = next(origins, None)
            if origin is None:
                raise InputError(f"the family of {name!r} is not recorded; group by a function of the instance")
            name = origin
        return re.split(r"[_\d]", name)[0].strip() or name

    def table(
        self, reference: Reference = None, measures: Sequence[str] = ("best", "mean", "mean_gap"), *, by: By = None
    ) -> pd.DataFrame:
        """A row for each instance or group (see `summary`), and for each algorithm those `measures` of the summary.

        `to_latex`, `to_markdown` and `write_table` set its best values in bold and add a row of means.
        """
        summary = self._by_instance(reference) if by is None else self.summary(reference, by=by)
        measures = [measures] if isinstance(measures, str) else list(measures)
        for measure in measures or [""]:
            if measure not in summary:
                raise InputError(f"there is no measure {shown(measure)}; {suggestion(measure, list(summary))}")
        rows = (
            pd.Index(self._names("instance"), name="instance") if by is None else summary.index.droplevel(-1).unique()
        )
        columns = pd.MultiIndex.from_product([self._names("algorithm"), measures], names=GROUPED)
        table = (
            summary[measures].unstack().swaplevel(axis=1)
            if len(summary)
            else pd.DataFrame(columns=columns, dtype=float)
        )
        return _marked(table.reindex(index=rows, columns=columns), self._sign)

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
        algorithms, sign = self.runs["algorithm"].unique(), self._sign
        if len(algorithms) < 2:
            raise InputError(f"a test needs runs of two or more algorithms, but there are {len(algorithms)}")
        runs = self.runs.assign(objective=self._without_rounding(self.runs["objective"], self.runs["instance"]))
        groups = runs.groupby(["instance", "algorithm"])["objective"]
        counts, once = (
            groups.size().unstack(fill_value=0),
            {who[0] for who, r in self._records.items() if r.get("once")},
        )
        if (counts.drop(columns=list(once)).nunique(axis=1) > 1).any() or (counts == 0).any(axis=None):
            warnings.warn("on some instances the algorithms have different numbers of runs", stacklevel=3)
        return sign * groups.mean().unstack()[algorithms]

    def _known(self, algorithm: str) -> str:
        names = list(self.runs["algorithm"].unique())
        if algorithm not in names:
            raise InputError(f"the study has no algorithm {shown(algorithm)}; {suggestion(algorithm, names)}")
        return algorithm

    def _repr_html_(self) -> str:
        if "objective" not in self.runs:
            means = self.runs.groupby("algorithm", sort=False)[["points", "seconds"]].mean().round(3)
            return preview(repr(self), ["algorithm", "mean points", "seconds"], means.itertuples(), len(means))
        rows = []
        for name, runs in self.gaps().groupby("algorithm", sort=False) if len(self.runs) else []:
            has_every_instance = runs["instance"].nunique() == self.runs["instance"].nunique()
            gap = round(runs["gap"].mean(), 2) if has_every_instance else None
            rows.append((name, len(runs), gap, round(runs["seconds"].mean(), 3)))
        return preview(repr(self), ["algorithm", "runs", "mean gap to the best, %", "seconds"], rows, len(rows))


def _marked(table: pd.DataFrame, sign: int) -> pd.DataFrame:
    table.attrs[MAXIMISED] = sign < 0
    return table


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """By the groups, where those can be ordered. The algorithms keep their order."""
    groups = [key[:-1] if isinstance(key, tuple) else () for key in table.index]
    try:
        return table.iloc[sorted(range(len(table)), key=groups.__getitem__)]
    except TypeError:
        return table
