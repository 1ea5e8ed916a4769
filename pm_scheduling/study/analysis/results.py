"""The tests of a study's runs, and the tables that show their results beside the measures."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, shown
from pm_scheduling.study.analysis import statistics
from pm_scheduling.study.analysis.groups import By, Grouping, grouping_of, in_order
from pm_scheduling.study.analysis.measures import known_measure
from pm_scheduling.study.analysis.statistics import BETTER, MARKS, NO_DIFFERENCE, WORSE
from pm_scheduling.study.analysis.summaries import Reference, Summaries
from pm_scheduling.study.analysis.tables import COUNTS, GROUPED

__all__ = ["By", "Reference", "Results"]
_TESTED = ("p", "mark")  # what a table can show of `per_instance`
_LEVEL = 0.05
_TOO_FEW = "too few seeds"


class Results(Summaries):
    """Runs with their tables and tests. `Study` adds what needs the plots, the schedules or a store."""

    def table(
        self,
        reference: Reference = None,
        measures: Sequence[str] = ("best", "mean", "mean_gap"),
        *,
        by: By = None,
        baseline: str | None = None,
    ) -> pd.DataFrame:
        """Return a row for each instance or group (see `summary`), and for each algorithm those measures.

        baseline: an algorithm to test the others against, as `per_instance` does. Each then has a column "mark", and a
            last row counts the marks. The measure "p" shows the p-values. In a group, the marks are counted.

        `to_latex`, `to_markdown` and `write_table` set its best values in bold and add a row of means.

        reference, by: as for `summary`.
        """
        names = [measures] if isinstance(measures, str) else list(measures)
        names = [known_measure(name, (*_TESTED, "instances")) for name in names or [""]]
        if baseline is None and isinstance(reference, str) and set(names) & set(_TESTED):
            baseline = reference
        if baseline is not None and "mark" not in names:
            names.append("mark")
        grouping = grouping_of(self, by)
        summary = self._by_instance(reference).assign(instances=1) if by is None else self.summary(reference, by=by)
        if "mark" in names or "p" in names:
            if baseline is None or grouping.is_by_parameter or (by is not None and "p" in names):
                raise InputError("marks need an algorithm as the baseline, and p-values a row for each instance too")
            tests = self.per_instance(baseline)
            summary = summary.join(tests[list(_TESTED)] if by is None else _counted(tests, grouping))
        if by is not None and not grouping.groups and grouping.is_by_parameter:
            return self._marked(summary[names])
        table = self._side_by_side(summary[names], grouping, by is None)
        if baseline is not None:
            table = _with_counts(table, tests, baseline)
        return self._marked(table)

    def _side_by_side(self, summary: pd.DataFrame, grouping: Grouping, is_by_instance: bool) -> pd.DataFrame:
        """Turn the last level of a summary's rows into groups of columns."""
        if summary.index.nlevels == 1:
            summary = pd.concat({"all": summary}, names=["instances"])
        rows = (
            pd.Index(self._names("instance"), name="instance")
            if is_by_instance
            else summary.index.droplevel(-1).unique()
        )
        compared = self._names("algorithm")
        if grouping.is_by_parameter:
            compared = [f"{summary.index.names[-1]}={level}" for level in summary.index.get_level_values(-1)]
            levels = [summary.index.get_level_values(k) for k in range(summary.index.nlevels - 1)]
            summary = summary.set_axis(pd.MultiIndex.from_arrays([*levels, compared]))
        columns = pd.MultiIndex.from_product([list(dict.fromkeys(compared)), summary.columns], names=GROUPED)
        if summary.empty:
            return pd.DataFrame(index=rows, columns=columns, dtype=float)
        return summary.unstack().swaplevel(axis=1).reindex(index=rows, columns=columns)

    def means(
        self, reference: Reference = None, *, by: By = None, measure: str = "mean_rdi", interval: str = "t"
    ) -> pd.DataFrame:
        """Return each algorithm's mean of a measure, or that of each level of a parameter, with a 95% interval.

        The interval is over instances: seeds are averaged first, since they are no evidence about other instances.

        interval: "t" for Student's. With "tukey", two means in a group differ if their intervals do not overlap.
        reference, by, measure: as for `summary`.
        """
        if interval not in ("t", "tukey"):
            raise InputError(f"interval must be 't' or 'tukey', not {shown(interval)}")
        measure = known_measure(measure)
        grouping = grouping_of(self, by)
        values = self._by_instance(reference).reset_index()
        by_instance = grouping.applied_to(values.assign(own=values["instance"]), "own")[measure].agg(["mean", "count"])
        groups = by_instance.groupby(level=list(range(len(grouping.factors))), sort=False, dropna=False)
        table = groups["mean"].agg(instances="count", mean="mean", std="std")
        table.loc[self._is_incomplete(table, grouping), ["mean", "std"]] = np.nan
        reach = statistics.half_width(table.pop("std"), table["instances"])
        if interval == "tukey":
            levels = len(grouping._replace(groups=[]).applied_to(values))
            reach = self._analysis(reference, grouping, measure).half_widths(_LEVEL, levels, groups["count"].sum())
        return in_order(table.assign(lower=table["mean"] - reach, upper=table["mean"] + reach), grouping)

    def per_instance(self, baseline: str, alpha: float = 0.05) -> pd.DataFrame:
        """Test each other algorithm against a baseline on each instance, by Mann and Whitney's test over the seeds.

        Each row has the two-sided `p`, with no correction, and a `mark`: "+" if the algorithm is better, "−" if it is
        worse, and "=" if the test cannot tell. `effect` runs from -1 to 1, where each of its runs beats each of the
        baseline's. Failed runs are left out, and an algorithm with more of them is never marked as better.

        alpha: the level of significance.
        """
        self._check_test(alpha)
        self._known(baseline)
        values = (self._sign * self._without_rounding(self.runs["objective"], self.runs["instance"])).to_numpy()
        places = self.runs.groupby(["instance", "algorithm"], sort=False).indices
        failures = self.failures.groupby(["instance", "algorithm"]).size().to_dict()
        others = [name for name in self._names("algorithm") if name != baseline]
        rows = []
        for instance in self._names("instance"):
            theirs = values[places.get((instance, baseline), [])]
            for name in others:
                own = values[places.get((instance, name), [])]
                more_failures = failures.get((instance, name), 0) - failures.get((instance, baseline), 0)
                rows.append((instance, name, len(own), *_test_of(own, theirs, more_failures, alpha)))
        table = pd.DataFrame(rows, columns=["instance", "algorithm", "runs", "p", "effect", "mark", "note"])
        too_few = int((table["note"] == _TOO_FEW).sum())
        if too_few:
            needed = next(count for count in range(2, 10_000) if statistics.least_p(count, count) < alpha)
            warnings.warn(
                f"{too_few} of {len(table)} tests have too few seeds for any result to be significant at the level "
                f"{alpha:g}; it takes {needed} runs of each algorithm",
                stacklevel=2,
            )
        return table.set_index(["instance", "algorithm"])

    def anova(self, by: By = None, *, measure: str = "mean_rdi", reference: Reference = None) -> pd.DataFrame:
        """Return the analysis of variance of a measure, with a row for the algorithm, each factor and each pair.

        by: as for `summary`, and by default the factors of the design. Parameters take the algorithm's place.

        The instances are blocks. The row "instance" is the error for their factors, and "Residual" for the rest.
        It warns if the residuals are far from normal, or their variances far from equal.

        measure, reference: as for `summary`.
        """
        if by is None:
            columns = self._factor_columns
            by = [name for name in columns if name != "replicate" and self.runs[columns[name]].nunique() > 1]
        return self._analysis(reference, grouping_of(self, by), measure).table()

    def tukey(
        self, by: By = None, *, measure: str = "mean_rdi", reference: Reference = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return for each pair of algorithms the difference of their means, with Tukey's interval and p-value.

        by: factors whose interactions with the algorithm are taken out of the error, as in `anova`. With one parameter
            among them, the pairs are of its levels.
        measure, reference: as for `summary`.
        alpha: the level of significance.
        """
        self._check_test(alpha)
        grouping = grouping_of(self, by)
        if len(grouping.compared) > 1:
            raise InputError("tukey compares the levels of one parameter at a time")
        return self._analysis(reference, grouping, measure).tukey(alpha)

    def _analysis(self, reference: Reference, grouping: Grouping, measure: str) -> Any:
        """Fit the model to the instances on which every algorithm has a result, and warn of what is amiss."""
        from pm_scheduling.study.analysis.anova import Analysis  # statsmodels is slow to load

        self._check_test(_LEVEL)
        scores = self._by_instance(reference)[known_measure(measure)].unstack()
        scores = scores.reindex(index=self.runs["instance"].unique(), columns=self.runs["algorithm"].unique())
        complete = scores.dropna()
        if complete.empty:
            raise InputError(f"no instance has a value of {measure!r} for every algorithm")
        analysis = Analysis(complete.astype(float), grouping)
        cautions = analysis.cautions()
        if len(complete) < len(scores):
            cautions.append(f"only the {len(complete)} of {len(scores)} instances with results for all are analysed")
        if len(self.failures):
            cautions.append(f"{len(self.failures)} runs failed, and the analysis leaves them out")
        for caution in cautions:
            warnings.warn(caution, stacklevel=3)
        return analysis

    def wilcoxon(self, baseline: str | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """Signed-rank tests of each pair, or of each algorithm against `baseline`, with Holm's correction.

        Instances are the pairs; seeds are averaged first. `effect` is the rank-biserial correlation: 1 if
        the algorithm wins wherever they differ, -1 if it loses.

        alpha: the level of significance.
        """
        return statistics.wilcoxon(self._scores(alpha), baseline and self._known(baseline), alpha)

    def friedman(self, alpha: float = 0.05) -> pd.DataFrame:
        """Mean ranks over instances (1 is best), Friedman's test, and Nemenyi's critical difference.

        alpha: the level of significance.
        """
        return statistics.friedman(self._scores(alpha), alpha)

    def _check_test(self, alpha: float) -> None:
        if number("alpha", alpha, above=0) >= 1:
            raise InputError(f"alpha must be below 1, not {alpha}")
        count = self.runs["algorithm"].nunique()
        if count < 2:
            raise InputError(f"a test needs runs of two or more algorithms, but there are {count}")

    def _scores(self, alpha: float) -> pd.DataFrame:
        """Return each algorithm's mean on each instance, where lower is better."""
        self._check_test(alpha)
        sign = self._sign
        runs = self.runs.assign(objective=self._without_rounding(self.runs["objective"], self.runs["instance"]))
        groups = runs.groupby(["instance", "algorithm"])["objective"]
        counts = groups.size().unstack(fill_value=0)
        once = {who[0] for who, record in self._records.items() if record.get("once")}
        if (counts.drop(columns=list(once)).nunique(axis=1) > 1).any() or (counts == 0).any(axis=None):
            warnings.warn("on some instances the algorithms have different numbers of runs", stacklevel=3)
        return sign * groups.mean().unstack()[self.runs["algorithm"].unique()]


def _test_of(own: Any, theirs: Any, more_failures: int, alpha: float) -> tuple[float, float, str | None, str]:
    """Return the p-value, the effect, the mark and a note for two sets of runs. Lower values are better."""
    if len(own) == 0 or len(theirs) == 0:
        return np.nan, np.nan, None, "no finished runs to compare"
    p, effect = statistics.mann_whitney(own, theirs)
    least = statistics.least_p(len(own), len(theirs))
    if least >= alpha:  # with ties, SciPy's approximation can fall below what so few runs can show
        return max(p, least), effect, NO_DIFFERENCE, _TOO_FEW
    if p >= alpha:
        return p, effect, NO_DIFFERENCE, ""
    if more_failures * effect > 0:
        return p, effect, NO_DIFFERENCE, "the one that is ahead has more failed runs"
    return p, effect, BETTER if effect > 0 else WORSE, ""


def _counts_of(marks: pd.Series) -> str:
    return "/".join(str((marks == mark).sum()) for mark in MARKS)


def _counted(tests: pd.DataFrame, grouping: Grouping) -> pd.Series:
    return grouping.applied_to(tests.reset_index())["mark"].agg(_counts_of)


def _with_counts(table: pd.DataFrame, tests: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Return the table without the baseline's empty columns, and with a last row that counts the marks."""
    table = table.drop(columns=[(baseline, name) for name in _TESTED], errors="ignore")
    counts = tests.groupby("algorithm")["mark"].agg(_counts_of)
    label = (COUNTS, *[""] * (table.index.nlevels - 1)) if table.index.nlevels > 1 else COUNTS
    table = table.reindex(table.index.append(pd.Index([label])).set_names(table.index.names))
    for name, text in counts.items():
        table[name, "mark"] = [*table[name, "mark"].iloc[:-1], text]
    return table
