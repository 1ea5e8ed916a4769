import io
import itertools
import math
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pm_scheduling as pms
from pm_scheduling.study.analysis.statistics import holm
from pm_scheduling.study.analysis.traces import first_hits, gap_curves, performance_ratios


def study_of(**scores):
    rows = [
        (name, f"i{k}", v)
        for name, values in scores.items()
        for k, runs in enumerate(values)
        for v in np.atleast_1d(runs)
    ]
    return pms.Study(pd.DataFrame(rows, columns=["algorithm", "instance", "objective"]))


def test_summary_against_each_kind_of_reference():
    study = study_of(a=[[100, 120], [0, 0]], b=[[110, 150], [0, 8]])
    assert study.summary().loc[("i0", "b")].tolist()[:6] == pytest.approx([2, 110, 130, 800**0.5, 10, 30])
    assert study.summary("b").loc[("i0", "a"), "mean_gap"] == pytest.approx(-2000 / 130)
    assert study.summary({"i0": 50, "i1": 0})["mean_gap"].tolist() == [120, 160, 0, 50]
    with pytest.raises(pms.InputError, match="no reference value for i1"):
        study.summary({"i0": 50})


def test_holm_by_hand():
    assert holm(np.array([0.01, 0.04, np.nan, 0.03, 0.005])) == pytest.approx(
        [0.03, 0.06, np.nan, 0.06, 0.02], nan_ok=True
    )


def test_wilcoxon_by_hand():
    # The one loss has rank 2 of 8. Three of the 256 sign patterns have a rank sum of 2 or less.
    study = study_of(a=[99, 102, 97, 96, 95, 94, 93, 92, 100], b=[100] * 9, c=[200] * 9)
    table = study.wilcoxon()
    row = table.loc[("a", "b")]
    assert row[["instances", "wins", "ties", "losses"]].tolist() == [9, 7, 1, 1]
    assert (row["p_value"], row["effect"], row["verdict"]) == (
        pytest.approx(6 / 256),
        pytest.approx(32 / 36),
        "a is better",
    )
    assert table.loc[("a", "c"), "p_holm"] == pytest.approx(3 * 2 / 512)
    assert study.wilcoxon("a").loc[("c", "a"), "verdict"] == "a is better"


def test_many_seeds_do_not_make_up_for_few_instances():
    study = study_of(a=[np.arange(50)] * 5, b=[np.arange(50) + 99] * 5)
    for table in (study.wilcoxon(), study.friedman()):
        assert table["p_value"].isna().all() and table["verdict"].str.startswith("too few instances").all()


def test_rounding_is_no_difference():
    study = study_of(a=[0.1 + 0.2] * 9, b=[0.3] * 9, c=[0.3] * 9)
    assert (study.wilcoxon()["p_value"] == 1).all() and (study.friedman()["mean_rank"] == 2).all()


def test_friedman_by_hand():
    table = study_of(c=[3] * 10, a=[1] * 10, b=[2] * 10).friedman()
    assert table["mean_rank"].to_dict() == {"a": 1, "b": 2, "c": 3}
    assert table["p_value"].iloc[0] == pytest.approx(np.exp(-10))  # chi-squared is 20, with 2 degrees of freedom
    assert table["critical_difference"].iloc[0] == pytest.approx(2.343 * (12 / 60) ** 0.5, abs=1e-3)
    assert study_of(a=[1] * 8, b=[2] * 8).friedman()["p_value"].iloc[0] == pytest.approx(2 / 256)


def test_bad_tables_are_explained():
    good = pd.DataFrame({"algorithm": ["a", "a"], "instance": ["i", "i"], "seed": [0, 1], "objective": [1, 2]})
    for table, message in [
        (good.drop(columns="objective"), "lacks the column objective"),
        (good.assign(objective=[1, "n/a"]), "row 1 .* objective"),
        (good.assign(seed=0), "row 1 repeats"),
    ]:
        with pytest.raises(pms.InputError, match=message):
            pms.Study(table)


def test_exports_escape_names(tmp_path):
    table = pd.DataFrame(
        {"p_value": [2e-7, np.nan], "gap": [1.234, -0.001]}, pd.Index(["=1+1", "$x_ & a|b 5%"], name="name")
    )
    assert pms.to_markdown(table).splitlines()[2:] == ["| =1+1 | 2e-07 | 1.23 |", r"| \$x\_ \& a\|b 5% |  | 0.00 |"]
    assert r"\$x\_ \& a\textbar{}b 5\% &  & 0.00 \\" in pms.to_latex(table)
    for suffix in ("csv", "md", "tex"):
        pms.write_table(table, tmp_path / f"table.{suffix}")
    assert (tmp_path / "table.tex").read_text() == pms.to_latex(table)
    assert pd.read_csv(tmp_path / "table.csv").iloc[0].tolist() == ["'=1+1", 2e-7, 1.234]


@pytest.fixture(scope="module")
def study():
    algorithms = {"$x_": pms.MSA(), "_mst": pms.MST(), "hybrid": pms.HybridAnnealing()}
    return pms.compare(algorithms, [pms.generate(20, seed) for seed in range(6)], 2, ("n_eval", 20_000))


def test_trace_tables_end_at_the_final_results(study):
    gaps = study.gaps().groupby("algorithm")["gap"]
    assert gap_curves(study, None, "evaluations").groupby("algorithm")["median"].last().to_dict() == pytest.approx(
        gaps.median().to_dict()
    )
    hits = first_hits(study, None, 5, "seconds")
    assert np.isfinite(hits["seconds"]).tolist() == (study.gaps()["gap"] <= 5).tolist()


@pytest.mark.parametrize(
    "plot", ["convergence", "boxes", "time_to_target", "critical_difference", "performance_profile", "gap_by_size"]
)
def test_plots_draw_names_as_typed_on_the_given_axes(study, plot):
    figure, ax = plt.subplots()
    assert getattr(pms.plots, plot)(study, ax=ax) is ax
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/Type3" not in pdf.getvalue() and b"/FontFile2" in pdf.getvalue() and plt.rcParams["pdf.fonttype"] == 3
    texts = " ".join(text.get_text() for text in figure.findobj(plt.Text))
    assert "$x_" in texts and "_mst" in texts
    plt.close(figure)


def test_operator_shares_add_up(study):
    ax = pms.plots.operator_shares(study, "$x_")
    assert [sum(bar.get_width() for bar in bars) for bars in ax.containers] == pytest.approx([100, 100])
    plt.close(ax.figure)


def test_gantt_accounts_for_all_time_and_labels_every_job():
    schedule = pms.best_known("paper_100").schedule
    ax, last = pms.plots.gantt(schedule), schedule.batch_times[-1]
    drawn = sum(np.ptp(path.vertices[:, 0]) for bars in ax.collections for path in bars.get_paths())
    assert drawn == pytest.approx(last.start + last.load)
    assert {text.get_text() for text in ax.texts} == set(schedule.instance.jobs)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "job",
        "late job",
        "setup",
        "idle",
        "PPM",
        "IPM",
    ]
    plt.close(ax.figure)


@pytest.mark.parametrize("seed", range(8))
def test_wilcoxon_with_ties_equals_a_count_of_all_sign_patterns(seed):
    steps = np.random.default_rng(seed).choice([-30, -10, 0, 10, 10, 20, 30], 14)
    found = study_of(a=100 - np.maximum(steps, 0), b=100 - np.maximum(-steps, 0)).wilcoxon()["p_value"].iloc[0]
    ranks = stats.rankdata(abs(steps[steps != 0]))
    sums = np.array(list(itertools.product((-1, 1), repeat=len(ranks)))) @ ranks
    assert found == pytest.approx((abs(sums) >= abs(np.sign(steps[steps != 0]) @ ranks)).mean())


@pytest.mark.parametrize("seed", range(4))
def test_friedman_on_few_instances_equals_a_count_of_all_orders(seed):
    values = np.random.default_rng(seed).integers(1, 4, (4, 3)) + np.arange(3)
    ranks = stats.rankdata(values, axis=1)
    spreads = (np.array(list(itertools.product(*map(itertools.permutations, ranks)))).sum(axis=1) ** 2).sum(axis=1)
    found = study_of(**dict(zip("abc", values.T, strict=True))).friedman()["p_value"].iloc[0]
    assert found == pytest.approx((spreads >= spreads[0]).mean())
    assert study_of(a=[1] * 5, b=[2] * 5, c=[3] * 5, d=[4] * 5).friedman()["p_value"].iloc[0] < 1e-3


def test_the_paper_table():
    table = study_of(**{"a_1": [[10, 20], [5, 5]], "b&c": [[10, 12], [7, 9]]}).table(measures=["best", "mean"])
    assert table.loc["i1"].to_dict() == {("a_1", "best"): 5, ("a_1", "mean"): 5, ("b&c", "best"): 7, ("b&c", "mean"): 8}
    assert pms.to_latex(table, 1).splitlines()[2:10] == [
        r"\multicolumn{1}{c}{} & \multicolumn{2}{c}{a\_1} & \multicolumn{2}{c}{b\&c} \\",
        r"\cmidrule(lr){2-3} \cmidrule(lr){4-5}",
        r"instance & best & mean & best & mean \\",
        r"\midrule",
        r"i0 & \textbf{10.0} & 15.0 & \textbf{10.0} & \textbf{11.0} \\",
        r"i1 & \textbf{5.0} & \textbf{5.0} & 7.0 & 8.0 \\",
        r"\midrule",
        r"mean & \textbf{7.5} & 10.0 & 8.5 & \textbf{9.5} \\",
    ]
    assert pms.to_markdown(table, 1).splitlines()[-1] == "| mean | **7.5** | 10.0 | 8.5 | **9.5** |"


def test_profiles_by_hand():
    ratios = performance_ratios(study_of(a=[10, 0, 0], b=[15, 0, 3]), "objective")
    assert ratios.to_numpy().tolist() == [[1, 1.5], [1, 1], [1, math.inf]]


@pytest.mark.filterwarnings("ignore:.*runs failed")
def test_selections_groups_failures_and_the_report(cli):
    def fails_on_eleven_jobs(plan, rng):
        assert pms.operators.n_jobs(plan) != 11, "<i>eleven"

    algorithms = {"<b>a": pms.MSA([[fails_on_eleven_jobs]]), "msa": pms.MSA()}
    pms.compare(algorithms, ["paper_010", "long_010", "paper_011"], 2, ("n_eval", 500), store="runs")
    study = pms.load_study("runs")
    assert np.isfinite(first_hits(study, None, 1e9, "seconds").query("algorithm == '<b>a'")["seconds"]).mean() == 4 / 6
    assert math.isnan(study.table().loc["paper_011", ("<b>a", "mean")])
    part = study.select(["msa"], lambda name: name.startswith("paper"))
    assert (len(part.runs), len(part.failures), set(part.traces["algorithm"])) == (4, 0, {"msa"})
    for by, counts in (("n_jobs", [2, 1]), ("family", [1, 2]), (lambda instance: instance.weight.max() > 1, [2, 1])):
        assert study.select("msa").summary(by=by)["instances"].tolist() == counts
    assert cli("report", "runs").exit_code == 0
    page, schedule = Path("report.html").read_text(), study.schedule("msa", "long_010")
    assert "&lt;b&gt;a" in page and "&lt;i&gt;eleven" in page and "<b>a" not in page + study._repr_html_()
    assert page.count("<img") == page.count('src="data:') == 7 and "logical cores" in page and "numba" in page
    assert "&lt;x&gt;" in schedule.instance.replace(name="<x>")._repr_html_() and "10 jobs" in schedule._repr_html_()


def test_tuning_is_seeded_and_resumes(tmp_path, monkeypatch):
    arguments = (
        pms.MST,
        {"tenure": (2, 30), "patience": [1, 50], "penalty": (0.1, 9.0, "log")},
        ["paper_020", "long_030"],
    )
    options = {"termination": ("n_eval", 20_000), "seeds": 1}
    whole = pms.tune(*arguments, trials=14, test_instances="paper_030", **options)
    pms.tune(*arguments, trials=6, store=tmp_path, **options)
    resumed = pms.tune(*arguments, trials=14, store=tmp_path, **options)
    pd.testing.assert_frame_equal(whole.trials, resumed.trials)
    assert len(list(tmp_path.glob("runs/*"))) == len(pms.load_study(tmp_path).runs) == 28
    assert whole.algorithm.tenure == whole.trials["tenure"][whole.trials["gap"].idxmin()]
    assert whole.test.runs["algorithm"].tolist() == ["tuned", "default"]
    with pytest.raises(pms.InputError, match="also tuned on"):
        pms.tune(*arguments, test_instances="paper_020")
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(pms.InputError, match=r"\[tune\]"):
        pms.tune(*arguments)
