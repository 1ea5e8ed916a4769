"""Feasibility comes first, work is counted wherever it is done, and releases do not flood the encoding."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.problems.encodings.split import new_split, resplit
from pm_scheduling.problems.state.effort import STRETCH


def test_a_start_within_the_budget_is_not_lost_to_schedules_over_it():
    kinds = [pms.Maintenance("fast", duration=1, period=1, cost=10), pms.Maintenance("slow", 100, 1, cost=9.9)]
    instance = pms.Instance([1] * 60, [0] * 60, maintenance=kinds, maintenance_budget=9.9 * 59)
    start = pms.Schedule(instance, [("slow" if job > 1 else None, [job]) for job in range(1, 61)])
    result = minimize(pms.SchedulingProblem(instance), pms.ILS(initial=start), ("n_eval", 50000), seed=1)
    assert result.schedule.objective <= start.objective


def test_a_move_that_leaves_its_batch_overfull_has_no_finite_price():
    setup = np.zeros((4, 4))
    setup[1, 2], setup[1, 3], setup[3, 2], setup[2, 0] = (5, 2, 1, 5)
    stop = pms.Maintenance("M", 1, 10, cost=1)
    instance = pms.Instance([1, 1, 2], [0, 0, 0], setup=setup, maintenance=[stop], maintenance_budget=5)
    plan = pms.SchedulingProblem(instance).to_plan(pms.Schedule(instance, [(None, [1, 2, 3])]))
    ops.remove(plan, 3)
    with pytest.raises(pms.InfeasibleError):
        pms.Schedule(instance, [(None, [1, 3, 2])])
    assert ops.price_insert(plan, 3, 0, 1) == np.inf


def test_split_with_a_job_of_no_length_and_large_costs():

    def value(unit):
        stops = [pms.Maintenance("slow", 5 * unit, 4 * unit), pms.Maintenance("quick", unit, 4 * unit)]
        objective = {"tardiness": 1, "completion_time": 1}
        times, due = (np.array([4, 0, 4]) * unit, [99 * unit] * 3)
        instance = pms.Instance(times, due, maintenance=stops, flexible=True, objective=objective)
        return pms.SchedulingProblem(instance).split([1, 2, 3]).objective / unit

    assert value(1000000000.0) == pytest.approx(value(1))


def stock_ga(size):
    return GA(size, sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation())


def steep(job, completion):
    return 1e30 * (completion > 50)


@pytest.mark.parametrize("algorithm", [pms.MSA, pms.MST, pms.ILS, pms.ALNS, pms.HybridAnnealing])
def test_a_schedule_within_the_budget_beats_any_over_it(algorithm):
    kinds = [pms.Maintenance("fast", duration=0, period=1, cost=10), pms.Maintenance("slow", 100, 1, cost=1)]
    instance = pms.Instance([1] * 4, [0] * 4, maintenance=kinds, maintenance_budget=3, objective=steep)
    result = minimize(pms.SchedulingProblem(instance), algorithm(), ("n_eval", 3000), seed=1)
    assert result.schedule.maintenance_counts == {"fast": 0, "slow": 3}


def most_work_in_a_generation(algorithm, instance):
    run, work = algorithm.setup(pms.SchedulingProblem(instance), termination=("n_gen", 99), seed=1), [0]
    for _ in range(6):
        run.next()
        work.append(run.plan.budget["work"])
    return np.diff(work).max()


def wear(job, position, age):
    return job.processing * (1 + 0.001 * age)


def test_generations_stay_short_under_every_rule():
    plain, release = pms.generate(10, 1), np.repeat([0, 10_000 * 31.38], 5)
    lull = plain.replace(release=release, due=plain.due / 2 + release)
    worn = pms.Instance(
        [20] * 700, np.arange(700) * 10, maintenance=[pms.Maintenance("M", 1, 50)], flexible=True, duration=wear
    )
    released = pms.generate(400, 1, maintenance=[], tardiness_factor=0.6, release_range=0.3)
    for algorithm, instance in (
        (pms.MST(), lull),
        (pms.ILS(initial=pms.Rule("edd")(worn)), worn),
        (pms.MSA([[ops.BlockExchange()]], initial=pms.Rule("edd")(released)), released),
    ):
        assert STRETCH / 2 < most_work_in_a_generation(algorithm, instance) < 25 * STRETCH


def test_the_work_of_a_split_does_not_grow_with_the_machines():
    def work(machines):
        instance = pms.generate(600, 1, machines=machines, tardiness_factor=0.5)
        plan = pms.SchedulingProblem(instance).to_plan(pms.Rule("wspt")(instance))
        resplit(plan, new_split(plan))
        return plan.budget["work"]

    assert 0 < work(300) < 2 * work(30)


def test_releases_add_no_variables_and_keep_no_stock_ga_from_an_easy_budget():
    kinds = [pms.Maintenance("A", 1, 10, 3), pms.Maintenance("B", 2, 14, 5)]
    instance = pms.Instance(
        [4, 5, 3, 6, 2, 4, 5, 3],
        [5, 6, 30, 12, 9, 20, 11, 14],
        release=[0, 0, 24, 0, 3, 1, 0, 2],
        maintenance=kinds,
        machines=2,
        maintenance_budget=8,
    )
    assert pms.SchedulingProblem(instance).n_var == pms.SchedulingProblem(instance.replace(release=None)).n_var == 23
    assert pms.compare({"ga": stock_ga(50)}, instance, 2, ("n_eval", 1500)).failures.empty
