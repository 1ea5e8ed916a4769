"""A user's cost or duration means the same in compiled code as in Python, and is never stale."""

import enum
import itertools
import math
import types

import numba
import numpy as np
import pytest
from pymoo.optimize import minimize

import pm_scheduling as pms

SHORT = pms.generate(8, 1, tardiness_factor=0.4)
FIVE = pms.Instance([4, 7, 3, 9, 5], [25, 19, 26, 20, 11], weight=[1, 3, 2, 5, 1])
SINGLE = np.linspace(0.1, 0.9, 9).astype(np.float32)
RATE = 1.0
params = types.ModuleType("params")


def assert_kernel_agrees_with_schedule(instance):
    problem, rng = (pms.SchedulingProblem(instance), np.random.default_rng(0))
    for _ in range(10):
        x = rng.permutation(problem.n_var)
        assert problem.evaluate(x)[0] == pytest.approx(problem.decode(x).objective, rel=1e-09)


def rounded(job, position, age):
    return round(job.processing * (1 + 0.05 * position), 1)


def single_precision(job, completion):
    return SINGLE[job.number - 1] * max(completion - job.due, 0)


def doubling(job, completion):
    return 2 ** math.ceil(max(completion - job.due, 0) / 2)


def best_order(instance):
    """The optimum of one machine without maintenance, by Schedule's plain Python."""
    orders = itertools.permutations(range(1, instance.n_jobs + 1))
    return min(pms.Schedule(instance, [(None, order)]).objective for order in orders)


def by_rank(job, completion):
    return job.number ** (-1) * max(completion - job.due, 0)


@pytest.mark.parametrize(
    ("base", "role", "function"),
    [
        (pms.generate_family("long", 9, 1), "duration", rounded),
        (SHORT, "objective", single_precision),
        (SHORT, "objective", doubling),
        (SHORT, "objective", by_rank),
    ],
    ids=["round", "float32", "overflow", "negative power"],
)
def test_a_function_that_numba_computes_otherwise_runs_in_python(base, role, function):
    with pytest.warns(UserWarning, match=f"{function.__name__}.* otherwise than Python"):
        assert_kernel_agrees_with_schedule(base.replace(**{role: function}))


@pytest.mark.filterwarnings("ignore:Numba computes")
def test_a_proof_does_not_rest_on_a_difference_that_no_sample_shows():
    def cost(job, completion):
        if job.number == 2 and completion == 16:
            return 1000 * job.number ** (-1)
        return job.weight * abs(completion - job.due)

    instance = FIVE.replace(objective=cost, due=[25, 16, 26, 9, 11])
    assert pms.solve_exact(instance).objective == pytest.approx(best_order(instance))


def test_a_column_of_a_table_is_not_read_from_an_older_table():

    def weighted_by(column):

        def cost(job, completion):
            return column[job.number - 1] * max(completion - job.due, 0)

        return cost

    table = np.ones((8, 2))
    pms.SchedulingProblem(SHORT.replace(objective=weighted_by(table[:, 0])))
    table[:4, 0] = 50
    found = pms.solve_exact(SHORT.replace(objective=weighted_by(np.ones((8, 2))[:, 0])))
    assert found.objective == pytest.approx(pms.solve_exact(SHORT).objective)


def test_a_changed_enum_takes_effect():

    def at(rate):

        class Rate(enum.Enum):
            LATE = rate

        def cost(job, completion):
            return Rate.LATE.value * max(completion - job.due, 0)

        return cost

    for rate in (1.0, 5.0):
        assert_kernel_agrees_with_schedule(SHORT.replace(objective=at(rate)))


@numba.njit
def charged(lateness):
    return RATE * max(lateness, 0.0)


def through_a_compiled_helper(job, completion):
    return charged(completion - job.due)


def test_a_changed_constant_of_a_compiled_helper_takes_effect(monkeypatch):
    instance = SHORT.replace(objective=through_a_compiled_helper)
    before = pms.solve_exact(instance).objective
    monkeypatch.setitem(globals(), "RATE", 5.0)
    assert pms.solve_exact(instance).objective == pytest.approx(5 * before)


def early_part(job, completion):
    return params.BETA * max(job.due - completion, 0)


def early_and_late(job, completion):
    return params.ALPHA * job.weight * max(completion - job.due, 0) + early_part(job, completion)


def test_a_changed_constant_that_a_helper_reads_from_a_module_takes_effect():
    params.ALPHA, params.BETA = (1.0, 0.0)
    instance = FIVE.replace(objective=early_and_late)
    pms.solve_exact(instance)
    params.BETA = 5.0
    assert pms.solve_exact(instance).objective == pytest.approx(best_order(instance))


def flow_time(job, completion):
    return completion - job.release


def weighted_wait(job, completion):
    return job.weight * (completion - job.release - job.processing)


@pytest.mark.parametrize(("cost", "optimum"), [(flow_time, 1.5), (weighted_wait, 0.3)])
def test_a_cost_that_no_schedule_makes_negative_works_in_every_solver(cost, optimum):
    instance = pms.Instance([0.4, 0.5, 0.3], release=[0, 0.1, 3.1], objective=cost)
    for algorithm in (pms.HybridAnnealing(), pms.MSA(), pms.ALNS()):
        found = minimize(pms.SchedulingProblem(instance), algorithm, ("n_eval", 5000), seed=1)
        assert found.F[0] == pytest.approx(optimum)
    assert pms.solve_exact(instance).objective == pytest.approx(optimum)
    assert 0 <= pms.lower_bound(instance) <= optimum + 1e-9
