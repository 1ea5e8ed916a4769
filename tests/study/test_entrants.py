"""Rules, exact solvers, functions and outside results in a study; factorial designs; fronts; a Search of one's own."""

import numpy as np
import oracle
import pandas as pd
import pytest
from cases import squared
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from scipy import stats

import pm_scheduling as pms
from pm_scheduling import operators as ops

BUDGET = ("n_eval", 3000)
DESIGN = pms.factorial(pms.generate, replicates=3, n=[6, 8], tardiness_factor=[0.2, 0.6])
FIRST = next(iter(DESIGN))


def shuffled(instance, rng):
    return rng.permutation(instance.n_jobs)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    entrants = {"msa": pms.MSA(), "edd": pms.Rule("edd"), "exact": pms.Exact(), "plain": shuffled}
    return pms.compare(entrants, DESIGN, 3, BUDGET, store=(store := tmp_path_factory.mktemp("store"))), store


def test_any_entrant_runs_and_those_without_chance_run_once(stored, recwarn):
    study = stored[0]
    assert study.runs.groupby("algorithm").size().to_dict() == {"msa": 36, "plain": 36, "edd": 12, "exact": 12}
    assert set(study.runs["status"].dropna()) == {"optimal"} and len(study.optima) == 12
    assert study.optima[FIRST] == pytest.approx(oracle.brute_force(DESIGN[FIRST]))
    assert study.select("edd").references().tolist() == pytest.approx(study.optima.tolist())
    assert study.wilcoxon("edd")["instances"].eq(12).all() and not recwarn.list
    order = np.random.default_rng(2).permutation(6)
    assert study.schedule("plain", FIRST, 2) == pms.SchedulingProblem(DESIGN[FIRST]).split(order)


def test_a_larger_design_keeps_the_instances_of_a_smaller_one():
    larger = pms.factorial(pms.generate, replicates=4, n=[5, 6, 8], tardiness_factor=[0.2, 0.4, 0.6])
    assert all(larger[name] == instance for name, instance in DESIGN.items())
    assert len({instance.processing[0] for instance in larger.values()}) > 30
    assert pms.factorial(pms.generate, n=[6], tardiness_factor=[0.2], seed=1)[FIRST] != DESIGN[FIRST]


def test_factors_rdi_and_intervals(stored):
    study = pms.load_study(stored[1]).select(["msa", "edd", "plain"])
    values = study.runs.groupby("instance")["objective"]
    rdi = (100 * (study.runs["objective"] - values.transform("min")) / values.transform(np.ptp)).fillna(0)
    own = study.runs.assign(rdi=rdi).query("algorithm == 'plain' and n == 8").groupby("instance")["rdi"].mean()
    row = study.means(by="n").loc[8, "plain"]
    assert (row["lower"], row["upper"]) == pytest.approx(stats.ttest_1samp(own, 0).confidence_interval())
    assert study.summary(by=["n", "tardiness_factor"]).loc[8, :, "plain"]["mean_rdi"].mean() == pytest.approx(
        own.mean()
    )
    assert study.table(measures="mean_rdi", by="n").loc[8, ("plain", "mean_rdi")] == pytest.approx(own.mean())
    assert pms.plots.means(study, by="n").lines[0].get_ydata()[1] == study.means(by="n").loc[(8, "msa"), "mean"]


def test_outside_results_are_evaluated_stored_and_marked(stored, tmp_path):
    study, store = stored
    best = study.schedule("exact", FIRST)
    pms.write_schedule(best, path := tmp_path / "theirs.csv")
    trace = [(0.1, best.objective + 9), (0.2, int(best.objective))]
    rows = {"instance": FIRST, "seed": [0, 1], "schedule": [best, path], "objective": 0.0, "trace": [trace, None]}
    added = study.add("theirs", pd.DataFrame(rows))
    for found in (added, pms.load_study(store)):
        assert found.select("theirs").runs["objective"].tolist() == [best.objective] * 2
        assert found.runs["outside"].sum() == 2 and found.select("theirs").traces["objective"].min() == best.objective
    added.report(page := tmp_path / "report.html")
    for words in ("theirs †", "3,000 evaluations", "seeds 0, 1, 2", "MSA(stages=", "Rule(&#x27;edd", "Wilcoxon"):
        assert words in page.read_text(encoding="utf-8")
    with pytest.raises(pms.InputError, match=r"row 1 .*lost job"):
        study.add("bad", [{"instance": FIRST, "schedule": best}, {"instance": list(DESIGN)[-1], "schedule": best}])
    with pytest.raises(pms.InputError, match="a name of their own"):
        study.add("msa", pd.DataFrame(rows))


def test_fronts_are_compared_by_indicators_that_know_their_direction(tmp_path):
    parts = {
        "sampling": ops.GreedySampling(),
        "crossover": ops.BatchCrossover(),
        "mutation": ops.LocalSearchMutation(ops.OrOpt()),
    }
    entrants = {"nsga2": NSGA2(20, **parts), "sms": SMSEMOA(20, **parts), "edd": pms.Rule("edd")}
    entrants["moead"] = MOEAD(get_reference_directions("uniform", 2, n_partitions=11), 4, **parts)
    design = pms.factorial(pms.generate, 6, n=[5], tardiness_factor=0.4, delta=0.5, ppm_cost=10, ipm_cost=3)
    options = {"objectives": ("tardiness", "maintenance_cost"), "store": tmp_path / "store"}
    study, name = pms.compare(entrants, design, 1, ("n_eval", 4000), **options), next(iter(design))
    assert study.fronts.equals(pms.load_study(tmp_path / "store").fronts) and study.failures.empty
    points, front = study.fronts.query("instance == @name"), oracle.pareto_front(design[name])
    for row in points.itertuples():
        assert any(t <= row.tardiness + 1e-6 and cost <= row.maintenance_cost for t, cost in front)
    assert study.schedule("sms", name, 0, point=-1).tardiness == points.query("algorithm == 'sms'")["tardiness"].max()
    values = points[["tardiness", "maintenance_cost"]]
    rule = ((values - values.min()) / (values.max() - values.min())).fillna(0)[points["algorithm"] == "edd"]
    assert study.indicator("hv").summary().loc[(name, "edd"), "best"] == pytest.approx((1.1 - rule).prod(axis=1).item())
    for indicator in map(study.indicator, ("hv", "igd+")):
        assert indicator.wilcoxon("edd")["losses"].eq(0).all() and indicator.friedman().index[-1] == "edd"
        assert indicator.gaps()["gap"].min() == 0 < indicator.summary(by="n")["mean_rdi"][5, "edd"]
        assert "**" not in pms.to_markdown(indicator.table(measures="mean"), 4).splitlines()[-1].split("|")[4]
    with pytest.raises(pms.InputError, match="indicator"):
        study.summary()
    with pytest.raises(pms.InputError, match="minimises one objective"):
        pms.compare({"msa": pms.MSA()}, design, **options)
    study.report(tmp_path / "fronts.html")
    assert "Maximised: hypervolume" in (tmp_path / "fronts.html").read_text(encoding="utf-8")


RATE = 1.0


def scaled(job, completion):
    return RATE * squared(job, completion)


def test_a_store_opens_without_its_functions_and_a_changed_one_runs_again(tmp_path, monkeypatch):
    instance, options = DESIGN[FIRST].replace(objective=scaled), {"store": tmp_path, "n_jobs": 2}
    first = pms.compare({"msa": pms.MSA()}, instance, 2, BUDGET, **options)
    opened = pms.load_study(tmp_path)
    assert opened.summary(by="n_jobs")["best"].item() == first.runs["objective"].min() > 0
    with pytest.raises(pms.InputError, match="needs the function 'scaled'"):
        opened.schedule("msa", FIRST)
    assert (
        pms.load_study(tmp_path, functions=[scaled]).schedule("msa", FIRST).objective == first.runs["objective"].min()
    )
    monkeypatch.setitem(globals(), "RATE", 2.0)
    with pytest.warns(UserWarning, match="not reused"):
        second = pms.compare({"msa": pms.MSA()}, instance, 2, BUDGET, **options)
    assert second.runs["objective"].tolist() == pytest.approx(2 * first.runs["objective"])


class Pair(pms.Search):
    def __init__(self):
        self.moves = [ops.BatchSwap(), ops.OrOpt()]

    def start(self, plan, rng):
        self.other = self.new_plan()

    def step(self, plan, rng):
        ops.GreedyConstruction()(self.other, rng)
        for move in self.moves:
            move(self.other, rng)
        self.log(used=ops.progress(plan), value=ops.objective(self.other), ceiling=np.inf)


def test_a_search_of_ones_own_has_counted_plans_progress_and_a_log(tmp_path):
    result = minimize(pms.SchedulingProblem(DESIGN[FIRST]), Pair(), BUDGET, seed=1)
    assert result.F[0] <= result.log["value"].min() and result.operators["moves"].sum() > 2500
    assert result.log["used"].tolist() == pytest.approx((result.log["evaluations"] / 3000).clip(upper=1))
    pms.ablate(Pair(), DESIGN[FIRST], parts="moves", seeds=[1], termination=BUDGET, store=tmp_path)
    logs = pms.load_study(tmp_path).logs
    assert list(logs["algorithm"].unique()) == ["full", "without BatchSwap", "without OrOpt"]
    assert logs.query("algorithm == 'full'")[["value", "ceiling"]].equals(result.log[["value", "ceiling"]])


def test_a_rule_shows_as_a_point_in_the_convergence_plot():
    study = pms.compare({"msa": pms.MSA(), "edd": pms.Rule("edd")}, pms.generate(8, 1), 2, ("n_eval", 3000))
    curve, point = pms.plots.convergence(study).lines
    assert len(curve.get_xdata()) > 1 and len(point.get_xdata()) == 1
    assert point.get_ydata()[0] == pytest.approx(study.gaps().set_index("algorithm").loc["edd", "gap"])
