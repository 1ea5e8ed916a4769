"""A researcher's operator: it goes wherever ours go, and its faults are named."""

import functools
import random

import numba
import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

PROBLEM = pms.SchedulingProblem(pms.load_instance("paper_015"))


def random_swaps(plan, rng, tries=30):
    total = 0.0
    for _ in range(tries):
        job, other = rng.integers(1, ops.n_jobs(plan) + 1, 2)
        change = ops.price_swap(plan, job, other)
        if change < 0:
            ops.apply_swap(plan, job, other)
            total += change
    return total


@numba.njit
def pull_forward(plan, rng):
    job = rng.integers(1, ops.n_jobs(plan) + 1)
    for batch in range(ops.locate(plan, job)[0] + 1):
        change = ops.price_insert(plan, job, batch, 0, shrink=True)
        if change < 0 and ops.lateness(plan, job) > 0:
            ops.apply_insert(plan, job, batch, 0, shrink=True)
            return change
    return 0.0


def reverse_and_repair(plan, rng):
    first, *others = ops.get_batches(plan)
    ops.set_batches(plan, [first, *reversed(others)])
    ops.BatchSwap()(plan, rng)


def hosts(operator):
    ga = functools.partial(GA, pop_size=8, sampling=ops.GreedySampling(), crossover=OrderCrossover())
    return [
        pms.MSA(stages=[[operator]]),
        pms.HybridAnnealing([operator], variation=0),
        ga(mutation=ops.LocalSearchMutation(operator)),
        ga(mutation=ops.LocalSearchMutation(ops.OrOpt()), repair=ops.LocalSearchRepair(operator)),
    ]


@pytest.mark.parametrize(
    "operator", [random_swaps, pull_forward, reverse_and_repair, functools.partial(random_swaps, tries=9)]
)
def test_a_sound_operator_passes_and_runs_everywhere(operator):
    report = pms.check_operator(operator, trials=5)
    assert report.trials == 30 and report.improved > 0
    for algorithm in hosts(operator):
        first, second = (minimize(PROBLEM, algorithm, ("n_eval", 3000), seed=1) for _ in range(2))
        assert first.F[0] == pytest.approx(PROBLEM.decode(first.X).objective)
        assert np.array_equal(first.X, second.X)


def loses_a_job(plan, rng):
    ops.set_batches(plan, [(kind, [job for job in jobs if job != 1]) for kind, jobs in ops.get_batches(plan)])


def overfills(plan, rng):
    for job in range(1, ops.n_jobs(plan) + 1):
        ops.apply_insert(plan, job, 0, 0)


def boasts(plan, rng):
    return random_swaps(plan, rng) - 0.01


def scribbles(plan, rng):
    plan.slots["job"][plan.slot_of[1]] = 60_000


def crashes(plan, rng):
    return 1 / 0


def returns_a_schedule(plan, rng):
    return ops.get_batches(plan)


def edits_the_instance(plan, rng):
    plan.jobs["due"] += 1000


class Overriding(ops.BatchSwap):
    def __call__(self, plan, rng):
        return super().__call__(plan, rng) - 1


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (loses_a_job, "'loses_a_job' .*lost job 1"),
        (overfills, "'overfills' left batch 0 overfull"),
        (boasts, "'boasts' returned a wrong delta"),
        (scribbles, "'scribbles' .*lost job"),
        (crashes, "'crashes' raised ZeroDivisionError"),
        (returns_a_schedule, "'returns_a_schedule' returned .*return the change"),
        (edits_the_instance, "'edits_the_instance' .*read-only"),
        (Overriding(), "'Overriding' returned a wrong delta"),
    ],
)
def test_a_faulty_operator_is_named_everywhere(operator, message):
    with pytest.raises(pms.OperatorError, match=message):
        pms.check_operator(operator)
    for algorithm in hosts(operator):
        with pytest.raises(pms.OperatorError, match=message):
            minimize(PROBLEM, algorithm, ("n_eval", 3000), seed=1)


@pytest.mark.parametrize("source", [lambda: None, lambda: np.random.randint(99), lambda: random.randrange(99)])
def test_ignored_seeds_are_reported(source):
    with pytest.raises(pms.OperatorError, match="ignores its seed"):
        pms.check_operator(lambda plan, rng: random_swaps(plan, np.random.default_rng(source())))


def test_a_descent_undoes_a_worse_result_and_a_mutation_keeps_it():
    def worsen(plan, rng):
        ops.apply_open(plan, ops.job_at(plan, 0, 0), ops.n_batches(plan), 0)

    best = pms.best_known("paper_015").schedule
    X = PROBLEM.encode(best)[None]
    assert np.array_equal(ops.LocalSearchRepair(worsen)._do(PROBLEM, X), X)
    assert PROBLEM.evaluate(ops.LocalSearchMutation(worsen)._do(PROBLEM, X))[0, 0] > best.objective


def test_an_operator_that_prices_nothing_still_uses_up_an_evaluation_budget():
    idle = pms.MSA([[lambda plan, rng: None]], construction=lambda plan, rng: None)
    assert 100 <= minimize(PROBLEM, idle, ("n_eval", 100)).evaluations < 105


def test_a_class_in_place_of_an_operator_is_explained():
    with pytest.raises(pms.InputError, match=r"write BatchSwap\(\)"):
        pms.MSA(stages=[[ops.BatchSwap]])
    with pytest.raises(pms.InputError, match="list of lists"):
        pms.MSA(stages=[ops.BatchSwap()])


@pytest.mark.parametrize(
    "operator",
    [ops.RandomRemoval(), ops.StringRemoval(), ops.WorstRemoval(), ops.GreedyInsertion(), ops.RegretInsertion()],
    ids=repr,
)
def test_check_operator_knows_the_roles_of_the_built_in_operators(operator):
    report = pms.check_operator(operator, trials=2)
    assert report.changed == report.trials == 12


def test_check_operator_does_not_pass_a_repair_that_loses_a_job():
    def repair(plan, rng):
        for job in ops.unplaced(plan)[1:]:
            ops.insert_best(plan, job)

    with pytest.warns(UserWarning, match='role="repair"'):
        pms.check_operator(repair, trials=2)
    with pytest.raises(pms.OperatorError, match=r"(?s)is unplaced.*without the jobs"):
        pms.check_operator(repair, trials=2, role="repair")
