import numpy as np
import oracle
import pytest
from cases import instances, random_instance, seeds
from hypothesis import given

import pm_scheduling as pms
from pm_scheduling.problems.problem import _measure_rows


@given(instances(), seeds)
def test_every_permutation_is_a_feasible_schedule_with_its_objectives(instance, seed):
    problem, rng = pms.SchedulingProblem(instance, ("maintenance_cost", "tardiness")), np.random.default_rng(seed)
    X = np.array([rng.permutation(problem.n_var) for _ in range(5)])
    for x, (cost, tardiness) in zip(X, problem.evaluate(X), strict=True):
        schedule = problem.decode(x)
        assert [job for batch in schedule.batches for job in batch.jobs] == [v for v in x if 1 <= v <= instance.n_jobs]
        assert tardiness == pytest.approx(oracle.evaluate(instance.replace(objective="tardiness"), schedule.batches))
        assert cost == schedule.maintenance_cost


@pytest.mark.parametrize("seed", range(12))
def test_every_feasible_schedule_decodes_to_itself(seed):
    instance = random_instance(seed, 4, n_types=seed % 4)
    problem = pms.SchedulingProblem(instance)
    for batches in oracle.all_schedules(instance):
        assert oracle.as_lists(problem.decode(problem.encode(pms.Schedule(instance, batches)))) == batches


def test_a_batch_is_kept_although_its_first_job_alone_would_not_fit():
    setup = np.zeros((4, 4))
    setup[2, 0] = 9
    types = [pms.Maintenance("long", 5, 20), pms.Maintenance("short", 1, 5)]
    schedule = pms.Schedule.from_notation(
        pms.Instance([1, 1, 1], [0] * 3, setup=setup, maintenance=types), "{1,short,2,3}"
    )
    problem = pms.SchedulingProblem(schedule.instance)
    assert problem.decode(problem.encode(schedule)) == schedule


def test_markers_without_a_job_after_them_are_ignored():
    problem = pms.SchedulingProblem(pms.Instance([1, 1, 1], [0] * 3, maintenance=pms.weibull_maintenance()))
    assert str(problem.decode([6, 3, 0, 4, 1, 2, 5])) == "{PPM,3,IPM,1,2}"


def test_any_kind_of_array_is_taken_without_recompiling():
    problem = pms.SchedulingProblem(pms.generate(6, 1))
    X = np.array([np.random.default_rng(seed).permutation(problem.n_var) for seed in range(4)])
    frozen = X.copy()
    frozen.setflags(write=False)
    for variant in (
        X.astype(np.int32),
        X.astype(float),
        np.asfortranarray(X),
        np.repeat(X, 2, 1)[:, ::2],
        frozen,
        X.tolist(),
    ):
        assert np.array_equal(problem.evaluate(variant), problem.evaluate(X))
    assert len(_measure_rows.dispatcher.signatures) == 1


@pytest.mark.parametrize("x", [[0, 1, 2, 2], [0, 1, 2, 9], [-1, 0, 1, 2], [0, 1, 2.5, 3], [0, 1, 2, np.nan], [0, 1, 2]])
def test_only_permutations_reach_a_kernel(x):
    problem = pms.SchedulingProblem(pms.generate(2, 1))
    for use in (problem.evaluate, problem.decode):
        with pytest.raises(pms.InputError, match=r"permutation|columns"):
            use(np.array(x))


def test_objectives_are_checked():
    with pytest.raises(pms.InputError, match="did you mean 'tardiness'"):
        pms.SchedulingProblem(pms.generate(3, 1), ("tardyness",))
    with pytest.raises(pms.InputError, match="none for PPM, IPM"):
        pms.SchedulingProblem(pms.generate(3, 1), ("tardiness", "maintenance_cost"))
