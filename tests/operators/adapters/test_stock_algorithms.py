import numpy as np
import oracle
import pytest
from cases import random_instance
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.population import Population
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.nox import NoCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

PROBLEM = pms.SchedulingProblem(pms.load_instance("paper_012"))
ALL = [
    ops.GreedyConstruction(),
    ops.BatchInsert(),
    ops.BatchSwap(),
    ops.OrOpt(),
    ops.InsertOrOpt(),
    ops.SwapOrOpt(),
    ops.Resplit(),
]


def memetic(**changes):
    parts = {
        "sampling": ops.GreedySampling(),
        "crossover": OrderCrossover(),
        "mutation": ops.LocalSearchMutation(ops.BatchSwap(), prob=0.3),
        "repair": ops.LocalSearchRepair(ops.BatchInsert(), ops.OrOpt()),
    }
    return GA(pop_size=10, **parts | changes)


def population(size=12):
    return Population.new(X=np.array([np.random.default_rng(seed).permutation(PROBLEM.n_var) for seed in range(size)]))


@pytest.mark.parametrize("crossover", [OrderCrossover(), EdgeRecombinationCrossover()])
def test_stock_ga_with_stock_operators(crossover):
    ga = GA(pop_size=20, sampling=PermutationRandomSampling(), crossover=crossover, mutation=InversionMutation())
    early, late = (minimize(PROBLEM, ga, ("n_gen", generations), seed=1) for generations in (1, 15))
    assert PROBLEM.decode(late.X).objective == pytest.approx(late.F[0])
    assert late.F[0] < early.F[0]


@pytest.mark.parametrize("algorithm", [GA(), DE(), PSO()])
def test_real_valued_operators_are_refused_with_advice(algorithm):
    with pytest.raises(pms.InputError, match="OrderCrossover"):
        minimize(PROBLEM, algorithm, ("n_gen", 2), seed=1)


@pytest.mark.parametrize("operator", ALL, ids=repr)
def test_each_operator_as_repair_and_mutation(operator):
    before = PROBLEM.evaluate(population().get("X"))
    repaired = [ops.LocalSearchRepair(operator).do(PROBLEM, population()).get("X") for _ in range(2)]
    mutated = ops.LocalSearchMutation(operator).do(PROBLEM, population(), random_state=np.random.default_rng(1))
    assert np.array_equal(*repaired)
    assert (PROBLEM.evaluate(repaired[0]) <= before + 1e-9).all()
    assert PROBLEM.evaluate(mutated.get("X")).sum() < before.sum() > PROBLEM.evaluate(repaired[0]).sum()
    assert all(np.array_equal(PROBLEM.encode(PROBLEM.decode(x)), x) for x in repaired[0])


def test_mutation_chooses_its_rows_first():
    calls = []
    mutation = ops.LocalSearchMutation(lambda plan, rng: calls.append(1), prob=0.25)
    mutation.do(PROBLEM, population(200), random_state=np.random.default_rng(1))
    assert 30 < len(calls) < 70


@pytest.mark.parametrize(
    "changes",
    [{}, {"crossover": NoCrossover()}, {"crossover": OrderCrossover(repair=ops.LocalSearchRepair(ops.Anneal(2)))}],
)
def test_memetic_ga_is_repeatable_and_never_stale(changes):
    first, second = (minimize(PROBLEM, memetic(**changes), ("n_gen", 3), seed=1) for _ in range(2))
    assert np.array_equal(first.pop.get("X"), second.pop.get("X"))
    assert np.allclose(first.pop.get("F"), PROBLEM.evaluate(first.pop.get("X")))


def test_moves_inside_a_stock_algorithm_count_and_stop_at_the_budget():
    algorithm = minimize(PROBLEM, memetic(), ("n_eval", 20_000), seed=1).algorithm
    assert 20_000 <= algorithm.evaluator.n_eval < 20_100
    assert sum(entry.moves for entry in algorithm.repair.search.statistics) > 10_000


def test_memetic_ga_on_four_jobs_runs_out_of_new_schedules_and_ends():
    instance = pms.generate(4, 1, tardiness_factor=0.5)
    result = minimize(pms.SchedulingProblem(instance), memetic(), ("n_gen", 10**6), seed=1)
    assert result.algorithm.n_gen < 50
    assert result.F[0] == pytest.approx(oracle.brute_force(instance))


@pytest.mark.parametrize("seed", range(4))
def test_nsga2_finds_the_front_that_brute_force_does(seed):
    instance = (
        random_instance(seed + 20, 5, n_types=2)
        if seed
        else pms.generate(5, 1, tardiness_factor=0.5, ppm_cost=5, ipm_cost=1)
    )
    problem = pms.SchedulingProblem(instance, objectives=("tardiness", "maintenance_cost"))
    nsga2 = NSGA2(
        pop_size=40,
        sampling=ops.GreedySampling(),
        crossover=OrderCrossover(),
        mutation=ops.LocalSearchMutation(ops.BatchSwap(), ops.Resplit(), prob=0.3),
        repair=ops.LocalSearchRepair(ops.OrOpt()),
    )
    nsga2.mating.n_max_iterations = 5  # five jobs have few schedules, and pymoo would try 100 times for new ones
    front = minimize(problem, nsga2, ("n_gen", 25), seed=1).F
    assert sorted({(round(t, 6), c) for t, c in front.tolist()}) == oracle.pareto_front(instance)
