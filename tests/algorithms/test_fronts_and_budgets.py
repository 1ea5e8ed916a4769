"""A `Search` with several objectives, and budgets of processor time and of steps."""

import pickle
import time

import numpy as np
import oracle
import pytest
from cases import squared
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops

TERMS = ("tardiness", "maintenance_cost")
COSTLY = pms.generate(5, 3, delta=0.5, tardiness_factor=0.5, ppm_cost=10, ipm_cost=3)
PARTS = {"sampling": ops.GreedySampling(), "crossover": ops.BatchCrossover()}


class WeightedSums(pms.Search):
    def step(self, plan, rng):
        weights = rng.dirichlet([0.3] * len(ops.objectives(plan))) + 1e-6
        child = self.new_plan(self.front[rng.integers(len(self.front))], weights=weights)
        assert ops.objective(child) == pytest.approx(weights @ ops.objectives(child))
        for operator in (ops.RandomRemoval(), ops.GreedyInsertion(), ops.BatchSwap(), ops.Resplit()):
            self.call(operator, child)
        ops.restore(plan, ops.snapshot(child))


class Wander(pms.Search):
    def start(self, plan, rng):
        self.other = self.new_plan()
        self.seen = [ops.objectives(plan)]

    def step(self, plan, rng):
        for each in (plan, self.other):
            job, other = rng.permutation(ops.n_jobs(each))[:2] + 1
            if ops.price_swap(each, job, other) < np.inf:
                ops.apply_swap(each, job, other)
            self.seen.append(ops.objectives(each))
        self.log(progress=ops.progress(plan))


def test_weighted_sums_find_the_front_of_brute_force():
    problem = pms.SchedulingProblem(COSTLY, objectives=TERMS)
    result = minimize(problem, WeightedSums(), ("n_steps", 400), seed=1)
    assert [(round(a, 6), b) for a, b in result.F] == oracle.pareto_front(COSTLY)
    assert problem.evaluate(result.X) == pytest.approx(result.F)
    assert [schedule.tardiness for schedule in result.schedules] == pytest.approx(result.F[:, 0])


def test_the_front_covers_every_plan_that_a_step_ends_on_and_survives_a_pickle():
    instance = pms.generate(15, 1, weight=(1, 9)).replace(objective={"tardiness": 1, "makespan": 2})
    problem = pms.SchedulingProblem(instance, objectives=(squared, "setup_time", "objective"))
    search = Wander().setup(problem, termination=("n_steps", 600), seed=0)
    search.next()
    twin = pickle.loads(pickle.dumps(search))
    result = search.run()
    assert np.array_equal(twin.run().F, result.F)
    assert all((point * (1 + 1e-9) >= result.F).all(axis=1).any() for point in search.seen)
    for values, schedule in zip(result.F, result.schedules, strict=True):
        assert values == pytest.approx([schedule.value_of(squared), schedule.setup_time, schedule.objective])
        assert (values >= result.F).all(axis=1).sum() == 1


def test_objectives_can_be_asked_for_in_compiled_code():
    @ops.compiled
    def second(plan):
        return ops.objectives(plan)[1]

    schedule = pms.Rule("edd")(COSTLY)
    plan = pms.SchedulingProblem(COSTLY, objectives=("makespan", squared)).to_plan(schedule)
    assert second(plan) == pytest.approx(schedule.value_of(squared))


@pytest.mark.filterwarnings("ignore:.*front of one point")
def test_a_search_meets_nsga2_in_one_study(tmp_path):
    entrants = {"sums": WeightedSums(), "nsga2": NSGA2(10, mutation=ops.LocalSearchMutation(ops.OrOpt()), **PARTS)}
    fronts = pms.compare(entrants, [COSTLY], 2, ("n_eval", 20_000), objectives=TERMS)
    assert fronts.failures.empty
    assert fronts.coverage().loc["sums", "nsga2"] == 1
    assert (fronts.indicator("spacing").runs["objective"] >= 0).all()
    with pytest.raises(pms.InputError, match="minimises one objective"):
        pms.compare({"msa": pms.MSA()}, [COSTLY], objectives=TERMS)


@pytest.mark.parametrize(("weights", "message"), [([1], "1 entries"), ([1, -1], "at least 0"), ({"x": 1}, "unknown")])
def test_bad_weights_are_refused(weights, message):
    search = Wander().setup(pms.SchedulingProblem(COSTLY, objectives=TERMS))
    with pytest.raises(pms.InputError, match=message):
        search.new_plan(weights=weights)


def test_a_budget_of_steps_gives_exactly_so_many():
    study = pms.compare({"wander": Wander()}, [pms.generate(20, 1)], 1, ("n_steps", 777))
    assert study.logs["progress"].tolist() == pytest.approx(np.arange(777) / 777)
    with pytest.raises(pms.InputError, match="'ga' is no Search"):
        pms.compare({"ga": GA()}, [COSTLY], 1, ("n_steps", 5))


class Sleeper(pms.Search):
    def step(self, plan, rng):
        time.sleep(0.001)


def doze(plan, rng):
    time.sleep(0.001)


@pytest.mark.filterwarnings("ignore:this timed study")
def test_waiting_takes_nothing_from_a_budget_of_processor_time():
    entrants = {
        "search": Sleeper(),
        "ga": GA(4, mutation=ops.LocalSearchMutation(doze), **PARTS),
        "edd": pms.Rule("edd"),
    }
    runs = pms.compare(entrants, [pms.generate(20, 1)], 1, ("cpu", 0.03)).runs.set_index("algorithm")
    assert (runs["cpu_seconds"].drop("edd") >= 0.029).all()
    assert runs.loc["search", "seconds"] > 2 * runs.loc["search", "cpu_seconds"]
    assert runs.loc["edd", "cpu_seconds"] > 0
