"""Crossing two schedules batch by batch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.subproblems.completing import insert_in_turn
from pm_scheduling.operators.pricing.placing import unload_overfull
from pm_scheduling.operators.pricing.tidying import drop_needless_empty
from pm_scheduling.operators.toolkit.lists import get_batches
from pm_scheduling.operators.toolkit.removal import unplaced
from pm_scheduling.operators.toolkit.snapshots import restore, snapshot
from pm_scheduling.problems.encodings.decoding import Permutations
from pm_scheduling.problems.encodings.filling import fill, order_by_time
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import tour_from
from pm_scheduling.problems.state.values import violation_of


def hand_on_batches(plan: Plan, other: Plan, rng: np.random.Generator) -> None:
    """A run of the other parent's batches replaces those at the same places. With one batch, a run of its jobs does."""
    mine = get_batches(plan)
    theirs = get_batches(other)
    parent = snapshot(plan)
    if not mine:
        return
    if plan.instance.machines > 1 or plan.instance.allows_empty_batches:  # the same places are not the same times
        return _hand_on_jobs(plan, other, rng)
    single = len(mine) == len(theirs) == 1
    if single:
        mine, theirs = ([(type_, [job]) for job in jobs] for type_, jobs in (*mine, *theirs))
    count = min(len(mine), len(theirs))
    length = 1 + int(rng.integers(max(count // 2, 1)))
    first = int(rng.integers(count - length + 1))
    handed = {job for _, jobs in theirs[first : first + length] for job in jobs}
    child = [(type_, [job for job in jobs if job not in handed]) for type_, jobs in mine]
    child[first : first + length] = theirs[first : first + length]
    plan.status["forced"] = True  # the other parent's types may cost more
    load(plan, tour_from([(-1, [job for _, jobs in child for job in jobs])] if single else child))
    if len(unplaced(plan)) == 0:
        drop_needless_empty(plan)
    if plan.status["overfull"]:
        unload_overfull(plan)
    if not insert_in_turn(plan, rng.permutation(unplaced(plan))):
        restore(plan, parent)


def order_crossover(first: NDArray[Any], second: NDArray[Any], rng: np.random.Generator) -> Permutations:
    """A stretch of the first order stays in place, and the other jobs fill in as the second has them."""
    start, stop = np.sort(rng.integers(len(first) + 1, size=2))
    taken = np.zeros(len(first) + 1, bool)
    taken[first[start:stop]] = True
    rest = second[~taken[second]]
    return np.concatenate([rest[:start], first[start:stop], rest[start:]], dtype=np.int64)


def _hand_on_jobs(plan: Plan, other: Plan, rng: np.random.Generator) -> None:
    parent = snapshot(plan)
    excess = violation_of(plan)
    fill(plan, order_crossover(order_by_time(other), order_by_time(plan), rng), plan.tour)
    load(plan, plan.tour)
    if violation_of(plan) > excess:
        restore(plan, parent)
