"""Every priced move against the plain evaluator, on up to 60 jobs, with overfull and empty batches, and every undo."""

import math

import numpy as np
import oracle
import pytest
from cases import batches_in, plan_of, schedule_with_rules

from pm_scheduling import operators as ops


def random_move(plan, rng):
    """A helper's name, its arguments, and whether it takes a limit. The arguments may be refused."""

    def draw(stop):
        return int(rng.integers(max(stop, 1)))

    job, other = 1 + draw(ops.n_jobs(plan)), 1 + draw(ops.n_jobs(plan))
    batch, other_batch = draw(ops.n_batches(plan)), draw(ops.n_batches(plan))
    if rng.random() < 0.5 and ops.is_placed(plan, job):  # near moves fit more often
        batch = min(max(ops.locate(plan, job)[0] + draw(3) - 1, 0), ops.n_batches(plan) - 1)
    position, other_position = draw(ops.batch_size(plan, batch) + 1), draw(ops.batch_size(plan, other_batch) + 1)
    kind, shrink = draw(ops.n_types(plan)), bool(draw(2))
    moves = [
        ("insert", (job, batch, position, shrink), True),
        ("swap", (job, other, shrink), True),
        ("open", (job, batch + 1, kind, shrink), True),
        ("block", (job, 1 + draw(4), batch, position, shrink), True),
        ("block_swap", (job, 1 + draw(3), other, 1 + draw(3), shrink), True),
        ("retype", (batch, kind), False),
        ("batch_move", (batch, other_batch + draw(2)), False),
        ("add_empty", (batch, kind), False),
        ("drop_empty", (batch,), False),
        ("tail_swap", (batch, position, other_batch, other_position), True),
        ("new_machine", (job,), True),
    ]
    return moves[draw(len(moves))]


def judged(plan, instance):
    """The objective, the jobs of each overfull batch, and the spending over the budget."""
    batches = batches_in(plan, instance)
    value, overfull, spending = oracle.walk(instance, batches)
    budget = math.inf if instance.maintenance_budget is None else instance.maintenance_budget
    return value, {tuple(batches[b][1]) for b in overfull}, max(spending - budget, 0)


@pytest.mark.parametrize("seed", range(84))
def test_a_price_is_the_real_change_and_a_trial_is_undone(seed):
    schedule, rng = schedule_with_rules(seed, 12 + 16 * (seed % 4)), np.random.default_rng(seed)
    instance, plan, finite = schedule.instance, plan_of(schedule), 0
    before, overfull_before, _ = judged(plan, instance)
    for turn in range(150):
        name, arguments, takes_limit = random_move(plan, rng)
        start = ops.get_batches(plan)
        ops.begin_trial(plan)
        try:
            price = getattr(ops, f"price_{name}")(plan, *arguments)
            limit = rng.normal(0, 30)
            limited = getattr(ops, f"price_{name}")(plan, *arguments, limit=limit) if takes_limit else price
            getattr(ops, f"apply_{name}")(plan, *arguments)
        except (ValueError, IndexError):
            assert ops.get_batches(plan) == start
            ops.undo_trial(plan)
            continue
        after, overfull, excess = judged(plan, instance)
        context = (turn, name, arguments, start)
        if price < math.inf:
            finite += 1
            assert price == pytest.approx(after - before, abs=1e-6, rel=1e-9) == ops.trial_change(plan), context
            assert overfull <= overfull_before and not excess, context
        else:
            assert overfull or excess, context
        assert limited == pytest.approx(price, abs=1e-6) if price < limit else limited >= limit - 1e-6, context
        # Most walks stay feasible. The others collect overfull batches.
        if not excess and rng.random() < 0.4 and (price < math.inf or (seed % 3 == 0 and len(overfull) < 3)):
            ops.keep_trial(plan)
        else:
            ops.undo_trial(plan)
            assert ops.get_batches(plan) == start
        if turn % 40 == 20 and seed % 2:
            for job in rng.permutation(instance.n_jobs)[:3] + 1:
                if ops.is_placed(plan, job):
                    ops.remove(plan, job)
        before, overfull_before, _ = judged(plan, instance)
        assert ops.objective(plan) == pytest.approx(before)
    assert finite > 10


@pytest.mark.parametrize("seed", range(56))
def test_the_best_place_is_the_least_of_all_prices(seed):
    schedule, rng = schedule_with_rules(seed, 20 + 20 * (seed % 3)), np.random.default_rng(seed)
    plan = plan_of(schedule)
    for job in rng.permutation(ops.n_jobs(plan))[:5] + 1:
        ops.remove(plan, job)
    for job in ops.unplaced(plan):
        gaps = [(b, k) for b in range(ops.n_batches(plan)) for k in range(ops.batch_size(plan, b) + 1)]
        prices = [ops.price_insert(plan, job, *gap) for gap in gaps]
        assert ops.best_insertion(plan, job)[0] == pytest.approx(min(prices), abs=1e-6)
        for batch in range(1, ops.n_batches(plan) + 1):
            prices += [ops.price_open(plan, job, batch, kind) for kind in range(ops.n_types(plan))]
        is_overfull = oracle.overfull(schedule.instance, batches_in(plan, schedule.instance))
        assert ops.insert_best(plan, job) <= min(prices) + 1e-6 or is_overfull
        if ops.maintenance_left(plan) < 0:
            break


@pytest.mark.parametrize("seed", range(56))
def test_no_reordering_after_a_move_beats_its_bound(seed):
    schedule, rng = schedule_with_rules(seed, 14), np.random.default_rng(seed)
    plan = plan_of(schedule)
    for _ in range(40):
        name, arguments, _ = random_move(plan, rng)
        if name not in ("insert", "swap"):
            continue
        jobs = arguments[:2] if name == "swap" else arguments[:1]
        source, target = ops.locate(plan, jobs[0])[0], ops.locate(plan, jobs[1])[0] if name == "swap" else arguments[1]
        if source == target:
            continue
        bound = getattr(ops, f"bound_{name}")(plan, *arguments)
        assert (bound == math.inf) == (getattr(ops, f"price_{name}")(plan, *arguments) == math.inf)
        touched = {job for b in (source, target) for job in ops.get_batches(plan)[b][1]}
        ops.begin_trial(plan)
        getattr(ops, f"apply_{name}")(plan, *arguments)
        for job in list(touched) * 2 if bound < math.inf else ():
            batch = ops.locate(plan, job)[0]
            price, position = min(
                (ops.price_insert(plan, job, batch, k), k) for k in range(ops.batch_size(plan, batch) + 1)
            )
            assert -price <= ops.most_to_gain(plan, batch) + 1e-6
            ops.apply_insert(plan, job, batch, position)
            assert ops.trial_change(plan) >= bound - 1e-6
        ops.undo_trial(plan)


def test_trials_must_be_opened_once_and_closed_once():
    plan = plan_of(schedule_with_rules(1, 5))
    for helper in (ops.undo_trial, ops.keep_trial, ops.trial_change):
        with pytest.raises(ValueError, match="no trial is open"):
            helper(plan)
    ops.begin_trial(plan)
    with pytest.raises(ValueError, match="already open"):
        ops.begin_trial(plan)
    start = ops.get_batches(plan)
    ops.clear(plan)
    assert ops.get_batches(plan) == [] and len(ops.unplaced(plan)) == 5
    ops.open_last_batch(plan, 3, -1)
    ops.undo_trial(plan)
    assert ops.get_batches(plan) == start
