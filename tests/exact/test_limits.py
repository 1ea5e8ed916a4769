"""Proofs hold at any scale, and end when they should."""

import pytest
from pymoo.optimize import minimize

import pm_scheduling as pms


@pytest.mark.filterwarnings("ignore:Numba cannot compile")
@pytest.mark.parametrize("n", [5, 12, 20])
def test_a_time_limit_holds_with_a_slow_function(n):
    calls = []

    def cost(job, completion):
        calls.append(None)
        return job.weight * max(completion - job.due, 0)

    pms.solve_exact(pms.generate(n, 1, tardiness_factor=0.5, objective=cost), time_limit=0.001)
    assert len(calls) < 100_000


def test_three_jobs_that_could_wait_for_ever_end_without_a_time_limit():
    def earliness(job, completion):
        return max(job.due - completion, 0.0)

    instance = pms.Instance(
        [0.3, 0.2, 0.6],
        [3.4, 0, 1.3],
        release=[1.5, 0, 0],
        setup=[[0, 0.5, 0.5, 0], [0, 0, 0.2, 0], [0.1, 0, 0, 0.2], [0.2, 0.1, 0.1, 0]],
        maintenance=[pms.Maintenance("A", 0, 0.8, 1e-6), pms.Maintenance("B", 0, 1, 1e-6)],
        first_period=1.3,
        objective={"setup_time": 1, earliness: 1, "maintenance_cost": 1},
    )
    solution = pms.solve_exact(instance)
    assert solution.stopped in (None, "size")
    assert solution.bound <= solution.objective


def test_weights_that_the_objective_ignores_do_not_decide_a_proof():
    plain = pms.generate(20, 0, ppm_cost=10, ipm_cost=7, objective="maintenance_cost")
    stops = [pms.Maintenance(k.name, k.duration * 1e9, k.period * 1e9, k.cost) for k in plain.maintenance]
    large = plain.replace(processing=plain.processing * 1e9, setup=plain.setup * 1e9, maintenance=stops)
    large = large.replace(weight=[1e6] * 20)
    good = minimize(pms.SchedulingProblem(plain), pms.HybridAnnealing(), ("n_eval", 100_000), seed=1).schedule
    assert pms.solve_exact(large, time_limit=0.5).bound <= pms.Schedule(large, good.batches).objective
