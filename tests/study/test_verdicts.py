"""A study holds only what was done within its budget, and its tables and plots say what they show."""

import html
import os
import re
import signal
import warnings

import numba
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.util.ref_dirs import get_reference_directions

import pm_scheduling as pms
from pm_scheduling import operators as ops


def endless_descent(plan, rng):
    n = ops.n_jobs(plan)
    for _ in range(3):
        for a in range(1, n):
            for b in range(a + 1, n + 1):
                if ops.price_swap(plan, a, b, limit=0.0) < -1e-9:
                    ops.apply_swap(plan, a, b)


def test_a_run_is_not_credited_with_work_beyond_its_budget():
    instance = pms.generate_family("long", 100, 0)
    algorithm = pms.MSA([[endless_descent]])
    with pytest.warns(UserWarning, match="times the budget"):
        study = pms.compare({"mine": algorithm}, instance, 1, ("n_eval", 7000), progress=False)
    assert study.runs["evaluations"].item() > 2 * 7000
    assert study.traces["evaluations"].max() <= 1.05 * 7000
    assert study.runs["objective"].item() == pytest.approx(study.traces["objective"].min())


def test_the_seed_decides_np_random_in_a_compiled_operator():

    @numba.njit
    def kick(plan, rng):
        for _ in range(4):
            job = np.random.randint(1, ops.n_jobs(plan) + 1)
            if ops.is_placed(plan, job):
                ops.remove(plan, job)
        for job in ops.unplaced(plan):
            ops.insert_best(plan, job)

    instance = pms.generate_family("long", 40, 1)
    first, second = (
        pms.compare({"a": pms.ILS(kick)}, instance, 3, ("n_eval", 50000), progress=False).runs["objective"].tolist()
        for _ in range(2)
    )
    assert first == second


def test_grouping_by_family_keeps_families_apart():
    design = {
        **pms.factorial(pms.generate_family, family="long", n=[8]),
        **pms.factorial(pms.generate_family, family="rush", n=[9]),
    }
    study = pms.compare({"edd": pms.Rule("edd")}, design, progress=False)
    assert set(study.summary(by="family").index.get_level_values(0)) == {"long", "rush"}


@pytest.mark.filterwarnings("ignore")
def test_a_grouped_table_does_not_crown_the_algorithm_that_crashed():

    def fragile(instance, rng):
        if instance.n_jobs > 10:
            raise MemoryError
        return pms.Rule("edd")(instance)

    instances = [pms.generate(n, seed) for n in (10, 30) for seed in range(3)]
    study = pms.compare({"msa": pms.MSA(), "fragile": fragile}, instances, 1, ("n_eval", 5000), progress=False)
    last = pms.to_markdown(study.table(measures="mean", by=lambda instance: "all")).strip().splitlines()[-1]
    assert "**" not in last.split("|")[-2], last


def test_the_report_states_the_parameters_of_a_tuned_algorithm(tmp_path):

    def iterated_greedy(most):

        def rebuild(plan, rng):
            ops.RandomRemoval(most)(plan, rng)
            ops.GreedyInsertion()(plan, rng)

        return pms.ILS(perturbation=rebuild)

    entrants = {"A": iterated_greedy(3), "B": iterated_greedy(9)}
    pms.compare(entrants, pms.generate(10, 1), 1, ("n_eval", 1000), progress=False).report(tmp_path / "r.html")
    text = html.unescape(re.sub("<[^>]+>", "", (tmp_path / "r.html").read_text()))
    a, b = (re.search(f"\\b{name} is (ILS\\(.*?\\))\\.", text).group(1) for name in "AB")
    assert a != b


def test_the_convergence_plot_says_that_it_shows_a_median():
    study = pms.compare({"msa": pms.MSA()}, pms.generate(20, 1), 3, ("n_eval", 2000), progress=False)
    ax = pms.plots.convergence(study)
    assert "median" in (ax.get_ylabel() + ax.get_title() + ax.get_title("left")).lower()


def test_ctrl_c_during_exact_stops_the_study_and_stores_no_cut_run(tmp_path):
    instance = pms.generate(40, 1, machines=2, tardiness_factor=0.4)
    pms.compare({"exact": pms.Exact(time_limit=0.01)}, {"a": instance}, 1)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = signal.signal(signal.SIGVTALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.5)
    try:
        with pytest.raises(KeyboardInterrupt):
            pms.compare({"exact": pms.Exact(time_limit=60)}, {"a": instance}, 1, store=tmp_path)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, timer)
        signal.signal(signal.SIGINT, previous)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert len(pms.load_study(tmp_path).runs) == 0


def test_two_processes_that_add_to_one_store_lose_nothing(tmp_path):
    instance = pms.generate(5, 1)
    study = pms.compare({"edd": pms.Rule("edd")}, {"a": instance}, 1, store=tmp_path)
    rows, children = ([{"instance": "a", "seed": 0, "schedule": pms.Rule("wspt")(instance)}], [])
    for who in "xy":
        if (pid := os.fork()) == 0:
            try:
                for k in range(20):
                    study.add(f"{who}{k}", rows)
            finally:
                os._exit(0)
        children.append(pid)
    for pid in children:
        os.waitpid(pid, 0)
    assert len(pms.load_study(tmp_path).runs) == 41


def test_gaps_and_rdi_do_not_depend_on_the_unit():
    runs = pd.DataFrame({"algorithm": ["a", "b"], "instance": "i", "objective": [1e-10, 3e-10]})
    assert pms.Study(runs).gaps().rdi.tolist() == pytest.approx([0, 100])


def test_rvea_keeps_a_studys_evaluation_budget():
    parts = {
        "sampling": ops.GreedySampling(),
        "crossover": ops.BatchCrossover(),
        "mutation": ops.LocalSearchMutation(ops.OrOpt()),
    }
    rvea = RVEA(get_reference_directions("das-dennis", 2, n_partitions=4), **parts)
    instance = pms.generate(10, 1, ppm_cost=10, ipm_cost=7)
    study = pms.compare({"rvea": rvea}, instance, 1, ("n_eval", 200), objectives=("tardiness", "maintenance_cost"))
    assert study.runs["evaluations"].item() <= 2 * 200


def test_a_missing_feature_is_not_taken_for_a_typo():
    with pytest.raises(pms.InputError, match="choose from"):
        pms.generate(5, 1, objective="earliness")


def test_added_runs_are_not_valued_by_another_function_of_the_same_name(tmp_path):
    def scaled(k):
        def cost(job, completion):
            return k * max(completion - job.due, 0)

        return cost

    instance = pms.Instance([4, 7, 3, 9, 5], [5, 9, 6, 20, 11], objective=scaled(10.0))
    pms.compare({"exact": pms.Exact()}, {"a": instance}, 1, store=tmp_path)
    rows = [{"instance": "a", "seed": 0, "schedule": pms.Rule("edd")(instance)}]
    with pytest.raises(pms.InputError, match="not those that its runs were made with"):
        pms.load_study(tmp_path, functions=[scaled(1.0)]).add("theirs", rows)
    study = pms.load_study(tmp_path, functions=[scaled(10.0)]).add("theirs", rows)
    assert study.runs.set_index("algorithm").objective["theirs"] == 220


def test_operator_shares_are_shares_of_the_run():

    class Mine(pms.Search):
        def step(self, plan, rng):
            for job in range(1, ops.n_jobs(plan)):
                if ops.price_swap(plan, job, job + 1) < 0:
                    ops.apply_swap(plan, job, job + 1)

    study = pms.compare({"mine": Mine()}, pms.generate_family("long", 30, 1), 1, ("n_eval", 20000), progress=False)
    ax = pms.plots.operator_shares(study, "mine")
    row = [label.get_text() for label in ax.get_yticklabels()].index("GreedyConstruction")
    assert ax.containers[1][row].get_width() < 50
