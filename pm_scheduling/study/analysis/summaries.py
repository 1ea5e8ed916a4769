"""A study's gaps, and its measures by instance and by group."""

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.markup import preview
from pm_scheduling.problems.checks.validation import listed, number, shown, suggestion
from pm_scheduling.study.analysis import statistics
from pm_scheduling.study.analysis.groups import By, Grouping, factor_of, grouping_of, in_order
from pm_scheduling.study.analysis.indicators import INDICATORS
from pm_scheduling.study.analysis.measures import MEASURES, aggregations
from pm_scheduling.study.analysis.runs import Runs
from pm_scheduling.study.analysis.tables import MAXIMISED

# None: the best value in the study. A name: that algorithm's mean. Or values by instance.
Reference: TypeAlias = str | Mapping[str, float] | pd.Series | None
_ROUNDING = 1e-10  # of an algorithm's mean gap to its own mean


class Summaries(Runs):
    """Runs with their measures. `Results` adds the tests, and the tables that show those."""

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
        """The value that each instance's gaps are measured from.

        reference: as for `summary`.
        """
        runs = self.runs
        sign = self._sign
        if reference is None:
            best = (sign * runs["objective"]).groupby(runs["instance"], sort=False).min()
            return sign * best.clip(upper=self.optima.reindex(best.index).fillna(np.inf)) + 0.0
        if isinstance(reference, str):
            runs = runs[runs["algorithm"] == self._known(reference)]
            return self.references(runs.groupby("instance")["objective"].mean())
        values = {str(k): v for k, v in dict(reference).items()}
        instances = self.runs["instance"].unique()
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
        """Return each measure for each instance and algorithm.

        The measures are runs, best, worst, mean, median, std, best_gap, mean_gap, mean_rdi (see `gaps`), seconds,
        cpu_seconds, and hits: the runs that reach the reference.

        by: a factor or another column of `runs`, "n_jobs", "family" (a name up to its first underscore or digit), a
            function of the instance, or a list of those. Each row is then a group of instances, with the means of their
            measures and the sums of their runs and hits. A parameter of `sweep` or `tune` takes the algorithm's place.
        """
        table = self._by_instance(reference)
        if by is None:
            instances = table.index.get_level_values("instance")
            factors = {
                column: instances.map(factor_of(self, column).levels) for column in self._factor_columns.values()
            }
            return table.assign(**factors)
        grouping = grouping_of(self, by)
        columns = {name: (name, measure.over_instances) for name, measure in MEASURES.items()}
        table = grouping.applied_to(table.reset_index()).agg(instances=("instance", "nunique"), **columns)
        is_incomplete = self._is_incomplete(table, grouping)
        for name in MEASURES.keys() - {"runs"}:
            table[name] = table[name].mask(is_incomplete)
        return self._marked(in_order(table, grouping))

    def _by_instance(self, reference: Reference) -> pd.DataFrame:
        runs = self.gaps(reference)
        groups = runs.assign(hit=runs["gap"] <= 0).groupby(["instance", "algorithm"], sort=False)
        table = groups.agg(**aggregations(is_maximised=self._sign < 0))
        table["mean_gap"] = table["mean_gap"].mask(table["mean_gap"].abs() < _ROUNDING, 0.0)
        order = pd.MultiIndex.from_product([self.runs[level].unique() for level in table.index.names])
        return self._marked(table.loc[order[order.isin(table.index)]].rename_axis(table.index.names))

    def _is_incomplete(self, table: pd.DataFrame, grouping: Grouping) -> Any:
        """Mark the rows whose algorithm lacks an instance of their group. Their means would compare with no other."""
        finished = self.runs[["instance", "algorithm"]].drop_duplicates()
        everyone = finished[["instance"]].drop_duplicates().merge(finished[["algorithm"]].drop_duplicates(), "cross")
        wanted = grouping.applied_to(everyone).size().reindex(table.index)
        done = grouping.applied_to(finished).size().reindex(table.index)
        is_incomplete = (done < wanted).to_numpy()
        if is_incomplete.any():
            names = listed(map(shown, table.index.get_level_values(-1)[is_incomplete].unique()))
            warnings.warn(
                f"in some groups the algorithms have finished different instances, so the means of {names} are left "
                "blank there; study.select(instances=...) compares all on the same ones",
                stacklevel=3,
            )
        return is_incomplete

    def _marked(self, table: pd.DataFrame) -> pd.DataFrame:
        table.attrs[MAXIMISED] = self._sign < 0
        return table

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
