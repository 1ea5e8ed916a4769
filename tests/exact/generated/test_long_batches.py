"""The methods for long batches and for bin packing, forced on instances small enough to check."""

import itertools

import numpy as np
import oracle
import pytest
from cases import random_instance, random_objective, random_schedule
from test_exact import proved

import pm_scheduling as pms
from pm_scheduling.exact.generated.ascent import ascend, first_duals
from pm_scheduling.exact.generated.tree import LongBatches
from pm_scheduling.exact.mip.bins import pack_bins
from pm_scheduling.exact.proof import Proof, Stop


def case(seed, n):
    instance = random_instance(seed, n).replace(objective=random_objective(seed // 2) if seed % 2 else "tardiness")
    changes = [{}, {"setup": None}, {"processing": instance.processing * (np.arange(n) % 3 > 0)}][seed % 3]
    return instance.replace(**changes)


@pytest.mark.parametrize("seed", range(40))
def test_the_search_finds_the_cheapest_batch_and_its_quick_bounds_hold(seed):
    instance, rng = case(seed, 5), np.random.default_rng(seed)
    pricer = LongBatches(Proof(random_schedule(instance, seed), None), lambda: None).pricer
    duals, data = np.append(0, rng.uniform(-5, 60, 5)), pricer.plan.jobs
    pricer.set_duals(duals)
    for period in rng.integers(len(pricer.periods), size=3):
        (start, capacity, ending), values = pricer.periods[period], []
        for jobs in (jobs for size in range(6) for jobs in itertools.permutations(range(1, 6), size)):
            clock, last, value = start, 0, 0.0
            for job in jobs:
                clock, last = clock + instance.setup[last, job] + instance.processing[job - 1], job
                value += data["weight"][job] * max(clock - data["due"][job], 0) + data["rate"][job] * clock - duals[job]
            if clock - start + instance.setup[last, 0] * bool(instance.maintenance) <= capacity:
                values.append(value + ending * clock)
        assert pricer.fill(period, duals)[1] <= min(values) + 1e-7
        pricer.refine(period, 10**6)
        assert pricer.lower[period] == pytest.approx(min(values), abs=1e-7) == pricer.upper[period]


@pytest.mark.parametrize("seed", range(60))
def test_no_bound_exceeds_the_optimum(seed):
    instance = case(seed, 2 + seed % 6)
    optimum = oracle.brute_force(instance) if instance.n_jobs < 6 else proved("subsets", instance)
    # From a poor schedule, so that a bound cannot hide behind a good one.
    for walks in (False, True):
        proof = Proof(random_schedule(instance, seed), None)
        if not proof.done:
            method = LongBatches(proof, lambda: None)
            if not walks:
                method.run(1)
            elif method.pricer.grid.usable:
                ascend(method.pricer, first_duals(method.plan, proof.schedule), 0.05)
        assert proof.result().bound <= optimum * (1 + 2e-7) + 1e-9


def test_a_long_instance_of_twenty_jobs_is_proved():
    instance = pms.generate_family("long", 20, 1)
    found = pms.solve_exact(instance)
    assert found.status == "optimal" and found.objective == pytest.approx(
        oracle.evaluate(instance, found.schedule.batches)
    )


def test_without_maintenance_the_walks_come_close():
    instance = pms.generate(
        14, 3, processing=(1, 100), setup=(0, 0), weight=(1, 10), tardiness_factor=0.6, maintenance=[], decimals=0
    )
    optimum, proof = proved("subsets", instance), Proof(pms.solve_exact(instance).schedule, None)
    LongBatches(proof, lambda: None).run(60)
    assert 0.95 * optimum < proof.bound <= optimum


def test_the_limits_hold_inside_the_pricing():
    start = pms.best_known("long_060").schedule
    for limits, reason in (((1e-9, 4.0), "time"), ((None, 1e-5), "memory")):
        with pytest.raises(Stop, match=reason):
            LongBatches(Proof(start, *limits), lambda: None).run(60)


@pytest.mark.parametrize("seed", range(20))
def test_bin_packing_agrees_with_subsets(seed):
    rng, unit = np.random.default_rng(seed), [1, 0.25, 60][seed % 3]
    types = [pms.Maintenance("M", rng.integers(3), rng.uniform(12, 20) * unit)]
    instance = pms.Instance(rng.integers(13, size=9) * unit, maintenance=types, objective={"makespan": 2})
    proof = Proof(random_schedule(instance, seed), None)
    pack_bins(proof)
    assert proof.done and proof.schedule.objective == pytest.approx(proved("subsets", instance))
