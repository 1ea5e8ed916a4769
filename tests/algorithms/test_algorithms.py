import copy
import pickle
import time

import cloudpickle
import numpy as np
import oracle
import pytest
from cases import random_instance, random_objective
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.problems.jit import clock
from pm_scheduling.problems.state.effort import STRETCH

PROBLEM = pms.SchedulingProblem(pms.load_instance("paper_030"))


class RandomWalk(pms.Search):
    def step(self, plan, rng):
        before, saved = ops.objective(plan), ops.snapshot(plan)
        ops.RandomRemoval()(plan, rng)
        ops.GreedyInsertion()(plan, rng)
        ops.BatchSwap()(plan, rng)
        if ops.objective(plan) > 1.02 * before:
            ops.restore(plan, saved)


@pytest.fixture(params=[pms.MSA, pms.MST, pms.HybridAnnealing, pms.ILS, pms.ALNS, RandomWalk])
def make(request):
    return request.param


@pytest.mark.parametrize("seed", range(12))
def test_small_instances_against_brute_force(make, seed):
    instance = random_instance(seed, seed % 6, n_types=seed % 4).replace(objective=random_objective(seed))
    result = minimize(pms.SchedulingProblem(instance), make(), ("n_eval", 100 + 800 * instance.n_jobs**2), seed=1)
    optimum = oracle.brute_force(instance)
    assert result.F[0] == pytest.approx(oracle.evaluate(instance, result.schedule.batches))
    assert result.F[0] >= optimum - 1e-9
    assert make is not pms.HybridAnnealing or result.F[0] == pytest.approx(optimum)


@pytest.mark.parametrize("name", ["paper_020", "paper_040", "loose_020", "long_010"])
def test_the_default_solver_reaches_proved_optima(name):
    known = pms.best_known(name)
    problem = pms.SchedulingProblem(known.schedule.instance)
    result = minimize(problem, pms.HybridAnnealing(target=known.objective), ("n_eval", 10**8), seed=1)
    assert result.F[0] == pytest.approx(known.bound)


def test_an_evaluation_budget_is_repeatable_and_held(make):
    first, again, other = (minimize(PROBLEM, make(), ("n_eval", 300_000), seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.X, again.X)
    assert (
        first.trace["evaluations"].tolist()
        == again.trace["evaluations"].tolist()
        != other.trace["evaluations"].tolist()
    )
    assert 300_000 <= first.evaluations == first.algorithm.evaluator.n_eval < 303_000


def test_trace_and_statistics_come_back_in_the_result(make):
    result = minimize(PROBLEM, make(), ("n_eval", 300_000), seed=1)
    trace, table = result.trace, result.operators
    assert trace["objective"].is_monotonic_decreasing and trace["evaluations"].is_monotonic_increasing
    assert trace["objective"].iloc[-1] == result.F[0] < trace["objective"].iloc[0]
    assert list(table.columns)[:5] == ["calls", "moves", "improvements", "gain", "seconds"]
    assert table["moves"].sum() == pytest.approx(result.evaluations, rel=0.01)
    assert (table["improvements"] <= table["calls"]).all() and table["gain"].sum() > 0


def test_gain_adds_up_to_the_change_of_one_descent():
    start = PROBLEM.decode(np.arange(PROBLEM.n_var))
    result = minimize(PROBLEM, pms.MSA(construction=lambda plan, rng: None, initial=start), ("n_eval", 50_000), seed=1)
    assert result.operators["gain"].sum() == pytest.approx(start.objective - result.F[0])


def test_ask_and_tell_match_minimize(make):
    algorithm = make().setup(PROBLEM, termination=("n_gen", 3), seed=1)
    while algorithm.has_next():
        infills = algorithm.ask()
        algorithm.evaluator.eval(PROBLEM, infills)
        algorithm.tell(infills=infills)
    assert np.array_equal(algorithm.result().X, minimize(PROBLEM, make(), ("n_gen", 3), seed=1).X)


def test_a_better_schedule_that_is_told_is_kept(make):
    best, algorithm = pms.best_known("paper_030"), make().setup(PROBLEM, termination=("n_eval", 10), seed=1)
    algorithm.ask()
    algorithm.tell(infills=Population.new(X=[PROBLEM.encode(best.schedule)]))
    assert algorithm.result().schedule == best.schedule


def test_callback_verbose_and_history(make, capsys):
    seen = []
    result = minimize(
        PROBLEM,
        make(),
        ("n_gen", 4),
        seed=1,
        verbose=True,
        save_history=True,
        callback=lambda a: seen.append(a.opt[0].f),
    )
    assert seen == sorted(seen, reverse=True) == [step.opt[0].f for step in result.history]
    assert len(seen) == 4 and "f_min" in capsys.readouterr().out
    assert all(
        step.problem.instance is PROBLEM.instance and step.plan.setup is result.algorithm.plan.setup
        for step in result.history
    )


@pytest.mark.parametrize("dumps", [pickle.dumps, cloudpickle.dumps])
def test_pickled_mid_run_it_resumes_identically(make, dumps):
    whole = minimize(PROBLEM, make(), ("n_gen", 5), seed=3)
    algorithm = make().setup(PROBLEM, termination=("n_gen", 5), seed=3, progress=True)
    algorithm.next()
    algorithm.next()
    saved = dumps(algorithm)
    algorithm.display.finalize()
    resumed = minimize(PROBLEM, pickle.loads(saved))
    assert np.array_equal(resumed.X, whole.X) and resumed.evaluations == whole.evaluations
    assert pickle.loads(dumps(resumed)).schedule == whole.schedule


def test_time_in_a_pickle_is_off_the_clock(make, monkeypatch):
    algorithm = make().setup(PROBLEM, termination=("time", 3600), seed=1)
    algorithm.next()
    saved, now = pickle.dumps(algorithm), time.time
    monkeypatch.setattr(time, "time", lambda: now() + 7200)
    resumed = pickle.loads(saved)
    resumed.next()
    assert resumed.has_next()


def test_compiling_in_the_middle_of_a_run_is_off_the_clock(monkeypatch):
    now, skipped = time.time, [0.0]
    monkeypatch.setattr(time, "time", lambda: now() + skipped[0])

    def compiles_for_two_hours(plan, rng):
        if not skipped[0]:
            skipped[0] = 7200.0
            clock._timer.seconds += 7200

    algorithm = pms.MSA([[compiles_for_two_hours]]).setup(PROBLEM, termination=("time", 3600), seed=1)
    algorithm.next()
    assert algorithm.has_next() and algorithm.result().compile_time >= 7200


@pytest.mark.parametrize("maintenance", [None, [], [pms.Maintenance("M", 1, 9000)]])
def test_steps_stay_short_on_large_instances(make, maintenance):
    problem = pms.SchedulingProblem(pms.generate(800, 1, tardiness_factor=0.6, maintenance=maintenance))
    result = minimize(problem, make(), ("n_eval", 10**6), seed=1)
    assert result.evaluations < 1.02 * 10**6
    if make in (pms.HybridAnnealing, pms.ALNS):  # the others may need a whole pass before they can pause
        result = minimize(problem, make(), ("n_gen", 12), seed=1)
        assert result.algorithm.plan.budget["work"] < 12 * 1.3 * STRETCH
    assert result.schedule.objective == pytest.approx(result.F[0])


def test_warm_start(make):
    best = pms.best_known("paper_030").schedule
    assert minimize(PROBLEM, make(initial=best), ("n_eval", 1000), seed=1).F[0] == pytest.approx(best.objective)
    with pytest.raises(pms.InputError, match="another instance"):
        minimize(pms.SchedulingProblem(pms.generate(30, 1)), make(initial=best))


@pytest.mark.parametrize("termination", [None, ("fmin", 0), ("time", 10**6)])
def test_it_stops_by_itself_at_zero(make, termination):
    assert (
        minimize(pms.SchedulingProblem(pms.generate(12, 1, tardiness_factor=-0.6)), make(), termination, seed=1).F[0]
        == 0
    )


def test_targets_and_other_terminations(make):
    both = TerminationCollection(get_termination("time", 10**6), get_termination("n_eval", 5000))
    assert minimize(PROBLEM, make(target=1500), ("time", 10**6), seed=1).F[0] <= 1500
    assert minimize(PROBLEM, make(), ("fmin", 1500), seed=1).F[0] <= 1500
    assert minimize(PROBLEM, make(), both, seed=1).evaluations < 8000
    assert minimize(PROBLEM, make(), get_termination("soo", n_max_evals=5000), seed=1).evaluations < 8000
    assert make().setup(PROBLEM).termination.max_time == pytest.approx(6)


def test_unknown_keywords_are_refused(make):
    with pytest.raises(TypeError, match="did you mean 'target'"):
        make(traget=3)


@pytest.mark.parametrize("make", [pms.MSA, pms.MST, pms.ILS, pms.ALNS, pms.HybridAnnealing])
def test_two_objectives_are_refused(make):
    problem = pms.SchedulingProblem(pms.generate(5, 1, ppm_cost=2, ipm_cost=1), ("tardiness", "maintenance_cost"))
    with pytest.raises(pms.InputError, match="NSGA2"):
        minimize(problem, make())


def test_a_copy_does_not_disturb_the_original(make):
    algorithm = make().setup(PROBLEM, termination=("n_gen", 3), seed=1)
    algorithm.next()
    assert np.array_equal(copy.deepcopy(algorithm).run().X, algorithm.run().X)


@pytest.mark.parametrize("name", ["paper_050", "long_030"])
def test_the_trace_at_a_budget_is_what_a_run_stopped_there_returns(make, name):
    problem = pms.SchedulingProblem(pms.load_instance(name))
    trace = minimize(problem, make(), ("n_eval", 400_000), seed=1).trace
    for budget in (3_000, 20_000, 50_000, 170_000):
        short = minimize(problem, make(), ("n_eval", budget), seed=1)
        earlier, later = (trace["objective"][trace["evaluations"] <= n].min() for n in (budget, short.evaluations))
        assert later - 1e-6 <= short.F[0] <= earlier + 1e-6


@pytest.mark.parametrize("option", ["x0", "sampling"])
def test_a_start_given_the_pymoo_way(make, option):
    best = pms.best_known("paper_030").schedule
    x = PROBLEM.encode(best)
    assert minimize(PROBLEM, make(), ("n_eval", 500), **{option: x if option == "x0" else x[None]}).schedule == best


def test_a_subclass_with_another_objective_is_refused(make):
    class MostTardy(pms.SchedulingProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["F"] = 1e6 - out["F"]

    with pytest.raises(pms.InputError, match="cannot follow it"):
        minimize(MostTardy(PROBLEM.instance), make())


def test_a_finished_algorithm_takes_a_larger_budget_and_refuses_another_problem(make):
    used = minimize(PROBLEM, make(), ("n_eval", 5_000), seed=1).algorithm
    assert minimize(PROBLEM, used, ("n_eval", 50_000), seed=1).evaluations >= 50_000
    with pytest.raises(pms.InputError, match="another problem"):
        minimize(pms.SchedulingProblem(pms.generate(9, 1)), used)
    with pytest.raises(pms.InputError, match="already run"):
        used.setup(PROBLEM)


@pytest.mark.parametrize("encoding", ["order", "keys"])
def test_other_encodings(make, encoding):
    problem = pms.SchedulingProblem(PROBLEM.instance, encoding=encoding)
    result = minimize(problem, make(), ("n_eval", 50_000), seed=1)
    assert problem.decode(result.X).objective == pytest.approx(result.F[0]) == result.schedule.objective


def test_repr_shows_the_parameters():
    assert repr(pms.MST(tenure=3)) == "MST(candidates=3, penalty=1.0, tenure=3, patience=100)"
    assert "destroy=[<lambda>]" in repr(pms.ALNS([lambda plan, rng: None]))
