"""The tables and tests that papers print, each against a calculation that shares no code with it."""

import itertools
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pm_scheduling as pms
from pm_scheduling import plots
from pm_scheduling.study.analysis.indicators import coverage_of, indicator_values

BRIEFLY = {"seeds": 2, "termination": ("n_eval", 2000)}
quietly = pytest.mark.filterwarnings("ignore::UserWarning")


def study_of(values):
    """Return a study of {(algorithm, instance): its runs' values}."""
    rows = [(*who, value) for who, own in values.items() for value in own]
    return pms.Study(pd.DataFrame(rows, columns=["algorithm", "instance", "objective"]))


def test_worst_median_deviation_and_hits_by_instance_and_by_group():
    study = study_of({("a", "x1"): [0, 0, 3], ("b", "x1"): [1, 5, 0], ("a", "x2"): [7, 9, 11], ("b", "x2"): [7, 7, 7]})
    columns = ["worst", "median", "std", "hits"]
    summary = study.summary()[columns]
    assert summary.to_numpy() == pytest.approx(
        np.array([[3, 0, 3**0.5, 2], [5, 1, 7**0.5, 1], [11, 9, 2, 1], [7, 7, 0, 3]])
    )
    assert study.summary(by="family").loc[("x", "b"), columns].tolist() == pytest.approx([6, 4, 7**0.5 / 2, 4])
    assert study.summary({"x1": 1, "x2": 6})["hits"].tolist() == [2, 2, 0, 0]
    assert study.means(measure="worst")["mean"].tolist() == [7, 6]
    assert "| x2 | 11.00 | 1 | **7.00** | **3** |" in pms.to_markdown(study.table(measures=("worst", "hits")))


def test_mann_and_whitney_equal_a_count_of_all_ways_to_split_the_runs():
    own, theirs = [1, 2, 3, 4, 7], [5, 6, 8, 9, 10]
    sums = [sum(chosen) for chosen in itertools.combinations(range(1, 11), 5)]
    tests = study_of({("a", "x"): own, ("b", "x"): theirs}).per_instance("b")
    assert tests["p"].item() == pytest.approx(2 * np.mean(np.array(sums) <= sum(own)))
    assert (tests["mark"].item(), tests["effect"].item()) == ("+", pytest.approx(1 - 2 * 2 / 25))


def test_tied_runs_get_the_textbooks_correction_and_rounding_is_a_tie():
    own = [0.3, 0.1 + 0.2, 0.3, 0.3, 0.3, 1, 1, 2, 2]
    theirs = [0.1 + 0.2, 1, 2, 2, 2, 3, 3, 3, 3]
    larger = sum((round(a, 9) > round(b, 9)) + (round(a, 9) == round(b, 9)) / 2 for a in own for b in theirs)
    variance = 81 / 12 * (19 - sum(t**3 - t for t in (6, 3, 5, 4)) / (18 * 17))
    tests = study_of({("a", "x"): own, ("b", "x"): theirs}).per_instance("a")
    assert tests["p"].item() == pytest.approx(2 * stats.norm.sf((abs(larger - 40.5) - 0.5) / variance**0.5))
    assert tests["mark"].item() == "−"


def test_three_seeds_are_said_to_be_too_few():
    with pytest.warns(UserWarning, match="too few seeds .* it takes 4 runs"):
        tests = study_of({("a", "x"): [0, 0, 0], ("b", "x"): [1, 1, 1]}).per_instance("b")
    assert tests[["p", "mark"]].to_numpy().tolist() == [[pytest.approx(0.1), "="]]


def test_an_algorithm_that_fails_more_often_is_never_marked_as_better():
    study = study_of({("a", "x"): [1, 2, 3, 4], ("b", "x"): [5, 6, 7, 8, 9], ("b", "y"): [1, 2, 3, 4, 5]})
    study.failures = pd.DataFrame({"algorithm": ["a", "a"], "instance": ["x", "y"], "seed": [4, 0]})
    tests = study.per_instance("b")
    assert tests["p"].iloc[0] < 0.05
    assert tests["mark"].iloc[0] == "="
    assert tests.iloc[1][["p", "mark"]].isna().all()


def test_a_table_shows_the_marks_and_counts_them_in_its_last_row():
    low, high = [1, 2, 3, 4], [5, 6, 7, 8]
    pairs = {"x1": (low, high), "x2": (low, high), "x3": (high, low), "y1": (low, low)}
    study = study_of({(name, own): runs[k] for own, runs in pairs.items() for k, name in enumerate("ab")})
    table = study.table(measures="mean", baseline="b")
    assert table["a", "mark"].tolist() == ["+", "+", "−", "=", "2/1/1"]
    assert pms.to_markdown(table).splitlines()[-2:] == ["| mean | **3.50** |  | 4.50 |", "| +/=/− |  | 2/1/1 |  |"]
    assert "−" not in pms.to_latex(table)
    assert study.table(measures="hits", by="family", baseline="b")["a", "mark"].tolist() == ["2/0/1", "0/1/0", "2/1/1"]


def test_anova_and_tukey_give_the_figures_of_montgomerys_blocked_experiment():
    """Design and Analysis of Experiments, example 4.1: four pressures on six batches of resin."""
    yields = {
        "8500": [90.3, 89.2, 98.2, 93.9, 87.4, 97.9],
        "8700": [92.5, 89.5, 90.6, 94.7, 87.0, 95.8],
        "8900": [85.5, 90.8, 89.6, 86.2, 88.0, 93.4],
        "9100": [82.5, 89.5, 85.6, 87.4, 78.9, 90.7],
    }
    study = study_of({(name, f"b{k}"): [value] for name, own in yields.items() for k, value in enumerate(own)})
    table = study.anova(measure="mean")
    assert table["sum_sq"].round(2).tolist() == [178.17, 192.25, 109.89]
    assert table["df"].tolist() == [3, 5, 15]
    assert (round(table["F"].iloc[0], 2), round(table["p"].iloc[0], 4)) == (8.11, 0.0019)
    pairs = study.tukey(measure="mean")
    limit = 4.08 * (109.89 / 15 / 6) ** 0.5  # with the tabled q for 4 means and 15 degrees of freedom
    assert (pairs["upper"] - pairs["difference"]).to_numpy() == pytest.approx(limit, rel=2e-3)
    assert pairs.index[pairs["significant"]].tolist() == [("8500", "9100"), ("8700", "9100")]
    means = study.means(measure="mean", interval="tukey")
    assert (means["upper"] - means["lower"]).to_numpy() == pytest.approx(limit, rel=2e-3)


def design_of(levels, seed=0, algorithms="abc", seeds=1):
    """Return a study of noise, with an instance for each (size, tightness) in `levels`."""
    rng = np.random.default_rng(seed)
    rows = [
        (name, f"i{k}", 100 + 10 * size + rng.normal(), size, tightness)
        for k, (size, tightness) in enumerate(levels)
        for name in algorithms
        for _ in range(seeds)
    ]
    return pms.Study(pd.DataFrame(rows, columns=["algorithm", "instance", "objective", "size", "a + b"]))


@quietly
def test_an_unbalanced_design_has_the_sums_of_squares_of_nested_regressions():
    study = design_of([(1, 1), (1, 1), (1, 1), (1, 2), (2, 1), (2, 1), (2, 2), (2, 2), (2, 2), (3, 1), (3, 2)])
    table = study.anova(["size", "a + b"], measure="mean")
    runs = study.runs

    def unexplained(terms):
        cells = [pd.get_dummies(runs[list(term)].astype(str).agg(" ".join, axis=1)) for term in terms]
        matrix = np.hstack(cells).astype(float)
        fitted = matrix @ np.linalg.lstsq(matrix, runs["objective"].to_numpy(), rcond=None)[0]
        return np.square(runs["objective"] - fitted).sum()

    names = ["algorithm", "size", "a + b"]
    terms = [*zip(names, strict=True), *itertools.combinations(names, 2)]
    for term in terms:
        others = [other for other in terms if not set(term) <= set(other)]
        assert table.loc[":".join(term), "sum_sq"] == pytest.approx(unexplained(others) - unexplained([*others, term]))
    assert table.loc["Residual", "sum_sq"] == pytest.approx(unexplained([*terms, ("instance",)]))
    assert table["df"].sum() == len(runs) - 1
    assert table.loc["size", "F"] == pytest.approx(table.loc["size", "mean_sq"] / table.loc["instance", "mean_sq"])


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ([(1, 1), (1, 2), (2, 1), (2, 2)], "no replicates"),
        ([(1, 1), (1, 1), (2, 2), (2, 2)], "cannot be told apart"),
        ([(1, 1), (1, 1), (2, 1), (2, 1)], "only one level"),
    ],
)
def test_a_design_that_cannot_be_analysed_is_refused(levels, message):
    with pytest.raises(pms.InputError, match=message):
        design_of(levels).anova(["size", "a + b"])


def test_equal_results_show_no_effect_and_broken_assumptions_are_pointed_out():
    equal = study_of({(name, f"i{k}"): [0.0] for name in "ab" for k in range(9)})
    assert equal.anova()["p"].iloc[0] == equal.tukey()["p"].item() == 1
    study = design_of([(1, 1)] * 40)
    study.runs.loc[study.runs["algorithm"] == "c", "objective"] += np.exp(np.linspace(0, 6, 40))
    with pytest.warns(UserWarning, match="trust the rank tests") as raised:
        study.anova(measure="mean")
    assert len(raised) == 2


@quietly
def test_an_algorithm_differs_from_its_copy_no_more_often_than_the_level_says():
    """With one seed, two RDIs add up to 100. A test that took them for independent would find a difference in 17%."""
    found = [design_of([(1, 1)] * 12, seed, "ab").anova()["p"].iloc[0] < 0.05 for seed in range(100)]
    assert sum(found) <= 9
    marks = design_of([(1, 1)] * 1000, 0, "ab", seeds=8).per_instance("a")["mark"]
    assert 0.03 < (marks != "=").mean() < 0.07


def test_coverage_and_spacing_of_two_small_fronts():
    points = {"a": [(0, 4), (1, 2), (4, 0)], "b": [(0, 4), (2, 3), (3, 1), (4, 0.5)]}
    rows = [(name, "x", 0, *point) for name, own in points.items() for point in own]
    fronts = pd.DataFrame(rows, columns=["algorithm", "instance", "seed", "u", "v"])
    coverage = coverage_of(fronts, ["u", "v"])
    assert (coverage.loc["a", "b"], coverage.loc["b", "a"]) == pytest.approx((3 / 4, 1 / 3))
    spacing = indicator_values(fronts, ["u", "v"], "spacing")["a", "x", 0]
    assert spacing == pytest.approx(np.std([3 / 4, 3 / 4, 5 / 4], ddof=1))


@quietly
def test_a_parameter_is_a_factor_in_a_sweep_and_after_loading_it(tmp_path):
    design = pms.factorial(pms.generate, 3, n=[12, 16])
    study = pms.sweep(pms.MST, {"tenure": [9, 2], "candidates": [1, 4]}, design, store=tmp_path, **BRIEFLY)
    by_hand = study.gaps().groupby("tenure")["rdi"].mean()
    for each in (study, pms.load_study(tmp_path)):
        assert each.means(by="tenure")["mean"].to_dict() == pytest.approx(by_hand.to_dict())
        assert each.table(measures="mean_rdi", by="tenure")["mean_rdi"].tolist() == pytest.approx(by_hand.tolist())
    assert study.means(by="tenure")["instances"].tolist() == [6, 6]
    assert list(study.table(measures="hits", by=["n", "tenure"])) == [("tenure=2", "hits"), ("tenure=9", "hits")]
    assert list(study.anova(["tenure", "candidates"]).index[:3]) == ["tenure", "candidates", "tenure:candidates"]
    assert abs(study.tukey("tenure")["difference"].item()) == pytest.approx(abs(by_hand.diff().iloc[1]))
    assert plots.means(study, by="tenure").get_xlabel() == "tenure"
    assert plots.means(study, by=["n", "tenure"], interval="tukey").get_xlabel() == "n"


def test_rescore_judges_the_same_schedules_and_forgets_the_proofs():
    instances = [pms.generate(6, seed) for seed in range(2)]
    study = pms.compare({"exact": pms.Exact(), "wspt": pms.Rule("wspt")}, instances, **BRIEFLY)
    other = study.rescore(lambda schedule: -schedule.makespan)
    for run in other.runs.itertuples():
        assert run.objective == -study.schedule(run.algorithm, run.instance).makespan
    assert (len(study.optima), len(other.optima), len(other.traces)) == (2, 0, 0)
    assert other.references().tolist() == other.runs.groupby("instance")["objective"].min().tolist()
    assert study.rescore("makespan").runs["objective"].tolist() == (-other.runs["objective"]).tolist()
    with pytest.raises(pms.InputError, match="the new value of 'exact' on 'n6_seed0' with seed 0 must be finite"):
        study.rescore(lambda schedule: np.nan)


@pytest.mark.parametrize("marker", sorted((Path(__file__).parents[2] / "fixtures").rglob("store.json")), ids=str)
def test_the_stores_of_earlier_releases_get_the_new_tables_and_no_invented_column(tmp_path, marker):
    shutil.copytree(marker.parent, tmp_path / "store")
    assert json.loads(marker.read_text()) == {"format": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        study = pms.load_study(tmp_path / "store")
        study = study.indicator("hv") if study.objectives else study
        assert study.runs["cpu_seconds"].isna().all()
        assert study.summary()[["worst", "median", "hits"]].notna().all(axis=None)
        study.report(tmp_path / "report.html")
