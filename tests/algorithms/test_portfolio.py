"""The default solver's choice of operators, its sharing of effort, and its pool."""

from types import SimpleNamespace

import numpy as np
import pytest
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.algorithms.pool import Member, Pool
from pm_scheduling.algorithms.portfolio import LEAST_SHARE, Portfolio


@pytest.mark.parametrize(
    ("family", "changes", "expected"),
    [
        ("paper", {}, "Resplit Anneal"),
        ("loose", {}, "Resplit Anneal RuinAndRecreate"),
        ("long", {}, "Anneal RuinAndRecreate BeamSearch"),
        ("packing", {}, "Anneal RuinAndRecreate BeamSearch"),
        ("packing", {"objective": "makespan"}, "Repack Anneal"),
        ("plant", {}, "Anneal RuinAndRecreate"),
        ("wtsds", {}, "Anneal BlockMemetic"),
        ("wtsds", {"machines": 2}, "Anneal"),
        ("wtsds", {"machines": 2, "setup": (0, 0)}, "ListAnneal Anneal"),
        ("long", {"flexible": True}, "Resplit Anneal"),
        ("long", {"release_range": 0.5}, "Resplit Anneal RuinAndRecreate BeamSearch"),
    ],
)
def test_an_instance_gets_the_operators_that_suit_it(family, changes, expected):
    search = pms.HybridAnnealing().setup(pms.SchedulingProblem(pms.generate_family(family, 40, 1, **changes)))
    search.next()
    assert [runner.statistics.operator for runner in search.improvers] == expected.split()


def test_work_goes_to_the_operator_that_gains_and_follows_a_change():
    runners = [SimpleNamespace(operator=name) for name in "ab"]
    portfolio, now = Portfolio(runners, 10), 0
    # The second takes ten times the work, so while it gains nothing it must skip most children.
    for winner, children, dear_calls in ((runners[0], 200, 9), (runners[1], 1000, 50)):
        calls = []
        for _ in range(children):
            for runner in portfolio.with_a_turn(now):
                portfolio.record(
                    runner, now, now := now + (10 if runner is runners[0] else 100), float(runner is winner)
                )
                calls.append(runner)
        assert portfolio.shares() == [1 if runner is winner else LEAST_SHARE for runner in runners]
        assert calls[-100:].count(runners[1]) == pytest.approx(dear_calls, abs=1)


def member(value, *order):
    return Member(float(value), np.array(order), np.array(order))


def test_the_pool_replaces_a_near_copy_or_else_its_worst():
    pool = Pool(2, 4)
    for child, values in [
        (member(5, 1, 2, 3, 4), [5]),
        (member(9, 4, 3, 2, 1), [5, 9]),
        (member(7, 1, 2, 3, 4), [5, 9]),  # a worse copy of the best
        (member(4, 1, 2, 3, 4), [4, 9]),
        (member(8, 3, 4, 1, 2), [4, 8]),
        (member(10, 2, 4, 1, 3), [4, 8]),
    ]:
        pool.admit(child)
        assert sorted(kept.value for kept in pool.members) == values
    assert [parent.value for parent in pool.draw(np.random.default_rng(0))] == [4, 8] and not pool.is_founding


def test_a_few_heavy_jobs_do_not_mislead_the_temperatures():
    rng = np.random.default_rng(0)
    processing = rng.integers(10, 41, 20)
    due, setup = np.round(rng.uniform(0.6, 1.05, 20) * processing.sum()), rng.integers(0, 6, (21, 21))
    weight = np.where(np.arange(20) % 5 == 0, 10_000, 1)
    instance = pms.Instance(processing, due, weight=weight, setup=setup, maintenance=[pms.Maintenance("M", 5, 160)])
    problem = pms.SchedulingProblem(instance)
    values = [minimize(problem, pms.HybridAnnealing(), ("n_eval", 2 * 10**6), seed=seed).F[0] for seed in (1, 2, 3)]
    assert min(values) == 5 and max(values) < 100  # the optimum; temperatures from the mean weight give over 400


@pytest.mark.parametrize(("family", "changes"), [("plant", {}), ("rush", {}), ("rush", {"machines": 3})])
def test_a_vast_instance_starts_near_the_best_rule(family, changes):
    instance = pms.generate_family(family, 1200, 1, **changes)
    result = minimize(pms.SchedulingProblem(instance), pms.HybridAnnealing(), ("n_eval", 3 * 10**6), seed=1)
    assert result.operators.loc["Dispatch", "calls"] == 4
    assert result.schedule.objective < 1.4 * pms.Rule("atcs")(instance).objective


def test_a_large_instance_starts_with_full_periods():
    instance = pms.generate_family("long", 1200, 1)
    result = minimize(
        pms.SchedulingProblem(instance), pms.HybridAnnealing([ops.OrOpt()]), ("n_eval", 4 * 10**6), seed=1
    )
    assert result.operators.loc["Dispatch", "calls"] == 4
    assert result.schedule.objective < 0.5 * pms.Rule("atcs")(instance).objective


def test_the_beam_search_leaves_a_fifth_of_the_work_on_a_large_instance_to_the_others():
    beam, other = SimpleNamespace(operator=ops.BeamSearch()), SimpleNamespace(operator=ops.Anneal())
    portfolio = Portfolio([beam, other], 1000)
    portfolio.record(beam, 0, 100, 1.0)
    assert [beam in portfolio.with_a_turn(now) for now in (100, 124, 125)] == [False, False, True]
