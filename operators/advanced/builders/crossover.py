"""Crossing two schedules batch by batch."""

import numpy as np

from pm_scheduling.operators.pricing.placing import drop_empty, unload_overfull
from pm_scheduling.operators.toolkit.budget import should_stop
from pm_scheduling.operators.toolkit.lists import get_batches
from pm_scheduling.operators.toolkit.removal import insert_best, unplaced
from pm_scheduling.operators.toolkit.snapshots import restore, snapshot
from pm_scheduling.problems.encodings.markers import tour_from
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.timing import load_partial


def hand_on_batches(plan: Plan, other: Plan, rng: np.random.Generator) -> None:
    """A run of the other parent's batches replaces those at the same places. With one batch, a run of its jobs does."""
    mine, theirs, parent = get_batches(plan), get_batches(other), snapshot(plan)
    if not mine:
        return
    single = len(mine) == len(theirs) == 1
    if single:
        mine, theirs = ([(type_, [job]) for job in jobs] for type_, jobs in (*mine, *theirs))
    count = min(len(mine), len(theirs))
    length = 1 + int(rng.integers(max(count // 2, 1)))
    first = int(rng.integers(count - length + 1))
    handed = {job for _, jobs in theirs[first : first + length] for job in jobs}
    child = [(type_, [job for job in jobs if job not in handed]) for type_, jobs in mine]
    child[first : first + length] = theirs[first : first + length]
    load_partial(plan, tour_from([(-1, [job for _, jobs in child for job in jobs])] if single else child))
    if len(unplaced(plan)) == 0:
        drop_empty(plan)
    unload_overfull(plan)
    for job in rng.permutation(unplaced(plan)):
        if should_stop(plan):
            restore(plan, parent)
            return
        insert_best(plan, job)
