"""Copies of a schedule. A snapshot is an array: the instance's stamp, and then a tour."""

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from pm_scheduling.operators.toolkit.helpers import plain_helper
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.state.effort import charge, charge_applying
from pm_scheduling.problems.state.incumbent import report_if_best
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.rules import type_count
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import NEW_MACHINE

Snapshot = NDArray[np.int64]
_DAMAGED = "this is not a snapshot, or it has been changed"


@kernel
def _length(plan: Plan) -> int:
    return len(plan.jobs) - plan.status.unplaced + max(plan.status.n_batches, 1) + 1


@kernel
def _write(plan: Plan, saved: Snapshot) -> None:
    store(plan, plan.tour)
    saved[0] = plan.terms.stamp
    for s in range(len(saved) - 1):
        saved[s + 1] = plan.tour[s]


@inlined
def _has_each_job_at_most_once(plan: Plan, saved: Snapshot) -> bool:
    is_seen = plan.spare
    for job in range(len(plan.jobs)):
        is_seen[job] = False
    for s in range(1, len(saved)):
        if saved[s] > 0:
            if saved[s] >= len(plan.jobs) or is_seen[saved[s]]:
                return False
            is_seen[saved[s]] = True
    return True


@inlined
def _has_valid_markers(plan: Plan, saved: Snapshot) -> bool:
    """Say whether the batches have types and machines that exist, and are empty only where they may be."""
    if not (saved[1] == 0 or saved[1] <= NEW_MACHINE) or saved[len(saved) - 1] != 0:
        return False
    machine = -1
    n_batches = 0
    has_wrong_empty = False
    for s in range(1, len(saved) - 1):
        entry = saved[s]
        if entry > 0:
            continue
        n_batches += 1
        if s == 1 or entry <= NEW_MACHINE:
            stated = machine + 1 if plan.terms.identical_machines else max(NEW_MACHINE - entry, 0)
            if not machine < stated < len(plan.machines):
                return False
            machine = stated
        elif not 0 <= -1 - entry < type_count(plan):
            return False
        following = saved[s + 1]
        if following <= 0:
            has_wrong_empty |= following == 0 or following <= NEW_MACHINE or not plan.terms.allows_empty
    n_placed = len(saved) - 2 - n_batches
    is_whole = 0 < n_placed == len(plan.jobs) - 1
    return n_batches <= plan.terms.most_batches and not (is_whole and has_wrong_empty)


@kernel
def _restore(plan: Plan, saved: Snapshot, is_move: bool) -> None:
    if len(saved) < 3:
        raise ValueError(_DAMAGED)
    if saved[0] != plan.terms.stamp:
        raise ValueError("the snapshot belongs to another instance")
    if not (_has_each_job_at_most_once(plan, saved) and _has_valid_markers(plan, saved)):
        raise ValueError(_DAMAGED)
    for s in range(len(saved) - 1):
        plan.tour[s] = max(saved[s + 1], NEW_MACHINE - len(plan.machines))
    if is_move:
        charge_applying(plan)
        plan.budget.has_moved |= not plan.trial.is_open
    else:
        charge(plan, 1)
    load(plan, plan.tour)
    report_if_best(plan)


def _as_snapshot(saved: Snapshot) -> Snapshot:
    if not isinstance(saved, np.ndarray) or saved.dtype != np.int64 or saved.ndim != 1:
        raise ValueError(f"expected what snapshot(plan) returns, not {type(saved).__name__}")
    return saved.copy()


overload(_as_snapshot, strict=False)(lambda _: lambda saved: saved)


@plain_helper
def snapshot(plan: Plan) -> Snapshot:
    """Return a record of the schedule, whole or partial, for `restore`."""
    saved = np.empty(_length(plan), np.int64)
    _write(plan, saved)
    return saved


@plain_helper
def restore(plan: Plan, snapshot: Snapshot) -> None:
    """Go back to a snapshot of any plan of this instance. This counts as one evaluation."""
    _restore(plan, _as_snapshot(snapshot), False)


@plain_helper
def apply_snapshot(plan: Plan, snapshot: Snapshot) -> None:
    """Go to a snapshot that was taken during a trial. It is counted as any move is, and so not a second time."""
    _restore(plan, _as_snapshot(snapshot), True)
