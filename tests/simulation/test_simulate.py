"""Random failures, against closed forms and a plain simulation that shares no code with the package."""

import math

import numpy as np
import plants
import pytest
from cases import schedule_with_rules

import pm_scheduling as pms
from pm_scheduling import plots

PAPER = pms.Rule("edd")(pms.generate(12, 1, tardiness_factor=0.3))
AGES = {None: 0, "PPM": 0, "IPM": 0.6 * PAPER.instance.first_period}
any_rate = pytest.mark.filterwarnings("ignore:beta = ")


def hazard(age):
    return 1e-6 * age**3


def assert_mean_is(sample, expected, other_error=0.0):
    assert abs(np.mean(sample) - expected) < 4 * math.hypot(np.std(sample) / len(sample) ** 0.5, other_error)


@any_rate
@pytest.mark.parametrize("seed", range(28))
def test_without_repair_time_or_noise_every_replication_is_the_plan(seed):
    plant = plants.random_plant(seed, 8).instance.replace(maintenance_budget=None)
    for schedule in (schedule_with_rules(seed, 9), pms.Rule("wspt")(plant)):
        runs = pms.simulate(schedule, 0, lam=1e-3, replications=20)
        assert runs["failures"].sum() > 0
        assert runs["objective"].to_numpy() == pytest.approx(schedule.objective)
        for term in ("tardiness", "makespan", "completion_time", "late_jobs", "max_tardiness", "setup_time"):
            assert runs[term].to_numpy() == pytest.approx(schedule.value_of(term))


def test_the_mean_number_of_failures_is_the_sum_of_the_batches_hazards():
    schedule = pms.solve_exact(PAPER.instance).schedule
    assert schedule.maintenance_counts["IPM"] > 0
    pairs = zip(schedule.batches, schedule.batch_times, strict=True)
    expected = sum(hazard(AGES[name] + times.load) - hazard(AGES[name]) for (name, _), times in pairs)
    failures = pms.simulate(schedule, 5, replications=100_000)["failures"]
    assert_mean_is(failures, expected)
    assert failures.var() == pytest.approx(expected, rel=0.03)


def test_the_mean_completion_in_one_batch_has_a_closed_form():
    instance = pms.Instance([40, 50], setup=[[0, 3, 9], [9, 0, 7], [9, 9, 0]], objective="makespan")
    runs = pms.simulate(pms.Schedule(instance, [(None, [1, 2])]), 8, replications=50_000)
    assert_mean_is(runs["makespan"], 100 + 8 * hazard(100))


def test_noise_has_the_mean_and_the_spread_that_are_asked_for():
    schedule = pms.Schedule(pms.Instance([10], objective="makespan"), [(None, [1])])
    times = pms.simulate(schedule, 0, noise=0.5, replications=100_000)["objective"]
    assert_mean_is(times, 10)
    assert (times.std(), times.median()) == pytest.approx((5, 10 / 1.25**0.5), rel=0.02)


def plain_tardiness(schedule, repair, noise, count):
    instance = schedule.instance
    rng = np.random.default_rng(0)
    sigma = math.log(1 + noise**2) ** 0.5
    total = np.zeros(count)
    for (name, jobs), planned in zip(schedule.batches, schedule.batch_times, strict=True):
        if name is None:
            clock = np.zeros(count)
        else:
            stop = instance.maintenance_type(name).duration
            clock = stop + (clock if instance.flexible else np.maximum(clock, planned.start - stop))
        age = np.full(count, float(AGES[name]))

        def work(length, age=age):
            failures = rng.poisson(hazard(age + length) - hazard(age))
            age += length
            return length + repair * failures

        last = 0
        for job in jobs:
            clock = np.maximum(clock + work(instance.setup[last, job]), instance.release[job - 1])
            clock += work(instance.processing[job - 1] * rng.lognormal(-(sigma**2) / 2, sigma, count))
            total += instance.weight[job - 1] * np.maximum(clock - instance.due[job - 1], 0)
            last = job
        clock = clock + work(instance.setup[last, 0])
    return total


@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize(
    "rules", [{}, {"flexible": True}, {"release_range": 1.2}, {"release_range": 0.8, "flexible": True, "machines": 2}]
)
def test_tardiness_agrees_with_a_plain_simulation(rules, noise):
    schedule = pms.solve_exact(pms.generate(7, 2, tardiness_factor=0.3, weight=(1, 5), **rules)).schedule
    plain = plain_tardiness(schedule, 15, noise, 40_000)
    runs = pms.simulate(schedule, 15, noise=noise, replications=40_000)["objective"]
    assert_mean_is(runs, plain.mean(), plain.std() / 200)
    assert runs.std() == pytest.approx(plain.std(), rel=0.05)


def test_a_seed_repeats_and_two_schedules_meet_the_same_luck():
    instance = pms.generate(30, 1)
    first, second = (pms.Rule(name)(instance) for name in ("edd", "wmdd"))
    runs = pms.simulate(first, 20, noise=0.1)
    assert runs.head(10).equals(pms.simulate(first, 20, noise=0.1, replications=10))
    same, other = (pms.simulate(second, 20, noise=0.1, seed=seed) for seed in (0, 1))
    assert first != second
    assert (runs - same)["objective"].var() < (runs - other)["objective"].var() / 4


@any_rate
def test_distinct_machines_may_each_have_their_own_rate():
    instance = pms.Instance([[50, 50], [60, 60]], objective="completion_time")
    runs = pms.simulate(
        pms.Schedule(instance, [(None, [1]), (None, [2])]), [4, 9], lam=[1e-6, 5e-6], replications=50_000
    )
    assert_mean_is(runs["objective"], 110 + 4 * hazard(50) + 9 * 5 * hazard(60))


def test_a_study_is_ranked_by_expected_cost():
    study = pms.compare({name: pms.Rule(name) for name in ("edd", "wspt")}, [PAPER.instance], 1)
    expected = study.rescore(lambda schedule: pms.simulate(schedule, 8)["objective"].mean())
    assert (expected.runs["objective"] > study.runs["objective"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repair": -1}, "the repair time must be at least 0"),
        ({"beta": 0}, "the shape beta must be above 0"),
        ({"lam": -1e-6}, "the scale lam must be above 0"),
        ({"beta": 1, "lam": 0.004}, "the age after 'IPM' cannot be derived"),
        ({"ages": {"IMP": 3}}, "ages has an unknown key 'IMP'"),
        ({"ages": {"IPM": -3}}, "the age after 'IPM' must be at least 0"),
        ({"noise": -0.1}, "noise must be at least 0"),
        ({"replications": 0}, "replications must be a whole number"),
        ({"repair": [1, 2]}, "must be one number"),
        ({"beta": 300}, "do not fit this schedule"),
    ],
)
@any_rate
def test_bad_arguments_are_refused_by_name(options, message):
    with pytest.raises(pms.InputError, match=message):
        pms.simulate(PAPER, **({"repair": 5} | options))


def test_a_rate_that_does_not_fit_the_periods_is_pointed_out_and_ages_may_be_given():
    with pytest.warns(UserWarning, match="do not seem to fit this instance.* reliability of 1.*e-11"):
        pms.simulate(PAPER, 5, lam=1e-4, replications=5)
    work = sum(times.load for times in PAPER.batch_times)
    assert_mean_is(pms.simulate(PAPER, 5, beta=1, lam=0.004, ages={"IPM": 9})["failures"], 0.004 * work)


def test_the_plots_show_the_planned_value_and_how_late_each_job_may_end():
    runs = pms.simulate(PAPER, 20, noise=0.1)
    assert [PAPER.objective] * 2 in [list(line.get_xdata()) for line in plots.risk(runs).lines]
    ends = plots.gantt(PAPER, simulation=runs).lines[-1].get_xdata()
    assert (len(ends), ends[-1]) == (12, pytest.approx(runs["makespan"].quantile(0.95)))
    with pytest.raises(pms.InputError, match="of another schedule"):
        plots.gantt(pms.Rule("wspt")(PAPER.instance), simulation=runs)


def test_check_simulates_a_saved_plan(cli, tmp_path):
    pms.write_instance(PAPER.instance, tmp_path / "a.json")
    pms.write_schedule(PAPER, tmp_path / "plan.csv")
    output = cli("check", "a.json", "plan.csv", "--simulate", 8, "--replications", 500, "--age", "IPM", 20).output
    runs = pms.simulate(PAPER, 8, replications=500, ages={"IPM": 20})
    assert f"Mean: {runs['objective'].mean():.4f}".rstrip("0") in output
    assert f"Expected failures: {runs['failures'].mean():g}" in output
    assert "95% interval" in output and "95th percentile" in output
    assert "need --simulate" in cli("check", "a.json", "plan.csv", "--noise", 0.1).output
