"""Counts, tables and plots do not mislead."""

import contextlib
import copy
import itertools
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

matplotlib.use("Agg")


@contextlib.contextmanager
def notes():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


class Colony(pms.Search):
    """Looks at 50 candidates a step, away from the run's own plan."""

    def __init__(self, how, **options):
        super().__init__(**options)
        self.how, self.looked_at = how, 0
        problem = pms.SchedulingProblem(pms.generate(15, 1))
        self.outside = problem.to_plan(np.arange(problem.n_var))

    def step(self, plan, rng):
        n, member = ops.n_jobs(plan), self.problem.to_plan(self.problem.to_schedule(plan))
        for _ in range(50):
            if self.how == "second plan":
                ops.price_swap(member, *(rng.choice(n, 2, replace=False) + 1))
            elif self.how == "copy":
                ops.price_swap(copy.deepcopy(plan), 1, 2)
            elif self.how == "outside":
                ops.price_swap(self.outside, 1, 2)
            elif self.how == "apply":
                ops.apply_swap(member, 1, 2)
            elif self.how == "decode":
                pms.SchedulingProblem(self.problem.instance).decode(rng.permutation(self.problem.n_var))
            elif self.how == "schedule":
                pms.Schedule(self.problem.instance, self.best_schedule().batches)
            elif self.how == "evaluate":
                self.problem.evaluate(rng.permutation(self.problem.n_var))
            else:
                self.problem.split(rng.permutation(n))
            self.looked_at += 1


@pytest.mark.parametrize("how", ["second plan", "copy", "outside", "apply", "decode", "schedule", "evaluate", "split"])
def test_a_population_method_pays_for_its_evaluations(how):
    result = minimize(pms.SchedulingProblem(pms.generate(15, 1)), Colony(how), ("n_eval", 100), seed=1)
    assert result.evaluations >= result.algorithm.looked_at > 0


def test_mean_gap_is_the_mean_of_the_gaps():
    values = {"good": [0] * 9 + [0.01], "bad": [5000] * 10}
    rows = [(name, "i", seed, value) for name, runs in values.items() for seed, value in enumerate(runs)]
    study = pms.Study(pd.DataFrame(rows, columns=["algorithm", "instance", "seed", "objective"]))
    expected = study.gaps().groupby("algorithm")["gap"].mean().to_dict()
    assert study.summary().groupby("algorithm")["mean_gap"].mean().to_dict() == pytest.approx(expected)


def two_services():
    types = [pms.Maintenance("cheap", 5, 10, cost=1), pms.Maintenance("fast", 1, 10, cost=9)]
    return pms.Instance([10, 10], [10, 10], maintenance=types)


@pytest.mark.parametrize("objectives", [("tardiness", "maintenance_cost"), ("maintenance_cost",)], ids="+".join)
@pytest.mark.parametrize("encoding", ["order", "keys"])
def test_order_and_keys_can_reach_the_cheap_end_of_a_front(encoding, objectives):
    with notes() as caught:
        try:
            problem = pms.SchedulingProblem(two_services(), objectives=objectives, encoding=encoding)
        except pms.InputError:
            return
    rows = itertools.permutations(range(problem.n_var)) if encoding == "order" else None
    X = np.array(list(rows)) if rows else np.random.default_rng(0).random((200, problem.n_var))
    assert caught or problem.evaluate(X)[:, -1].min() == 1


def test_compare_does_not_silently_run_nsga2_on_one_objective():
    nsga2 = NSGA2(10, sampling=ops.GreedySampling(), crossover=OrderCrossover(), mutation=InversionMutation())
    with notes() as caught:
        try:
            pms.compare({"nsga2": nsga2}, [pms.generate(10, 1, ppm_cost=10, ipm_cost=7)], 1, ("n_eval", 500))
        except pms.InputError:
            return
    assert any("objective" in str(note.message) for note in caught)


class CountedSelection(RandomSelection):
    calls = 0

    def _do(self, *arguments, **options):
        self.calls += 1
        return super()._do(*arguments, **options)


def test_a_ga_with_batch_crossover_stops_when_the_budget_ends():
    problem, matings = pms.SchedulingProblem(pms.generate_family("long", 30, 1)), []
    for seed in range(4):
        ga = GA(
            10,
            sampling=ops.GreedySampling(),
            selection=CountedSelection(),
            crossover=ops.BatchCrossover(),
            mutation=ops.LocalSearchMutation(ops.BatchSwap(), prob=0.3),
            repair=ops.LocalSearchRepair(ops.Resplit(), ops.OrOpt()),
        )
        matings.append(minimize(problem, ga, ("n_eval", 20_000), seed=seed).algorithm.mating.selection.calls)
    assert max(matings) < 50, matings


class RuinAndRecreate(pms.Search):
    def step(self, plan, rng):
        before, saved = ops.objective(plan), ops.snapshot(plan)
        ops.StringRemoval()(plan, rng)
        ops.GreedyInsertion()(plan, rng)
        if ops.objective(plan) > before:
            ops.restore(plan, saved)


def test_removal_and_insertion_get_credit_in_a_search_of_ones_own():
    problem = pms.SchedulingProblem(pms.generate_family("long", 25, 1))
    result = minimize(problem, RuinAndRecreate(), ("n_eval", 20_000), seed=1)
    assert len(result.trace) > 5
    assert result.operators.loc[["StringRemoval", "GreedyInsertion"], "gain"].sum() != 0


def test_convergence_does_not_draw_evaluations_that_were_never_made():
    slow = GA(10, sampling=ops.GreedySampling(), crossover=OrderCrossover(), mutation=InversionMutation())
    study = pms.compare({"slow": slow, "fast": pms.ILS()}, [pms.generate(30, 1)], 2, ("n_gen", 3))
    used = study.runs.groupby("algorithm")["evaluations"].max()
    assert used["fast"] > 20 * used["slow"]
    lines = pms.plots.convergence(study, x="evaluations").lines
    ends = [
        np.asarray(line.get_xdata())[np.isfinite(line.get_ydata())].max() for line in lines if len(line.get_xdata())
    ]
    assert min(ends) <= 2 * used["slow"]


class Interrupting(pms.Search):
    def step(self, plan, rng):
        if ops.n_jobs(plan) == 12:
            raise KeyboardInterrupt


def test_an_interrupted_store_says_that_runs_are_missing(tmp_path):
    instances = [pms.generate(n, 1) for n in (10, 11, 12, 13)]
    with contextlib.suppress(KeyboardInterrupt):
        pms.compare({"a": pms.MSA(), "b": Interrupting()}, instances, 2, ("n_eval", 200), store=tmp_path / "runs")
    with notes() as caught:
        study = pms.load_study(tmp_path / "runs")
    assert 0 < len(study.runs) < 16
    study.report(tmp_path / "report.html")
    said = repr(study) + (tmp_path / "report.html").read_text(encoding="utf-8").split("Results")[0]
    assert caught or any(word in said for word in ("of 16", "missing", "unfinished", "not run", "pending"))


class Spt(pms.Search):
    def start(self, plan, rng):
        schedule = self.problem.split(self.problem.instance.processing.argsort())
        ops.restore(plan, ops.snapshot(self.problem.to_plan(schedule)))

    def step(self, plan, rng):
        pass


def test_a_dispatch_rule_is_not_credited_with_the_frames_greedy_start():
    instance = pms.generate_family("long", 12, 0)
    with notes() as caught:
        reported = pms.compare({"SPT": Spt()}, [instance], 1, ("n_eval", 200)).runs["objective"][0]
    true = pms.SchedulingProblem(instance).split(instance.processing.argsort()).objective
    assert caught or reported == pytest.approx(true)


def test_nor_is_a_construction_credited_with_the_due_date_order():
    problem = pms.SchedulingProblem(pms.generate(12, 0))
    backwards = problem.split((-problem.instance.due).argsort())

    def construction(plan, rng):
        ops.restore(plan, ops.snapshot(problem.to_plan(backwards)))

    result = minimize(problem, pms.MSA([], construction=construction), ("n_eval", 50))
    assert result.F[0] == pytest.approx(backwards.objective)


class Peeking(InversionMutation):
    def _do(self, problem, X, **options):
        problem.evaluate(np.repeat(X, 20, axis=0))
        return super()._do(problem, X, **options)


def test_a_stock_algorithm_pays_for_what_its_operators_evaluate():
    ga = GA(10, sampling=ops.GreedySampling(), crossover=OrderCrossover(), mutation=Peeking())
    assert pms.compare({"ga": ga}, [pms.generate(10, 1)], 1, ("n_gen", 11)).runs["evaluations"][0] > 10 * 10 * 20


def test_a_rate_is_tuned_as_a_real_number_and_a_count_as_a_whole_one():
    options = {"trials": 4, "seeds": 1, "termination": ("n_eval", 100)}
    space = {"reaction": (0, 1), "resplit_every": (2.0, 30.0)}
    trials = pms.tune(pms.ALNS, space, [pms.generate(5, 1)], **options).trials
    assert trials["reaction"].between(0, 1, "neither").all() and trials["resplit_every"].dtype.kind == "i"
