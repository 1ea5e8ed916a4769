"""Analysis of variance, and Tukey's intervals, for algorithms that all run on the same instances.

Values on one instance are not independent: with two algorithms, an RDI of 0 for one means 100 for the other. So the
instance is a block, as in a split-plot design (Montgomery, Design and Analysis of Experiments, chapter 14). A factor of
the instances is tested against the variation between instances. The algorithm, and its interaction with each factor, is
tested against the variation within them. The sums of squares are of type II, so their order does not matter.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.formula.api import ols

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed
from pm_scheduling.study.analysis.groups import Factor, Grouping

Term = tuple[str, ...]  # the names of one factor, or of two that interact

_PLAINLY = 0.001  # the p-value below which an assumption counts as broken
_UNEQUAL = 10  # times; variances that differ by more than this count as unequal
_FEWEST_TO_CHECK = 8  # instances
_MOST_TO_CHECK = 5000  # residuals, beyond which SciPy does not vouch for the test of Shapiro and Wilk
_ROUNDING = 1e-13  # a sum of squares below this share of the values' is 0
_MOST_COLUMNS = 500  # of a model
_CERTAIN = 100.0  # a studentised range beyond which, with enough degrees of freedom, p is 0 to all digits


class Error(NamedTuple):
    """The variation that a model leaves unexplained."""

    sum_sq: float
    df: int

    @property
    def mean_sq(self) -> float:
        return self.sum_sq / self.df


class _Model:
    """A linear model of some factors and all their pairs."""

    def __init__(self, cells: pd.DataFrame, values: Any, factors: list[Factor]) -> None:
        # Users' names must not reach a formula, which is code.
        self.codes = {factor.name: f"f{k}" for k, factor in enumerate(factors)}
        self.data = pd.DataFrame({"value": values})
        for factor in factors:
            self.data[self.codes[factor.name]] = pd.Categorical(pd.factorize(factor.levels_in(cells))[0])
        self.terms = _terms_of(list(self.codes))
        model = self._model(self.terms)
        if np.linalg.matrix_rank(model.exog) < model.exog.shape[1]:
            raise InputError(
                f"the effects of {listed(map(repr, self.codes))} cannot be told apart, since some combination of their "
                "levels has no runs; take fewer factors, or complete the design"
            )
        self.fit = model.fit()

    def _model(self, terms: list[Term]) -> Any:
        formula = " + ".join(["value ~ 1", *(":".join(self.codes[name] for name in term) for term in terms)])
        return ols(formula, self.data)

    def df(self, term: Term) -> int:
        """Return a term's degrees of freedom."""
        return math.prod(self.data[self.codes[name]].nunique() - 1 for name in term)

    def sum_sq(self, term: Term) -> float:
        """Return what a term explains beyond all others that do not contain it."""
        others = [other for other in self.terms if not set(term) <= set(other)]
        with_term = self.fit if len(others) + 1 == len(self.terms) else self._model([*others, term]).fit()
        return float(self._model(others).fit().ssr - with_term.ssr)


class Analysis:
    """scores: a row for each instance, and a column for each algorithm."""

    def __init__(self, scores: pd.DataFrame, grouping: Grouping) -> None:
        self.scores = scores
        self.grouping = grouping
        cells = pd.MultiIndex.from_product([scores.index, scores.columns], names=["instance", "algorithm"]).to_frame()
        self.tiny = _ROUNDING * float(np.square(scores.to_numpy()).sum())
        _check_levels(cells, grouping.factors)
        deviations = scores.sub(scores.mean(axis=1), axis=0).to_numpy().ravel()
        self.within = _Model(cells, deviations, [*grouping.compared, *grouping.groups])
        compared = {factor.name for factor in grouping.compared}
        self.within_terms = [term for term in self.within.terms if compared.intersection(term)]
        df = len(scores) * (scores.shape[1] - 1) - sum(map(self.within.df, self.within_terms))
        self.error = self._error(self.within.fit.ssr, df)

    def _error(self, sum_sq: float, df: int) -> Error:
        if df <= 0:
            names = listed(repr(factor.name) for factor in self.grouping.groups)
            where = f" for each combination of {names}" if names else ""
            raise InputError(
                f"the design has no replicates, so there is no error to test against; it needs two or more "
                f"instances{where}"
            )
        return Error(self._cleaned(sum_sq), df)

    def _cleaned(self, sum_sq: float) -> float:
        return float(sum_sq) if sum_sq > self.tiny else 0.0

    def table(self) -> pd.DataFrame:
        """Return a row for each factor and each pair of them, and then for the two kinds of error."""
        means = self.scores.mean(axis=1)
        between = _Model(pd.DataFrame({"instance": means.index}), means.to_numpy(), self.grouping.groups)
        size = self.scores.shape[1]
        between_error = self._error(size * between.fit.ssr, round(between.fit.df_resid))
        rows = {}
        for term in self.within.terms:
            if term in self.within_terms:
                rows[":".join(term)] = self._row(self.within.sum_sq(term), self.within.df(term), self.error)
            else:
                rows[":".join(term)] = self._row(size * between.sum_sq(term), between.df(term), between_error)
        for name, error in (("instance", between_error), ("Residual", self.error)):
            rows[name] = (error.sum_sq, error.df, error.mean_sq, np.nan, np.nan)
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["sum_sq", "df", "mean_sq", "F", "p"])
        return table.rename_axis("source")

    def _row(self, sum_sq: float, df: int, error: Error) -> tuple[float, int, float, float, float]:
        sum_sq = self._cleaned(sum_sq)
        ratio = _ratio(sum_sq / df, error.mean_sq)
        return sum_sq, df, sum_sq / df, ratio, float(stats.f.sf(ratio, df, error.df))

    def half_widths(self, alpha: float, levels: int, counts: Any) -> Any:
        """Return how far an interval reaches from a mean of so many values, so that two touch at Tukey's limit."""
        return stats.studentized_range.ppf(1 - alpha, levels, self.error.df) * np.sqrt(self.error.mean_sq / counts) / 2

    def tukey(self, alpha: float) -> pd.DataFrame:
        """Return a row for each pair of algorithms, or of levels of a parameter, by Tukey and Kramer's method."""
        (factor,) = self.grouping.compared
        levels = self.scores.columns.map(factor.levels)
        by_level = self.scores.mean().groupby(levels, sort=False, dropna=False).agg(["mean", "size"])
        critical = stats.studentized_range.ppf(1 - alpha, len(by_level), self.error.df)
        rows = []
        for first, second in itertools.combinations(by_level.itertuples(), 2):
            difference = first.mean - second.mean
            if len(self.scores) * difference**2 <= self.tiny:
                difference = 0.0
            unit = np.sqrt(self.error.mean_sq * (1 / first.size + 1 / second.size) / (2 * len(self.scores)))
            p = self._p_of_range(_ratio(abs(difference), unit), len(by_level))
            reach = critical * unit
            rows.append((first.Index, second.Index, difference, difference - reach, difference + reach, p))
        table = pd.DataFrame(rows, columns=[factor.name, "against", "difference", "lower", "upper", "p"])
        return table.assign(significant=table["p"] < alpha).set_index([factor.name, "against"])

    def _p_of_range(self, studentised: float, levels: int) -> float:
        if studentised == np.inf or (studentised > _CERTAIN and self.error.df > _CERTAIN):
            return 0.0
        return float(stats.studentized_range.sf(studentised, levels, self.error.df))

    def cautions(self) -> list[str]:
        """Say which of the tests' assumptions the data plainly breaks."""
        if len(self.scores) < _FEWEST_TO_CHECK or self.error.sum_sq == 0:
            return []
        advice = "so trust the rank tests, wilcoxon and friedman, more than ANOVA and Tukey's intervals"
        residuals = np.asarray(self.within.fit.resid).reshape(self.scores.shape)
        cautions = []
        p = stats.shapiro(residuals[:, 1:].ravel()[:_MOST_TO_CHECK]).pvalue  # the first column follows from the others
        if p < _PLAINLY:
            cautions.append(f"the residuals are far from normal (Shapiro and Wilk's p = {p:.1g}), {advice}")
        variances = [np.var(a - b) for a, b in itertools.combinations(residuals.T, 2)]
        if max(variances) > _UNEQUAL * min(variances):
            cautions.append(
                f"the difference between two algorithms varies over {_UNEQUAL} times as much for some pairs as for "
                f"others, {advice}; or leave out an algorithm that is far behind"
            )
        return cautions


def _ratio(effect: float, error: float) -> float:
    if error == 0:
        return np.inf if effect > 0 else 0.0
    return effect / error


def _check_levels(cells: pd.DataFrame, factors: list[Factor]) -> None:
    sizes = []
    for factor in factors:
        levels = factor.levels_in(cells)
        if levels.isna().any():
            raise InputError(f"{listed(cells[factor.of][levels.isna()].unique(), 3)} has no level of {factor.name!r}")
        if levels.nunique() < 2:
            raise InputError(f"{factor.name!r} has only one level, so it has no effect to test")
        sizes.append(levels.nunique() - 1)
    if sum(sizes) + sum(a * b for a, b in itertools.combinations(sizes, 2)) > _MOST_COLUMNS:
        raise InputError(f"{listed(repr(factor.name) for factor in factors)} have too many levels; take fewer factors")


def _terms_of(names: list[str]) -> list[Term]:
    return [*zip(names, strict=True), *itertools.combinations(names, 2)]
