"""Significance tests. Each takes one score for each instance (row) and algorithm (column); lower is better."""

import functools
import itertools
import math

import numpy as np
import pandas as pd
from scipy import stats

from pm_scheduling.problems.checks.arrays import Floats

# Objectives this near are the same schedule value, summed in another order.
_TIE = 1e-9
_MOST_EXACT_PAIRS = 300
_FEWEST_FOR_CHI_SQUARED = 10  # instances; below that the approximation is too rough
_PERMUTATIONS = 50_000


def gap(values: Floats, references: Floats) -> Floats:
    """Return 100·(value - reference) / reference. Against a reference of 0 it is 0 for a value of 0, and else 100."""
    values, references = np.broadcast_arrays(np.asarray(values, float), np.asarray(references, float))
    excess = np.where(np.isclose(values, references, rtol=_TIE, atol=0), 0.0, values - references)
    scale = np.where(references != 0, np.abs(references), np.abs(values))
    return 100 * excess / np.where(scale > 0, scale, 1.0)


def half_width(deviations: Floats, counts: Floats | int) -> Floats:
    """Return half the width of the 95% interval of a mean, by Student's t. One value gives none."""
    return stats.t.ppf(0.975, counts - 1) * deviations / np.sqrt(counts)


def holm(p_values: Floats) -> Floats:
    """Holm's step-down correction. Missing values are no part of the family."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def fewest_instances(alpha: float, algorithms: int = 2) -> int:
    """Below this, even one order on every instance is not significant: its p is (k!)^(1 - n)."""
    return math.floor(-math.log2(alpha) / math.log2(math.factorial(algorithms))) + 2


def wilcoxon(scores: pd.DataFrame, baseline: str | None, alpha: float) -> pd.DataFrame:
    names = list(scores.columns)
    pairs = itertools.combinations(names, 2) if baseline is None else [(n, baseline) for n in names if n != baseline]
    rows = [
        {"algorithm": a, "against": b, **_signed_ranks(scores[[a, b]].dropna().to_numpy(), alpha)} for a, b in pairs
    ]
    table = pd.DataFrame(rows)
    table["p_holm"] = holm(table["p_value"].to_numpy(float))
    table["verdict"] = [_verdict(row, alpha, len(scores)) for row in table.itertuples()]
    return table.set_index(["algorithm", "against"])


def _signed_ranks(pair: Floats, alpha: float) -> dict[str, float]:
    """Return Wilcoxon's test for two columns of values, with a row for each instance."""
    # Relative differences, or the largest instances would decide the ranks alone.
    scale = np.abs(pair).max(axis=1, initial=1e-300)
    differences = np.where(gap(pair[:, 0], pair[:, 1]) == 0, 0, (pair[:, 0] - pair[:, 1]) / scale).round(12)
    moved = differences[differences != 0]
    ranks = stats.rankdata(np.abs(moved))
    p_value = math.nan
    if len(pair) >= fewest_instances(alpha):
        p_value = _signed_rank_p(moved, ranks)
    return {
        "instances": len(pair),
        "wins": int((moved < 0).sum()),
        "ties": len(pair) - len(moved),
        "losses": int((moved > 0).sum()),
        "effect": float(-(np.sign(moved) @ ranks) / ranks.sum()) if len(moved) else 0.0,
        "p_value": p_value,
    }


def _signed_rank_p(differences: Floats, ranks: Floats) -> float:
    """Two-sided. SciPy's exact distribution assumes that no ranks tie, so this counts the sign patterns itself."""
    if len(ranks) > _MOST_EXACT_PAIRS:
        return float(stats.wilcoxon(differences).pvalue)
    doubled = np.rint(2 * ranks).astype(int)
    chances = np.zeros(min(doubled[differences > 0].sum(), doubled[differences < 0].sum()) + 1)  # of each rank sum
    chances[0] = 1
    for rank in doubled:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return min(2 * float(chances.sum()), 1.0)


def _verdict(row: pd.Series, alpha: float, all_instances: int) -> str:
    if math.isnan(row.p_value):
        return too_few(row.instances, alpha)
    if row.p_holm >= alpha:
        return "no significant difference"
    verdict = f"{row.algorithm if row.effect > 0 else row.against} is better"
    return verdict + _scope(row.instances, all_instances)


def _scope(tested: int, all_instances: int) -> str:
    """A verdict must say so if it leaves out instances on which an algorithm has no result."""
    return "" if tested == all_instances else f", on the {tested} of {all_instances} instances with results to compare"


def too_few(instances: int, alpha: float, algorithms: int = 2) -> str:
    return f"too few instances for a test: {instances}, and it takes {fewest_instances(alpha, algorithms)}"


def _permuted_p(ranks: Floats) -> float:
    """Friedman's p from shuffles of each instance's ranks: all of them, or a seeded sample if they are too many."""

    def spread(*columns: Floats, axis: int) -> Floats:
        return np.sum([column.sum(axis) ** 2 for column in columns], axis=0)

    options = {"permutation_type": "samples", "alternative": "greater", "n_resamples": _PERMUTATIONS, "random_state": 0}
    return float(stats.permutation_test(list(ranks.T), spread, vectorized=True, **options).pvalue)


def friedman(scores: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Return the mean ranks, Friedman's test and Nemenyi's critical difference. Lower scores are better."""
    values = scores.dropna().to_numpy()
    n, k = values.shape
    gaps = gap(values[:, :, None], values[:, None, :])
    ranks = 1 + (gaps > 0).sum(axis=2) + ((gaps == 0).sum(axis=2) - 1) / 2
    p_value = difference = math.nan
    verdict = too_few(n, alpha, k)
    if n >= fewest_instances(alpha, k):
        if (ranks == ranks[:, :1]).all():
            p_value = 1.0
        elif k == 2:  # Friedman's test is then the sign test, which SciPy has only under that name
            p_value = stats.binomtest(int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] != 1.5).sum())).pvalue
        elif n < _FEWEST_FOR_CHI_SQUARED:
            p_value = _permuted_p(ranks)
        else:
            p_value = stats.friedmanchisquare(*ranks.T).pvalue
        difference = stats.studentized_range.ppf(1 - alpha, k, np.inf) * math.sqrt(k * (k + 1) / (12 * n))
        verdict = "the ranks differ" + _scope(n, len(scores)) if p_value < alpha else "no significant difference"
    table = pd.DataFrame({"mean_rank": ranks.mean(axis=0) if n else np.nan}, index=scores.columns)
    table = table.assign(instances=n, p_value=p_value, critical_difference=difference, verdict=verdict)
    return table.sort_values("mean_rank", kind="stable")


BETTER = "+"
NO_DIFFERENCE = "="
WORSE = "−"
MARKS = (BETTER, NO_DIFFERENCE, WORSE)


def least_p(first: int, second: int) -> float:
    """Return the p-value of Mann and Whitney's test if so many runs all beat so many others."""
    return min(2 / math.comb(first + second, first), 1.0)


def mann_whitney(values: Floats, others: Floats) -> tuple[float, float]:
    """Return the two-sided p-value, and the effect: 1 if every value is below every other, and -1 if above."""
    pooled = np.concatenate([values, others])
    order = np.argsort(pooled, kind="stable")
    rising = pooled[order]
    is_larger = np.diff(rising) > _TIE * np.abs(rising[:-1])
    levels = np.empty(len(pooled), int)
    levels[order] = np.append(0, np.cumsum(is_larger))
    return _mann_whitney_of(
        tuple(sorted(levels[: len(values)].tolist())), tuple(sorted(levels[len(values) :].tolist()))
    )


@functools.lru_cache(maxsize=10_000)
def _mann_whitney_of(levels: tuple[int, ...], others: tuple[int, ...]) -> tuple[float, float]:
    """The test goes by order alone, and few seeds have few orders."""
    if max(*levels, *others) == 0:
        return 1.0, 0.0
    test = stats.mannwhitneyu(levels, others, alternative="two-sided")
    return float(test.pvalue), 1 - 2 * float(test.statistic) / (len(levels) * len(others))
