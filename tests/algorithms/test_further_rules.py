"""Every algorithm under every further rule."""

import pickle

import numpy as np
import oracle
import pytest
from cases import instance_with_rules, schedule_with_rules
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

STOP = [pms.Maintenance("M", 1, 10, 1)]


def memetic():
    parts = {"sampling": ops.GreedySampling(), "crossover": ops.BatchCrossover()}
    return GA(
        8, mutation=ops.LocalSearchMutation(ops.BatchInsert(), ops.Resplit()), repair=ops.LocalSearchRepair(), **parts
    )


def reinsert(plan, rng):
    jobs = rng.permutation(ops.n_jobs(plan))[:3] + 1
    for job in jobs:
        ops.remove(plan, job)
    for job in jobs:
        ops.insert_best(plan, job)


@pytest.mark.parametrize("seed", range(56))
def test_the_default_solver_finds_the_optimum_and_the_others_a_valid_schedule(seed):
    instance = (
        schedule_with_rules(seed, seed % 8).instance
        if seed % 8
        else instance_with_rules(seed, 0, ["machines", "release"])
    )
    problem, exact = pms.SchedulingProblem(instance), pms.solve_exact(instance, time_limit=5)
    evaluations = 100 + 400 * instance.n_jobs**2  # a step on few jobs counts few, so a fixed number would take long
    for algorithm in (pms.MSA(), pms.MST(), pms.ILS(), pms.ALNS(), pms.ILS(reinsert)):
        result = minimize(problem, algorithm, ("n_eval", evaluations), seed=seed)
        assert oracle.evaluate(instance, result.schedule.batches) == pytest.approx(result.F[0])
        assert result.F[0] >= exact.bound - 1e-7 and result.trace["objective"].iloc[-1] == result.F[0]
    result = minimize(problem, pms.HybridAnnealing(target=exact.objective), ("n_eval", 5_000_000), seed=seed)
    assert result.schedule.objective <= exact.objective + 1e-7


@pytest.mark.parametrize("seed", range(14))
def test_stock_algorithms_and_rules_run_on_every_encoding(seed):
    instance = instance_with_rules(seed, 7).replace(maintenance_budget=100)
    entrants = {"ga": memetic(), "order": memetic(), "de": DE(6)} | {
        r: pms.Rule(r) for r in ("edd", "wspt", "wmdd", "atcs")
    }
    study = pms.compare(entrants, instance, 1, ("n_eval", 60 if seed % 2 else 2000), encoding={"order": "order"})
    for run in study.runs.itertuples():
        assert oracle.evaluate(instance, study.schedule(run.algorithm, run.instance).batches) == pytest.approx(
            run.objective
        )
    assert len(study.runs) == len(entrants)


@pytest.mark.parametrize("seed", range(7, 21))
def test_operators_pass_the_check_under_every_rule(seed):
    instance = schedule_with_rules(seed, 8).instance
    builtin = [
        ops.BatchInsert(),
        ops.BatchSwap(),
        ops.OrOpt(),
        ops.InsertOrOpt(),
        ops.SwapOrOpt(),
        ops.Resplit(),
        ops.Anneal(2),
    ]
    for operator in builtin:
        assert pms.check_operator(operator, instance, trials=3).worsened == 0
    for operator in (reinsert, ops.GreedyConstruction(), ops.Dispatch()):
        assert pms.check_operator(operator, instance, trials=3).trials == 3


def test_a_pickled_run_goes_on_identically():
    problem = pms.SchedulingProblem(instance_with_rules(8, 12, ["objective", "duration", "release", "machines"]))
    search = pms.HybridAnnealing().setup(problem, termination=("n_gen", 6), seed=1)
    search.next()
    twin = pickle.loads(pickle.dumps(search))
    assert twin.run().schedule == search.run().schedule


def test_a_lull_is_bridged_by_empty_batches():
    instance = pms.Instance([4, 4], [4, 60], release=[0, 50], maintenance=STOP)
    for algorithm in (pms.MSA(), pms.ALNS(), pms.HybridAnnealing()):
        schedule = minimize(pms.SchedulingProblem(instance), algorithm, ("n_eval", 999), seed=1).schedule
        assert str(schedule) == "{M,1,M,M,M,M,2}" and schedule.job_times[1].start == 50


def test_the_budget_is_a_constraint_and_no_schedule_breaks_it():
    instance = pms.Instance([6, 6, 6], [0, 0, 0], maintenance=STOP, maintenance_budget=1)
    problem = pms.SchedulingProblem(instance)
    assert problem.n_ieq_constr == 1 and [*np.ravel(problem.evaluate(np.arange(problem.n_var)))] == [6 + 17 + 28, 1]
    with pytest.raises(pms.InputError, match=r"found no schedule within.*least cost that it saw was 2") as raised:
        minimize(problem, pms.HybridAnnealing(), ("n_eval", 5000))
    assert not isinstance(raised.value, pms.InfeasibleError)
    with pytest.warns(UserWarning, match="3 of 3 runs failed"):
        study = pms.compare({"msa": pms.MSA(), "ga": memetic(), "edd": pms.Rule("edd")}, instance, 1, ("n_eval", 500))
    assert study.runs.empty and study.failures["error"].str.contains("least cost that it saw was 2").all()
    for call in (lambda: pms.solve_exact(instance), lambda: pms.Schedule.from_notation(instance, "{M,1,M,2,M,3}")):
        with pytest.raises(pms.InfeasibleError, match="budget of 1"):
            call()
    with pytest.raises(pms.InfeasibleError, match="costs at least 1"):
        minimize(pms.SchedulingProblem(instance.replace(maintenance_budget=0.5)), pms.MSA())


def test_an_operator_that_breaks_the_budget_is_named():
    def open_one(plan, rng):
        ops.apply_open(plan, 1, ops.n_batches(plan), 0)

    instance = pms.Instance([1, 1, 1], [0, 0, 0], maintenance=STOP, maintenance_budget=0)
    with pytest.raises(pms.OperatorError, match=r"open_one.*over its budget"):
        minimize(pms.SchedulingProblem(instance), pms.MSA([[open_one]]), ("n_eval", 100))


@pytest.mark.parametrize("rule", ["edd", "wspt", "wmdd"])
def test_rules_give_the_textbooks_orders(rule):
    instance = pms.generate(
        15, 2, weight=(1, 9), processing=(5, 40), setup=(0, 0), tardiness_factor=0.5, maintenance=[]
    )
    p, d, w, left, order, time = instance.processing, instance.due, instance.weight, list(range(15)), [], 0
    while left:
        index = {"edd": d, "wspt": p / w, "wmdd": np.maximum(p, d - time) / w}[rule]
        order.append(min(left, key=index.__getitem__))
        left.remove(order[-1])
        time += p[order[-1]]
    assert [job - 1 for job in pms.Rule(rule)(instance).batches[0].jobs] == order


def test_atcs_gives_pinedos_schedule():
    """Example 14.2.1 of Scheduling: Theory, Algorithms, and Systems."""
    setup = [[0, 1, 1, 3, 4], [0, 0, 4, 1, 3], [0, 0, 0, 1, 0], [0, 1, 2, 0, 3], [0, 4, 3, 1, 0]]
    schedule = pms.Rule("atcs")(pms.Instance([13, 9, 13, 10], [12, 37, 21, 22], weight=[2, 4, 2, 5], setup=setup))
    assert (schedule.batches[0].jobs, schedule.objective) == ((2, 4, 3, 1), 98)
