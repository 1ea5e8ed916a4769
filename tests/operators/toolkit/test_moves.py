"""Every priced move against the plain evaluator, emptied and retyped batches included."""

import copy
import itertools
import math

import numpy as np
import oracle
import pytest
from cases import batches_in, plan_of, schedules, seeds
from hypothesis import given

from pm_scheduling import operators as ops


def all_moves(instance, batches):
    """(price, apply, arguments, the schedule that should result)"""
    jobs, names = range(1, instance.n_jobs + 1), [kind.name for kind in instance.maintenance]
    for job, shrink in itertools.product(jobs, (False, True)):
        for b, (_, target) in enumerate(batches):
            for position in range(len(target) + 1):
                result = oracle.inserted(instance, batches, job, b, position, shrink)
                yield ops.price_insert, ops.apply_insert, (job, b, position, shrink), result
        for other in jobs:
            yield (
                ops.price_swap,
                ops.apply_swap,
                (job, other, shrink),
                oracle.swapped(instance, batches, job, other, shrink),
            )
        for b, (k, name) in itertools.product(range(1, len(batches) + 1), enumerate(names)):
            opened = [(kind, [j for j in members if j != job]) for kind, members in batches]
            source = next(a for a, (_, members) in enumerate(batches) if job in members)
            opened.insert(b, (name, [job]))
            result = oracle.tidied(instance, opened, [source + (source >= b)] if shrink else [])
            yield ops.price_open, ops.apply_open, (job, b, k, shrink), result
    for b, (k, name) in itertools.product(range(1, len(batches)), enumerate(names)):
        yield ops.price_retype, ops.apply_retype, (b, k), [*batches[:b], (name, batches[b][1]), *batches[b + 1 :]]


@given(schedules(1, 7), seeds)
def test_prices_equal_real_changes_along_a_walk(schedule, seed):
    instance, plan, rng = schedule.instance, plan_of(schedule), np.random.default_rng(seed)
    batches = oracle.as_lists(schedule)
    for _ in range(4):  # later steps would show a stale table of shifts
        before, feasible = oracle.evaluate(instance, batches), []
        for price, apply, arguments, result in all_moves(instance, batches):
            change = oracle.evaluate(instance, result) - before
            assert price(plan, *arguments) == pytest.approx(change, abs=1e-7), (price.__name__, arguments, batches)
            if change < math.inf:
                feasible.append((apply, arguments, result))
            elif rng.random() < 0.2:  # an operator may pass through overfull schedules
                moved = copy.deepcopy(plan)
                apply(moved, *arguments)
                assert batches_in(moved, instance) == result
        for choice in rng.integers(len(feasible), size=5):
            apply, arguments, batches = feasible[choice]
            moved = copy.deepcopy(plan)
            apply(moved, *arguments)
            assert batches_in(moved, instance) == batches
            assert ops.objective(moved) == pytest.approx(oracle.evaluate(instance, batches))
        plan = moved


@given(schedules(1))
def test_queries_describe_the_schedule(schedule):
    plan, instance = plan_of(schedule), schedule.instance
    assert (ops.objective(plan), ops.tardiness(plan)) == pytest.approx((schedule.objective, schedule.tardiness))
    assert (ops.n_jobs(plan), ops.n_types(plan)) == (instance.n_jobs, len(instance.maintenance))
    assert [ops.batch_size(plan, b) for b in range(ops.n_batches(plan))] == [len(b.jobs) for b in schedule.batches]
    for row in schedule.job_times:
        batch, position = ops.locate(plan, row.job)
        times, kind = schedule.batch_times[batch], ops.batch_type(plan, batch)
        assert (batch + 1, ops.job_at(plan, batch, position)) == (row.batch, row.job)
        assert ops.lateness(plan, row.job) == pytest.approx(row.completion - row.due)
        assert ops.job_data(plan, row.job) == (instance.processing[row.job - 1], row.due, row.weight)
        assert ops.setup_time(plan, ops.job_at(plan, batch, position - 1) if position else 0, row.job) == row.setup
        assert ops.idle_time(plan, batch) == pytest.approx(times.period - times.load)
        assert row.maintenance == (instance.maintenance[kind].name if batch else None)


@given(schedules(2, 4))
def test_bad_indices_raise_instead_of_reaching_memory(schedule):
    plan = plan_of(schedule)
    calls = [
        (ops.price_swap, 0, 1),
        (ops.apply_swap, 1, 99),
        (ops.apply_insert, 1, -1, 0),
        (ops.apply_insert, 1, 0, 99),
    ]
    calls += [
        (ops.apply_open, 1, 0, 0),
        (ops.apply_retype, 0, 0),
        (ops.job_at, 0, -1),
        (ops.batch_size, 99),
        (ops.locate, 0),
    ]
    for helper, *arguments in calls:
        with pytest.raises(IndexError):
            helper(plan, *arguments)
    with pytest.raises(TypeError):
        ops.price_swap(plan, 1.5, 2)
