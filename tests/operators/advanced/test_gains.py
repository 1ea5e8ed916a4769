"""Each operator gains where it should, so a test fails if one does nothing."""

import itertools

import numpy as np
import oracle
import pytest
from cases import batches_in, plan_of, random_instance, random_objective, random_schedule, schedule_with_rules, squared
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.operators.advanced.annealing.list_anneal import ListAnneal, _perturbed
from pm_scheduling.operators.advanced.blocks.memetic import BlockMemetic


@pytest.mark.parametrize(
    ("operator", "family", "share"),
    [
        (ops.Anneal(), "paper", 0.6),
        (ops.RuinAndRecreate(50), "long", 0.3),
        (ops.Resequence(), "plant", 0.6),
        (ops.BeamSearch(50), "long", 0.3),
        (ops.Repack(), "packing", 0.6),
        (ops.BlockExchange(), "wtsds", 0.7),
        (ops.Resplit(), "paper", 0.99),
        (ops.BatchInsert(), "long", 0.99),
        (ops.BatchSwap(), "long", 0.9),
        (ops.OrOpt(), "plant", 0.9),
        (ops.InsertOrOpt(), "long", 0.99),
        (ops.SwapOrOpt(), "long", 0.9),
        (ops.Dispatch(), "rush", 0.7),
        (ops.GreedyConstruction(), "paper", 0.8),
    ],
    ids=lambda value: type(value).__name__ if callable(value) else None,
)
def test_it_improves_a_poor_schedule(operator, family, share):
    problem = pms.SchedulingProblem(pms.generate_family(family, 30, 1))
    plan = problem.to_plan(np.roll(np.arange(problem.n_var), -1))
    before = ops.objective(plan)
    operator(plan, np.random.default_rng(0))
    assert problem.to_schedule(plan).objective < share * before


@pytest.mark.parametrize("removal", [ops.RandomRemoval(), ops.WorstRemoval(), ops.StringRemoval()], ids=repr)
@pytest.mark.parametrize("insertion", [ops.GreedyInsertion(), ops.RegretInsertion()], ids=repr)
def test_a_removal_and_an_insertion_improve_together(removal, insertion):
    start = random_schedule(pms.generate_family("long", 30, 1), 0)
    plan, rng = plan_of(start), np.random.default_rng(0)
    for _ in range(10):
        removal(plan, rng)
        insertion(plan, rng)
    assert oracle.evaluate(start.instance, batches_in(plan, start.instance)) < 0.5 * start.objective
    assert len(ops.unplaced(plan)) == 0


def test_repack_frees_a_batch():
    instance = pms.Instance([5, 4, 3, 3, 3, 2], maintenance=[pms.Maintenance("M", 1, 10)], objective="makespan")
    plan = plan_of(pms.Schedule.from_notation(instance, "{M,1,2,M,3,4,5,M,6}"))
    assert ops.Repack()(plan, np.random.default_rng(0)) == 21 - 24


@pytest.mark.parametrize("seed", range(42))
def test_block_exchange_ends_where_no_exchange_or_swap_improves(seed):
    start = (
        schedule_with_rules(seed, 9)
        if seed % 2
        else random_schedule(
            random_instance(seed, 22, n_types=seed % 4 // 2).replace(objective=random_objective(seed)), seed
        )
    )
    instance, plan = start.instance, plan_of(start)
    change, batches = ops.BlockExchange()(plan, None), batches_in(plan, instance)
    value = oracle.evaluate(instance, batches)
    assert value == pytest.approx(start.objective + change)
    for k, (name, jobs) in enumerate(batches):
        for a, b, c in itertools.combinations(range(len(jobs) + 1), 3):
            exchanged, swapped = [*jobs[:a], *jobs[b:c], *jobs[a:b], *jobs[c:]], list(jobs)
            swapped[a], swapped[b] = jobs[b], jobs[a]
            for order in (exchanged, swapped):
                assert oracle.evaluate(instance, [*batches[:k], (name, order), *batches[k + 1 :]]) > value - 1e-3


def test_the_filter_on_added_setups_keeps_out_moves():
    start = random_schedule(pms.generate_family("wtsds", 20, 1), 0)
    assert ops.BlockExchange(most_added=-1e9)(plan_of(start), None) == 0 > ops.BlockExchange(0)(plan_of(start), None)


@pytest.mark.parametrize("seed", range(7))
def test_the_memetic_search_finds_the_optimum(seed):
    instance = random_instance(seed, 11, n_types=0).replace(objective=random_objective(seed))
    result = minimize(pms.SchedulingProblem(instance), pms.MSA([[BlockMemetic()]]), ("n_eval", 10**6), seed=1)
    assert result.schedule.objective == pytest.approx(pms.solve_exact(instance).objective)


@pytest.mark.parametrize("release_range", [0, 0.5])
@pytest.mark.parametrize(
    ("machines", "objective"), [(2, "tardiness"), (3, "completion_time"), (2, "late_jobs"), (3, squared)]
)
def test_annealing_a_priority_list_finds_the_optimum(machines, objective, release_range):
    jobs = {"processing": (1, 100), "setup": (0, 0), "weight": (1, 10), "tardiness_factor": 0.6, "maintenance": []}
    instance = pms.generate(9, machines, **jobs, machines=machines, objective=objective, release_range=release_range)
    plan, rng, optimum = plan_of(random_schedule(instance, 0)), np.random.default_rng(0), pms.solve_exact(instance)
    assert ops.objective(plan) > optimum.objective and optimum.status == "optimal"
    for _ in range(40):
        ListAnneal()(plan, rng)
    assert oracle.evaluate(instance, batches_in(plan, instance)) == pytest.approx(optimum.objective)


def test_a_perturbed_list_counts_the_wait_for_a_release():
    instance = pms.Instance([1] * 12, [0] * 12, release=np.arange(120, 0, -10), machines=2)
    order = _perturbed(plan_of(pms.Rule("edd")(instance))).tolist()
    assert order[4:] == sorted(order[4:], reverse=True)  # at most four are advanced
