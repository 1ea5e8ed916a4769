import math

import numpy as np
import oracle
import pytest
from cases import batches_in, plan_of, random_instance, random_objective, random_schedule
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.operators.advanced.beam.forward_backward import forward_backward, grid_of, tables_for, weigh_by_bend
from pm_scheduling.operators.advanced.beam.network import PERIOD, Subproblem
from pm_scheduling.problems.jit.vectors import WIDTH


def improved(schedule, *operators):
    plan, rng = plan_of(schedule), np.random.default_rng(0)
    for operator in operators:
        operator(plan, rng)
    return pms.Schedule(schedule.instance, batches_in(plan, schedule.instance))


def walks(instance, period, duals, jobs=(0,), time=0.0, gain=0.0):
    """Every batch that fits, with repeats allowed unless they are neighbours, and its duals less its cost."""
    if len(jobs) > 1 and time + instance.setup[jobs[-1], 0] <= period["capacity"]:
        yield jobs[1:], gain - period["ending"] * time
    for job in set(range(1, instance.n_jobs + 1)) - {jobs[-1]}:
        finish = time + instance.setup[jobs[-1], job] + instance.processing[job - 1]
        if finish <= period["capacity"]:
            cost = instance.weight[job - 1] * max(period["start"] + finish - instance.due[job - 1], 0)
            yield from walks(instance, period, duals, (*jobs, job), finish, gain + duals[job] - cost)


@pytest.mark.parametrize("temperature", [5.0, 0.25])  # the colder one overflows unless the tables are scaled
@pytest.mark.parametrize("seed", range(4))
def test_weights_equal_a_sum_over_every_batch(seed, temperature):
    rng = np.random.default_rng(seed)
    setup = rng.integers(3, size=(6, 6)) + 30 * np.eye(6)
    instance = pms.Instance(rng.integers(2, 7, 5), rng.uniform(0, 25, 5), weight=rng.integers(1, 4, 5), setup=setup)
    jobs = Subproblem(plan_of(pms.Schedule.from_notation(instance, "{1,2,3,4,5}")), [0]).jobs
    periods, duals = np.zeros(3, PERIOD), np.append(0, rng.uniform(0, 25, 5))
    periods["start"], periods["capacity"], periods["ending"] = [0, 7.3, 15], [16.5, 12.5, 14.5], [0, 0, 0.7]
    grid = grid_of(jobs, instance.setup, 1.0, 16.5)
    tables = tables_for(grid)
    filled_up = periods[np.arange(WIDTH) % len(periods)]
    weigh_by_bend(grid, jobs, duals, temperature, filled_up["start"], tables.own)
    values = forward_backward(grid, temperature, filled_up, tables)
    for b, period in enumerate(periods):
        weights = {batch: math.exp(gain / temperature) for batch, gain in walks(instance, period, duals)}
        whole = sum(weights.values())
        counts = [sum(batch.count(job) * w for batch, w in weights.items()) / whole for job in range(1, 6)]
        assert values[b] == pytest.approx(-temperature * math.log(whole))
        assert tables.counts[1:, b] == pytest.approx(counts)


def test_a_wide_warm_beam_mostly_finds_the_optimum_of_every_objective():
    found = 0
    for seed in range(21):
        instance = random_instance(seed, 5, n_types=2).replace(objective=random_objective(seed))
        result = improved(random_schedule(instance, seed), ops.BeamSearch(2000, temperature=0.5))
        found += result.objective == pytest.approx(oracle.brute_force(instance))
    assert found >= 18  # a heuristic: its duals may hide the best batch


@pytest.mark.parametrize(("family", "n", "width"), [("long", 50, 100), ("packing", 50, 100), ("long", 130, 20)])
def test_it_packs_long_periods_better_than_annealing(family, n, width, monkeypatch):
    monkeypatch.setattr("pm_scheduling.operators.advanced.beam.stretches.MOST_JOBS", 80)  # so 130 jobs need windows
    start = improved(random_schedule(pms.generate_family(family, n, 7), 0), ops.Dispatch(), *[ops.Anneal()] * 5)
    assert improved(start, ops.BeamSearch(width)).objective < 0.9 * start.objective


def test_the_default_solver_gives_it_turns_within_the_budget():
    problem = pms.SchedulingProblem(pms.generate_family("long", 30, 7))
    result = minimize(problem, pms.HybridAnnealing(), ("n_eval", 20_000_000), seed=1)
    assert result.operators.loc["BeamSearch", "moves"] > 0
    assert result.algorithm.evaluator.n_eval == pytest.approx(20_000_000, rel=1e-3)


@pytest.mark.parametrize("options", [{"width": 0}, {"width": 10**6}, {"temperature": 0}, {"growth": 0.5}])
def test_bad_settings_are_named(options):
    with pytest.raises(pms.InputError, match=next(iter(options))):
        ops.BeamSearch(**options)


def test_jobs_that_a_narrow_beam_leaves_over_are_inserted(monkeypatch):
    left_over = []
    pasted = Subproblem.pasted

    def watched(subproblem, rebuilt):
        left_over.append(len(subproblem.jobs) - 1 - sum(len(jobs) for _, jobs in rebuilt))
        return pasted(subproblem, rebuilt)

    monkeypatch.setattr(Subproblem, "pasted", watched)
    mended = 0
    for seed in range(6):
        left_over.clear()
        start = improved(random_schedule(pms.generate_family("packing", 18, seed), 0), ops.Resplit())
        assert improved(start, ops.BeamSearch(1, temperature=0.007)).objective < start.objective
        mended += left_over[0] > 0
    assert mended > 0
