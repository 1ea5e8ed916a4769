"""Every helper against the plain evaluator, under every further rule."""

import copy
import itertools
import math

import numba
import numpy as np
import oracle
import pytest
from cases import batches_in, plan_of, schedule_with_rules

import pm_scheduling as pms
from pm_scheduling import operators as ops


def all_moves(plan, instance):
    """(name, arguments, whether it takes a limit)"""
    batches, types = ops.get_batches(plan), range(len(instance.maintenance))
    placed = [job for _, jobs in batches for job in jobs]
    gaps = [(b, position) for b, (_, jobs) in enumerate(batches) for position in range(len(jobs) + 1)]
    machine = np.cumsum([kind == -1 for kind, _ in batches])
    for job, shrink in itertools.product(range(1, instance.n_jobs + 1), (False, True)):
        is_placed = job in placed
        yield from (("insert", (job, *gap, shrink), is_placed) for gap in gaps)
        yield from (("swap", (job, other, shrink), True) for other in placed if is_placed)
        yield from (("open", (job, b + 1, k, shrink), is_placed) for b in range(len(batches)) for k in types)
        if machine[-1] < ops.n_machines(plan):
            yield "new_machine", (job,), is_placed
    for b, (kind, jobs) in enumerate(batches):
        yield from (("retype", (b, k), False) for k in types if kind >= 0)
        yield from (("batch_move", (b, before), False) for before in range(len(batches) + 1))
        if len(jobs) > 1:
            yield from (("block", (jobs[0], 2, *gap), True) for gap in gaps if gap != (b, 1))
            yield from (("block_swap", (jobs[0], 2, other, 1), True) for other in placed if other not in jobs[:2])
        if instance.allows_empty_batches and len(batches) < instance.n_jobs + 2:
            yield from (("add_empty", (b, k), False) for k in types)
        if instance.allows_empty_batches and not jobs and b + 1 < len(batches) and batches[b + 1][0] >= 0:
            yield "drop_empty", (b,), False
    yield from (("tail_swap", (*x, *y), True) for x in gaps for y in gaps if machine[x[0]] != machine[y[0]])


def check_moves(plan, instance, rng, count=150):
    """Returns the plans after the moves that fit."""
    before, moves, reached = oracle.evaluate(instance, batches_in(plan, instance)), list(all_moves(plan, instance)), []
    assert ops.objective(plan) == pytest.approx(before)
    for choice in rng.permutation(len(moves))[:count]:
        name, arguments, takes_limit = moves[choice]
        price, moved = getattr(ops, f"price_{name}"), copy.deepcopy(plan)
        getattr(ops, f"apply_{name}")(moved, *arguments)
        batches = batches_in(moved, instance)
        change, context = oracle.evaluate(instance, batches) - before, (name, arguments, ops.get_batches(plan), batches)
        assert price(plan, *arguments) == pytest.approx(change, abs=1e-7), context
        if takes_limit:
            limit = rng.normal(0, 10)
            limited = price(plan, *arguments, limit=limit)
            assert limited == pytest.approx(change, abs=1e-7) if change < limit else limited >= limit - 1e-7, context
        if change < math.inf:
            if len(ops.unplaced(moved)) == 0:
                assert pms.Schedule(instance, batches).objective == pytest.approx(before + change), context
            reached.append(moved)
    return reached


@pytest.mark.parametrize("seed", range(140))
def test_prices_equal_real_changes_along_a_walk(seed):
    schedule, rng = schedule_with_rules(seed, 1 + seed % 9 % 7), np.random.default_rng(seed)
    plan = plan_of(schedule)
    assert schedule.objective == pytest.approx(oracle.evaluate(schedule.instance, schedule.batches))
    for _ in range(3):
        reached = check_moves(plan, schedule.instance, rng, 60)
        plan = reached[rng.integers(len(reached))] if reached else plan


@pytest.mark.parametrize("seed", range(140))
def test_taking_jobs_out_and_putting_them_back(seed):
    schedule, rng = schedule_with_rules(seed, 2 + seed % 9 % 6), np.random.default_rng(seed)
    instance, plan = schedule.instance, plan_of(schedule)
    for job in rng.permutation(instance.n_jobs)[: 1 + seed % 3] + 1:
        before, price = ops.objective(plan), ops.price_remove(plan, job)
        ops.remove(plan, job)
        assert before + price == pytest.approx(oracle.value(instance, batches_in(plan, instance)), abs=1e-7)
    saved = ops.snapshot(plan)
    if not oracle.overfull(instance, batches_in(plan, instance)):
        check_moves(plan, instance, rng, 40)
        gaps = [(b, k) for b in range(ops.n_batches(plan)) for k in range(ops.batch_size(plan, b) + 1)]
        assert ops.best_insertion(plan, job)[0] == pytest.approx(min(ops.price_insert(plan, job, *g) for g in gaps))
    ops.restore(plan, saved)
    for job in ops.unplaced(plan):
        before = ops.objective(plan)
        assert before + ops.insert_best(plan, job) == pytest.approx(ops.objective(plan), abs=1e-6)
    whole = pms.Schedule(instance.replace(maintenance_budget=None), batches_in(plan, instance))
    assert ops.maintenance_left(plan) < 0 or whole.objective == pytest.approx(ops.objective(plan))


@pytest.mark.parametrize("seed", range(56))
def test_queries_lists_and_encodings_describe_the_schedule(seed):
    schedule = schedule_with_rules(seed, 1 + seed % 9)
    instance, plan, problem = schedule.instance, plan_of(schedule), pms.SchedulingProblem(schedule.instance)
    for row in schedule.job_times:
        assert (ops.completion(plan, row.job), ops.release(plan, row.job)) == pytest.approx(
            (row.completion, row.release)
        )
        assert ops.machine_of(plan, row.job) == row.machine - 1
        assert row.batch - 1 in ops.machine_batches(plan, row.machine - 1)
    assert ops.set_batches(plan, ops.get_batches(plan)) == pytest.approx(schedule.objective)
    assert problem.to_schedule(plan) == schedule == pms.Schedule.from_notation(instance, str(schedule))
    x = problem.encode(schedule)
    assert problem.evaluate(x, return_values_of=["F"])[0] == pytest.approx(schedule.objective)
    assert sorted(map(str, problem.decode(x).batches)) == sorted(map(str, schedule.batches))


def test_the_order_of_the_machines_is_not_part_of_the_encoding():
    instance = pms.generate(4, 1, machines=3)
    problem, machines = pms.SchedulingProblem(instance), [[(None, [2]), ("PPM", [1])], [(None, [4])], [(None, [3])]]
    rows = [
        problem.encode(pms.Schedule(instance, itertools.chain(*order))) for order in itertools.permutations(machines)
    ]
    assert len(np.unique(rows, axis=0)) == 1


def test_moves_between_machines_and_of_empty_batches_give_the_stated_schedules():
    stop = [pms.Maintenance("M", 1, 10)]
    instance = pms.Instance([4] * 5, [0] * 5, maintenance=stop, machines=3, release=[0, 0, 0, 0, 1])
    plan = plan_of(pms.Schedule(instance, [(None, [1, 2]), ("M", [3]), (None, [4, 5])]))
    ops.apply_tail_swap(plan, 0, 1, 2, 1)
    assert ops.get_batches(plan) == [(-1, [1, 5]), (-1, [4, 2]), (0, [3])]
    assert ops.price_new_machine(plan, 3) == 4 - 15
    ops.apply_new_machine(plan, 3)
    assert (
        ops.get_batches(plan) == [(-1, [1, 5]), (-1, [4, 2]), (-1, [3])] and ops.price_new_machine(plan, 1) == math.inf
    )
    ops.apply_add_empty(plan, 1, 0)
    assert ops.get_batches(plan) == [(-1, [1, 5]), (-1, []), (0, [4, 2]), (-1, [3])]
    assert ops.price_drop_empty(plan, 1) == -22
    for helper, *arguments in [
        (ops.apply_new_machine, 1),
        (ops.price_tail_swap, 1, 0, 2, 0),
        (ops.apply_drop_empty, 0),
    ]:
        with pytest.raises(ValueError):
            helper(plan, *arguments)


def test_the_new_helpers_work_in_compiled_code():
    @numba.njit
    def ask(plan):
        count = len(ops.machine_batches(plan, ops.machine_of(plan, 1))) + ops.n_machines(plan)
        return (
            count,
            ops.completion(plan, 1) - ops.release(plan, 1),
            ops.price_tail_swap(plan, 0, 0, ops.n_batches(plan) - 1, 0),
        )

    plan = plan_of(pms.Schedule(pms.Instance([4, 5], [0, 0], machines=2, release=[1, 0]), [(None, [1]), (None, [2])]))
    assert ask(plan) == ask.py_func(plan) == (3, 4, 0)
