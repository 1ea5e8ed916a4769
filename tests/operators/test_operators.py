import copy
import pickle

import numpy as np
import oracle
import pytest
from cases import batches_in, plan_of, random_instance, random_schedule, schedules, seeds
from hypothesis import given, settings
from hypothesis import strategies as st

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.contract.running import Runner
from pm_scheduling.problems.state.effort import allow

DESCENTS = [ops.BatchInsert(), ops.BatchSwap(), ops.OrOpt(), ops.InsertOrOpt(), ops.SwapOrOpt(), ops.Resplit()]
ANNEALS = [ops.Anneal(sweeps=5), ops.Anneal(sweeps=5, window=2), ops.Anneal(sweeps=5, overflow=False)]
ANNEALS += [ops.RuinAndRecreate(sweeps=5), ops.RuinAndRecreate(sweeps=5, window=2), ops.Repack(sweeps=5)]
IMPROVERS = [*DESCENTS, *ANNEALS, ops.BeamSearch(5, temperature=0.1)]
BUILDERS = [
    ops.Resequence(sweeps=5),
    ops.GreedyConstruction(),
    ops.Dispatch(),
    ops.Anneal(sweeps=5, haste=0.3, window=3),
]


def applied(operator, schedule, seed=0):
    plan = plan_of(schedule)
    change = operator(plan, np.random.default_rng(seed))
    result = pms.Schedule(schedule.instance, batches_in(plan, schedule.instance))
    assert change == pytest.approx(
        oracle.evaluate(schedule.instance, result.batches) - schedule.objective, abs=1e-7, rel=1e-12
    )
    return result


@pytest.mark.parametrize("operator", IMPROVERS + BUILDERS, ids=repr)
@settings(max_examples=60)
@given(schedules(most=14), seeds)
def test_result_is_feasible_with_the_true_delta(operator, schedule, seed):
    result = applied(operator, schedule, seed)
    assert operator in BUILDERS or result.objective <= schedule.objective + 1e-9


@pytest.mark.parametrize(
    ("operator", "neighbours"),
    [
        (ops.BatchInsert(), oracle.insertions),
        (ops.BatchSwap(), oracle.swaps),
        (ops.OrOpt(), oracle.or_opt_moves),
        (ops.InsertOrOpt(), oracle.insertions),
        (ops.SwapOrOpt(), oracle.swaps),
    ],
)
@given(schedules())
def test_no_improving_move_is_left(operator, neighbours, schedule):
    result, instance = applied(operator, schedule), schedule.instance
    for batches in neighbours(instance, oracle.as_lists(result)):
        assert oracle.evaluate(instance, batches) >= result.objective - 1e-7


def polished(instance, batches, b):
    while True:
        best = min(oracle.or_opt_moves(instance, batches, b), key=lambda other: oracle.evaluate(instance, other))
        if oracle.evaluate(instance, best) >= oracle.evaluate(instance, batches) - 1e-9:
            return batches
        batches = best


@pytest.mark.parametrize(
    ("operator", "neighbours"), [(ops.InsertOrOpt(), oracle.insertions), (ops.SwapOrOpt(), oracle.swaps)]
)
def test_compound_moves_are_judged_after_or_opt(operator, neighbours):
    gains = 0
    for seed in range(40):
        # All jobs late and weighted, so that Or-opt meets no ties and the plain version takes the same path.
        instance = random_instance(seed, 8, n_types=2, whole=False).replace(
            due=np.zeros(8), weight=np.sqrt(np.arange(1, 9))
        )
        start = random_schedule(instance, seed)
        for first_stage in DESCENTS[:3] * 3:
            start = applied(first_stage, start)
        result = applied(operator, start)
        gains += result.objective < start.objective - 1e-9
        unchanged = {tuple(batch.jobs) for batch in result.batches}
        for batches in neighbours(instance, oracle.as_lists(result)):
            if oracle.evaluate(instance, batches) < np.inf:
                for b in [b for b, (_, jobs) in enumerate(batches) if tuple(jobs) not in unchanged]:
                    batches = polished(instance, batches, b)
                assert oracle.evaluate(instance, batches) >= result.objective - 1e-7
    assert gains > 0


def test_insertion_turns_a_batch_that_now_fits_into_ipm():
    types = [pms.Maintenance("PPM", 5, 10), pms.Maintenance("IPM", 2, 5)]
    instance = pms.Instance([4, 4, 5], [4, 8, 0], weight=[9, 9, 1], maintenance=types)
    assert str(applied(ops.BatchInsert(), pms.Schedule.from_notation(instance, "{PPM,1,PPM,2,3}"))) == "{PPM,1,2,IPM,3}"


@given(schedules(most=7))
def test_resplit_finds_the_best_cuts_and_types(schedule):
    instance, order = schedule.instance, [row.job for row in schedule.job_times]
    result = applied(ops.Resplit(), schedule)
    assert [row.job for row in result.job_times] == order
    assert result.objective == pytest.approx(
        min(oracle.evaluate(instance, s) for s in oracle.cuttings(instance, order))
    )


def test_resplit_still_helps_where_it_must_drop_labels():
    start = random_schedule(pms.generate(3000, 1, setup=(0, 0), processing=(5, 28)), 1)
    assert applied(ops.Resplit(), start).objective < 0.9 * start.objective


def test_construction_draws_from_the_earliest_due_and_among_types_that_fit():
    types = [pms.Maintenance("roomy", 1, 10), pms.Maintenance("fits", 1, 9), pms.Maintenance("tight", 1, 5)]
    start = random_schedule(pms.Instance([8] * 6, [6, 5, 4, 3, 2, 1], maintenance=types), 0)
    built = [applied(ops.GreedyConstruction(), start, seed) for seed in range(50)]
    assert {schedule.batches[0].jobs for schedule in built} == {(6,), (5,), (4,)}
    assert {batch.maintenance for schedule in built for batch in schedule.batches[1:]} == {"roomy", "fits"}
    assert [row.job for row in applied(ops.GreedyConstruction(1), start).job_times] == [6, 5, 4, 3, 2, 1]


def test_construction_takes_the_position_that_adds_least():
    start = random_schedule(pms.Instance([9, 1], [0, 1], weight=[1, 5]), 0)
    assert str(applied(ops.GreedyConstruction(1), start)) == "{2,1}"


@pytest.mark.parametrize("operator", [o for o in IMPROVERS + BUILDERS if isinstance(o, PausingOperator)], ids=repr)
@settings(max_examples=20)
@given(schedules(4, 12), seeds, st.integers(1, 60))
def test_pausing_and_pickling_change_nothing(operator, schedule, seed, stretch):
    plan, rng = plan_of(schedule), np.random.default_rng(seed)
    runner = Runner(operator, "perturb", plan)
    if isinstance(operator, ops.BeamSearch):  # its steps are large
        stretch *= 5000
    for pause in range(10**6):
        allow(plan, work=stretch)
        if runner.advance(plan, rng, may_pause=True):
            break
        if pause < 4:
            runner, plan = copy.deepcopy((runner, plan)) if pause % 2 else pickle.loads(pickle.dumps((runner, plan)))
            pms.Schedule(schedule.instance, batches_in(plan, schedule.instance))
    if getattr(operator, "window", 100) == 100:  # a window's best so far is judged at each pause
        assert batches_in(plan, schedule.instance) == oracle.as_lists(applied(operator, schedule, seed))


def test_windows_improve_a_long_schedule_with_and_without_maintenance():
    for instance in (pms.generate(300, 1), pms.generate(500, 1, maintenance=[]), pms.generate(500, 1, lam=1e-12)):
        start = result = random_schedule(instance, 2)
        for seed in range(8):
            result = applied(ops.Anneal(window=40), result, seed)
        assert result.objective < start.objective
