"""Users' parts in Search, ILS, ALNS and stock algorithms."""

import numpy as np
import pytest
from cases import random_instance
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.population import Population
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

INSTANCE = pms.load_instance("paper_020")
PROBLEM = pms.SchedulingProblem(INSTANCE)
BUDGET = ("n_eval", 30_000)


def remove_two(plan, rng):
    for job in rng.choice(ops.n_jobs(plan), 2, replace=False):
        ops.remove(plan, job + 1)


def put_back(plan, rng):
    return sum(ops.insert_best(plan, job) for job in ops.unplaced(plan))


def test_alns_takes_functions_in_both_lists_and_accounts_for_each_iteration():
    algorithm = pms.ALNS([remove_two, ops.StringRemoval()], [put_back, ops.RegretInsertion()])
    first, again = (minimize(PROBLEM, algorithm, ("n_eval", 300_000), seed=1) for _ in range(2))
    table = first.operators.query("role != 'frame'")
    assert table.drop(columns="seconds").equals(again.operators.query("role != 'frame'").drop(columns="seconds"))
    assert table[["best", "better", "accepted", "rejected"]].sum(axis=1).equals(table["calls"])
    assert table.groupby("role")["calls"].sum().nunique() == 1 and (table[["calls", "seconds"]] > 0).all(axis=None)
    assert table["weight"].nunique() > 1


@pytest.mark.parametrize("make", [pms.ILS, pms.ALNS])
def test_accept_sees_the_values_and_decides(make):
    asked = []

    def descend(candidate, current, best, progress, rng):
        asked.append((candidate, current, best, progress))
        return candidate < current

    minimize(PROBLEM, make(accept=descend), ("n_eval", 100_000), seed=1)
    candidate, current, best, progress = np.array(asked).T
    assert np.allclose(current[1:], np.minimum(candidate, current)[:-1]) and np.allclose(current, best)
    assert (np.diff(progress) >= 0).all() and progress[0] < 0.2 and 0.9 < progress[-1] <= 1


class Loses(pms.Search):
    def step(self, plan, rng):
        ops.remove(plan, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pms.ALNS(destroy=[]), "destroy is empty"),
        (lambda: pms.ALNS(repair=[ops.RandomRemoval()]), "belongs in the other list"),
        (lambda: pms.ALNS(repair=[lambda plan, rng: None]), "'<lambda>' returned while jobs .* are unplaced"),
        (lambda: pms.ALNS(accept=lambda *_: 1 / 0), "accept '<lambda>' raised ZeroDivisionError"),
        (lambda: pms.ILS(accept=lambda *_: None), "accept '<lambda>' returned None"),
        (lambda: pms.ILS(local_search=[]), "local_search needs"),
        (lambda: pms.ILS(perturbation=remove_two), "'remove_two' returned while"),
        (Loses, "Loses.step returned while job 3 is unplaced"),
        (pms.Search, "needs a method step"),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises((pms.InputError, pms.OperatorError), match=message):
        minimize(PROBLEM, make(), BUDGET, seed=1)


def test_keys_must_be_finite():
    with pytest.raises(pms.InputError, match="key 0 of row 0 is nan"):
        pms.SchedulingProblem(INSTANCE, encoding="keys").evaluate(np.full(20, np.nan))


@pytest.mark.parametrize("seed", range(12))
def test_batch_crossover_gives_feasible_children(seed):
    problem = pms.SchedulingProblem(random_instance(seed, 1 + seed), encoding=["markers", "order", "keys"][seed % 3])
    parents = ops.GreedySampling().do(problem, 8, random_state=np.random.default_rng(seed))
    children = ops.BatchCrossover(prob=1).do(problem, parents, np.arange(8).reshape(4, 2), random_state=seed)
    assert [problem.decode(x).objective for x in children.get("X")] == pytest.approx(
        problem.evaluate(children.get("X"))[:, 0]
    )


def test_a_function_of_two_parents_becomes_a_crossover():
    def take_after(plan, other, rng):
        ops.restore(plan, ops.snapshot(other))

    X = ops.GreedySampling().do(PROBLEM, 2, random_state=np.random.default_rng(0)).get("X")
    children = ops.BatchCrossover(take_after, prob=1).do(PROBLEM, Population.new(X=X), [[0, 1]])
    assert np.array_equal(children.get("X"), X[::-1])


def test_one_study_holds_all_encodings():
    stock = {"sampling": PermutationRandomSampling(), "mutation": InversionMutation(), "pop_size": 10}
    algorithms = {"de": DE(pop_size=10), "pso": PSO(10), "cmaes": CMAES(), "brkga": BRKGA(4, 8, 2), "alns": pms.ALNS()}
    algorithms |= {
        "ox": GA(crossover=OrderCrossover(), **stock),
        "batches": GA(crossover=ops.BatchCrossover(), **stock),
    }
    long, short = (pms.compare(algorithms, INSTANCE, [1], ("n_eval", n), encoding={"ox": "order"}) for n in (400, 150))
    assert len(long.runs) == 7 and (long.runs["objective"] < 1500).all()
    for run in short.runs.query("algorithm != 'batches'").itertuples():
        trace = long.traces.query(f"algorithm == '{run.algorithm}' and evaluations <= {run.evaluations}")
        assert run.algorithm in ("alns", "cmaes") or trace["objective"].min() == pytest.approx(run.objective)


def test_moead_counts_the_moves_of_a_mutation():
    priced = []
    problem = pms.SchedulingProblem(pms.generate(12, 1, ppm_cost=5, ipm_cost=2), ("tardiness", "maintenance_cost"))
    mutation = ops.LocalSearchMutation(lambda plan, rng: priced.extend(ops.price_swap(plan, 1, 2) for _ in range(50)))
    share = np.linspace(0, 1, 10)
    options = {"sampling": PermutationRandomSampling(), "crossover": OrderCrossover(), "mutation": mutation}
    result = minimize(problem, MOEAD(np.column_stack([share, 1 - share]), 4, **options), ("n_eval", 1000), seed=1)
    assert result.algorithm.evaluator.n_eval >= len(priced) > 0
