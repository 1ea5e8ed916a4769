"""Proofs and bounds under further rules, against brute force."""

import math

import oracle
import pytest
from cases import instance_with_rules, off_time, squared

import pm_scheduling as pms
from pm_scheduling.exact.proof import Proof
from pm_scheduling.exact.simple_bounds import simple_bound
from pm_scheduling.exact.subsets import search_subsets
from pm_scheduling.problems.model.properties import Property, has_properties

STOP = [pms.Maintenance("M", 1, 10, 1)]


@pytest.mark.parametrize("seed", range(112))
def test_the_dynamic_programme_agrees_with_brute_force(seed):
    instance = instance_with_rules(seed, 5)
    if instance.allows_empty_batches or len(instance.maintenance) > 1:  # these have far more schedules
        instance = instance_with_rules(seed, 3 if instance.allows_empty_batches else 4)
    if instance.allows_empty_batches and instance.objective.functions:
        instance = instance.replace(objective="late_jobs")
    if instance.allows_empty_batches and not has_properties(instance, Property.NO_OVERTAKING):
        instance = instance.replace(release=None)  # a new rule that claims nothing sets no limit on waiting
    optimum, proof = oracle.brute_force(instance), Proof(instance, None)
    search_subsets(proof)  # with no schedule to start from
    assert proof.done and proof.value == pytest.approx(optimum, abs=1e-7)
    assert simple_bound(instance) <= optimum + 1e-9
    if optimum == math.inf:
        with pytest.raises(pms.InfeasibleError, match="budget"):
            pms.solve_exact(instance)
    elif seed % 4 == 0:
        found = pms.solve_exact(instance)
        assert found.status == "optimal" and found.objective == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize("seed", range(42))
def test_split_finds_the_best_cuts_of_the_optimal_order(seed):
    instance = instance_with_rules(seed, 6).replace(maintenance_budget=None)
    best = pms.solve_exact(instance, time_limit=2)
    order = [job for batch in best.schedule.batches for job in batch.jobs]
    assert pms.SchedulingProblem(instance).split(order).objective == pytest.approx(best.objective, abs=1e-7)


@pytest.mark.parametrize("cost", [squared, off_time])
def test_a_users_cost_with_empty_batches_is_proved_if_it_grows_in_the_end(cost):
    instance = pms.Instance([4, 5, 6], [70, 8, 30], release=[0, 2, 0], maintenance=STOP, objective=cost)
    found = pms.solve_exact(instance)
    assert found.status == "optimal" and found.objective == pytest.approx(oracle.brute_force(instance, until=100))


def test_no_proof_is_claimed_where_waiting_for_ever_might_pay():
    def falls_late(job, completion):
        return 5.0 if completion < 1e7 else 0.0

    instance = pms.Instance([4, 5], [9, 9], release=[0, 2], maintenance=STOP, objective=falls_late)
    found = pms.solve_exact(instance, time_limit=0.5)
    assert (found.status, found.objective, found.bound) == ("feasible", 10, 0)
    assert pms.solve_exact(instance.replace(maintenance_budget=3)).status == "optimal"


@pytest.mark.parametrize(
    ("rule", "named"),
    [
        ({"objective": "late_jobs"}, "late_jobs"),
        ({"objective": squared}, "squared"),
        ({"release": [0, 1]}, "release dates"),
        ({"flexible": True}, "flexible"),
        ({"maintenance_budget": 3}, "budget"),
        ({"machines": 2}, "parallel machines"),
    ],
)
def test_the_papers_models_refuse_other_rules_by_name(rule, named, tmp_path):
    instance = pms.Instance([4, 5], [3, 3], maintenance=STOP, **rule)
    for call in (pms.solve_milp, lambda instance: pms.export_milp(instance, tmp_path / "m.lp")):
        with pytest.raises(pms.InputError, match=f"M2 does not cover.*{named}"):
            call(instance)


def test_many_jobs_on_parallel_machines_get_a_valid_bound():
    found = pms.solve_exact(pms.generate(500, 1, tardiness_factor=0.7, machines=5, weight=(1, 5)), time_limit=0.5)
    assert 0.3 * found.objective < found.bound < found.objective
