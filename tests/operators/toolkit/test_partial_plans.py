"""Removal, insertion, blocks, batches and snapshots, against the plain evaluator along random walks."""

import copy
import itertools
import math

import numba
import numpy as np
import oracle
import pytest
from cases import batches_in, plan_of, random_instance, random_schedule, schedules, seeds
from hypothesis import given, settings
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops


def without(batches, *gone):
    return [(name, [job for job in jobs if job not in gone]) for name, jobs in batches]


def settled(instance, batches, emptied=()):
    """Empty batches go once every job is placed. Before that, only one that a move of placed jobs empties."""
    whole = sum(len(jobs) for _, jobs in batches) == instance.n_jobs
    kept = [batch for b, batch in enumerate(batches) if batch[1] or not (whole or b in emptied)]
    return [(name if b else None, jobs) for b, (name, jobs) in enumerate(kept)]


def placings(instance, batches, job):
    for b, (name, jobs) in enumerate(batches):
        for k in range(len(jobs) + 1):
            yield "insert", (job, b, k), [*batches[:b], (name, [*jobs[:k], job, *jobs[k:]]), *batches[b + 1 :]]
    for b, (k, kind) in itertools.product(range(1, len(batches) + 1), enumerate(instance.maintenance)):
        yield "open", (job, b, k), [*batches[:b], (kind.name, [job]), *batches[b:]]


def larger_moves(instance, batches):
    blocks = [
        (b, i, k) for b, (_, jobs) in enumerate(batches) for i, k in itertools.combinations(range(len(jobs) + 1), 2)
    ]
    gaps = [(b, i, i) for b, (_, jobs) in enumerate(batches) for i in range(len(jobs) + 1)]
    for (a, i, k), (b, j, m) in itertools.product(blocks, blocks + gaps):
        if a == b and j < k and i < m:
            continue
        moved, x, y = copy.deepcopy(batches), batches[a][1][i:k], batches[b][1][j:m]
        for lane, first, stop, jobs in sorted([(a, i, k, y), (b, j, m, x)], reverse=True):
            moved[lane][1][first:stop] = jobs
        move = ("block_swap", (x[0], len(x), y[0], len(y))) if y else ("block", (x[0], len(x), b, j))
        yield *move, settled(instance, moved, [a])
    for b, before in itertools.product(range(len(batches)), range(len(batches) + 1)):
        moved = [*batches[:before], batches[b], *batches[before:]]
        del moved[b + (before <= b)]
        yield (
            "batch_move",
            (b, before),
            [
                (moved[0][0] if name is None else name, jobs) if k else (None, jobs)
                for k, (name, jobs) in enumerate(moved)
            ],
        )


@settings(max_examples=150)
@given(schedules(1, 7), seeds)
def test_prices_equal_real_changes_along_a_walk(schedule, seed):
    instance, plan, rng = schedule.instance, plan_of(schedule), np.random.default_rng(seed)
    batches, saved = oracle.as_lists(schedule), []
    for _ in range(8):
        before, out = oracle.value(instance, batches), ops.unplaced(plan).tolist()
        placed = [job for _, jobs in batches for job in jobs]
        assert batches_in(plan, instance) == batches and ops.objective(plan) == pytest.approx(before, abs=1e-7)
        assert sorted(placed + out) == list(range(1, instance.n_jobs + 1))
        if oracle.overfull(instance, batches):
            break
        saved.append((ops.snapshot(plan), batches, ops.objective(plan)))
        moves = list(larger_moves(instance, batches))
        for job in out:
            options = [
                (name, given, settled(instance, result)) for name, given, result in placings(instance, batches, job)
            ]
            changes = [oracle.evaluate(instance, result) - before for *_, result in options]
            least = min(
                (c for c, option in zip(changes, options, strict=True) if option[0] == "insert"), default=math.inf
            )
            change, batch, position = ops.best_insertion(plan, job)
            assert change == pytest.approx(least, abs=1e-7)
            assert batch == -1 or ops.price_insert(plan, job, batch, position) == pytest.approx(least, abs=1e-7)
            assert ops.insert_best(copy.deepcopy(plan), job) == pytest.approx(min(changes), abs=1e-7)
            moves += options * 3
        for name, arguments, result in moves:
            change = oracle.evaluate(instance, result) - before
            assert getattr(ops, f"price_{name}")(plan, *arguments) == pytest.approx(change, abs=1e-7), (name, arguments)
        feasible = [move for move in moves if not oracle.overfull(instance, move[2])]
        if placed and rng.random() < 0.5:
            job = rng.choice(placed)
            batches = without(batches, job)
            assert ops.price_remove(plan, job) == pytest.approx(oracle.value(instance, batches) - before, abs=1e-7)
            ops.remove(plan, job)
        else:
            name, arguments, batches = feasible[rng.integers(len(feasible))]
            getattr(ops, f"apply_{name}")(plan, *arguments)
    for snapshot, batches, objective in saved:
        ops.restore(plan, snapshot)
        assert (batches_in(plan, instance), ops.objective(plan)) == (batches, objective)


@given(schedules(2, 9), seeds)
def test_a_limit_never_hides_a_price_below_it(schedule, seed):
    plan, rng = plan_of(schedule), np.random.default_rng(seed)
    for job, other in rng.integers(1, schedule.instance.n_jobs + 1, (30, 2)):
        exact, limit = ops.price_swap(plan, job, other), rng.normal(0, 10)
        limited = ops.price_swap(plan, job, other, limit=limit)
        assert limited == pytest.approx(exact) if exact < limit else limited >= limit - 1e-9


def test_best_insertion_in_a_long_batch_equals_brute_force_and_counts_each_place():
    for seed in range(20):
        instance = random_instance(seed, 40, n_types=0)
        plan = plan_of(random_schedule(instance, seed))
        ops.remove(plan, 1)
        least, left = min(ops.price_insert(plan, 1, 0, k) for k in range(40)), ops.evaluations_left(plan)
        assert ops.best_insertion(plan, 1)[0] == pytest.approx(least) and left - ops.evaluations_left(plan) == 40


def test_a_wrong_argument_names_the_cause_and_changes_nothing():
    instance = pms.Instance([1] * 5, [0] * 5, maintenance=[pms.Maintenance("M", 1, 3)])
    problem = pms.SchedulingProblem(instance)
    plan = problem.to_plan(pms.Schedule.from_notation(instance, "{M,1,2,3,M,4,5}"))
    ops.remove(plan, 5)
    foreign = ops.snapshot(plan_of(random_schedule(instance.replace(due=[1] * 5), 0)))
    for cause, helper, *arguments in [
        ("unplaced", ops.apply_swap, 1, 5),
        ("unplaced", ops.remove, 5),
        ("unplaced", ops.locate, 5),
        ("overlap", ops.apply_block_swap, 1, 2, 2, 2),
        ("past the end", ops.apply_block, 3, 2, 1, 0),
        ("inside the block", ops.apply_block, 1, 2, 0, 1),
        ("another instance", ops.restore, foreign),
        ("not a snapshot", ops.restore, ops.snapshot(plan)[:-1]),
        ("job 5 is unplaced", ops.OrOpt(), np.random.default_rng(0)),
    ]:
        with pytest.raises((ValueError, IndexError), match=cause):
            helper(plan, *arguments)
        assert ops.get_batches(plan) == [(-1, [1, 2, 3]), (0, [4])]
    with pytest.raises(pms.InfeasibleError, match="lost job 5"):
        problem.to_schedule(plan)
    with pytest.raises(pms.OperatorError, match="job 1 is unplaced"):
        pms.check_operator(lambda plan, rng: ops.remove(plan, 1))


def iterated_greedy(plan, rng):
    while not ops.should_stop(plan):
        before, saved = ops.objective(plan), ops.snapshot(plan)
        for _ in range(5):
            job = rng.integers(1, ops.n_jobs(plan) + 1)
            if ops.is_placed(plan, job):
                ops.remove(plan, job)
        for job in ops.unplaced(plan):
            ops.insert_best(plan, job)
        if ops.objective(plan) > before:
            ops.restore(plan, saved)


def test_an_iterated_greedy_is_the_same_plain_and_compiled_and_keeps_its_budget():
    problem = pms.SchedulingProblem(pms.load_instance("long_030"))
    plain, compiled = (
        minimize(problem, pms.MSA([[operator]]), ("n_eval", 50_000), seed=1)
        for operator in (iterated_greedy, numba.njit(iterated_greedy))
    )
    assert plain.schedule == compiled.schedule and 50_000 <= plain.evaluations == compiled.evaluations < 51_500
    assert len(plain.trace) > 10  # each new best inside the one call


@given(schedules(0, 6))
def test_split_and_the_encodings_give_the_best_cuts(schedule):
    instance, order = schedule.instance, [job for batch in schedule.batches for job in batch.jobs]
    best = min(oracle.evaluate(instance, batches) for batches in oracle.cuttings(instance, order))
    assert pms.SchedulingProblem(instance).split(order).objective == pytest.approx(best)
    for encoding in ("order", "keys") if order else ():
        problem = pms.SchedulingProblem(instance, encoding=encoding)
        x = problem.encode(schedule)
        assert problem.decode(x).objective == pytest.approx(best) == problem.evaluate(x)[0]
