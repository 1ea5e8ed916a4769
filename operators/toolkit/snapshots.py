"""Undo. A snapshot is an array: the instance's stamp, and then a tour."""

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.toolkit.arguments import helper
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import MACHINE, Plan, most_batches
from pm_scheduling.problems.state.timing import load_partial, store

Snapshot = NDArray[np.int64]
_DAMAGED = "this is not a snapshot, or it has been changed"


@kernel
def _write(plan: Plan, saved: Snapshot) -> None:
    store(plan, plan.tour)
    saved[0] = plan.terms[0].stamp
    for s in range(len(saved) - 1):
        saved[s + 1] = plan.tour[s]


@inlined
def _is_tour(plan: Plan, saved: Snapshot) -> bool:
    n, seen, markers, machines, empties = len(plan.jobs) - 1, plan.spare, 0, 1, 0
    for job in range(n + 1):
        seen[job] = 0
    for s in range(2, len(saved) - 1):
        entry = saved[s]
        if entry == 0 or not (2 - len(plan.types) <= entry <= n or entry == MACHINE) or (entry > 0 and seen[entry]):
            return False
        seen[max(entry, 0)] = 1
        markers, machines = markers + (entry < 0), machines + (entry == MACHINE)
        empties += entry < 0 and saved[s - 1] <= 0 and (entry == MACHINE or not plan.terms[0].allows_empty)
    whole = n > 0 and len(saved) - 3 - markers == n
    has_room = markers < most_batches(plan) and machines <= plan.terms[0].machines
    return saved[1] == saved[-1] == 0 and has_room and not (whole and (empties or saved[-2] < 0))


@kernel
def _restore(plan: Plan, saved: Snapshot) -> None:
    if len(saved) < 3:
        raise ValueError(_DAMAGED)
    if saved[0] != plan.terms[0].stamp:
        raise ValueError("the snapshot belongs to another instance")
    if not _is_tour(plan, saved):
        raise ValueError(_DAMAGED)
    for s in range(len(saved) - 1):
        plan.tour[s] = saved[s + 1]
    charge(plan, 1)
    load_partial(plan, plan.tour)
    update_incumbent(plan)


def _as_snapshot(saved: Snapshot) -> Snapshot:
    if not isinstance(saved, np.ndarray) or saved.dtype != np.int64 or saved.ndim != 1:
        raise ValueError(f"expected what snapshot(plan) returns, not {type(saved).__name__}")
    return np.array(saved)


overload(_as_snapshot, strict=False)(lambda _: lambda saved: saved)


@helper
def snapshot(plan: Plan) -> Snapshot:
    """A record of the schedule, whole or partial, for `restore`."""
    status = plan.status[0]
    saved = np.zeros(len(plan.jobs) - status["unplaced"] + max(status["n_batches"], 1) + 1, np.int64)
    _write(plan, saved)
    return saved


@helper
def restore(plan: Plan, snapshot: Snapshot) -> None:
    """Go back to a snapshot of any plan of this instance. This counts as one evaluation."""
    _restore(plan, _as_snapshot(snapshot))
