"""A plan in a pickle: its instance and tour, which any version can read, and its arrays, which only this one can."""

import copyreg
from typing import Any

import numpy as np

from pm_scheduling.problems.jit.caching import source_digest
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.plan import MACHINE, NEW, Ints, Plan, new_plan
from pm_scheduling.problems.state.timing import load_partial


def layout_stamp() -> str:
    """Working state is read back only by the very code that wrote it."""
    return source_digest("problems", "operators", "algorithms")[:16]


def tour_in(jobs: Ints, first: Ints, stop: Ints, types: Ints) -> Ints:
    """From the jobs in a plan's slots and its batches, without a kernel: a plan may be pickled in any state."""
    entries = [
        entry
        for f, s, type_ in zip(first, stop, types, strict=True)
        for entry in (MACHINE if type_ == NEW else -1 - type_, *jobs[f:s].tolist())
    ]
    return np.array([0, *entries[1:], 0], np.int32)


def rebuild(plan: Plan, instance: Instance, tour: Ints | None) -> None:
    plan.__setstate__(new_plan(instance).__getstate__())
    if tour is not None:
        load_partial(plan, np.array(tour))


def _reduce(plan: Plan) -> Any:
    batches = plan.batches[: plan.status["n_batches"][0]]
    tour = tour_in(plan.slots["job"], batches["first"], batches["stop"], batches["type"])
    state = plan.instance, None if plan.status["foreign"][0] else tour, layout_stamp(), plan.__getstate__()
    return object.__new__, (Plan,), state, None, None, _restore


def _restore(plan: Plan, state: tuple[Instance, Ints | None, str, dict[str, Any]]) -> None:
    instance, tour, stamp, fields = state
    if stamp == layout_stamp():
        plan.__setstate__(fields)
    else:
        rebuild(plan, instance, tour)


copyreg.pickle(Plan, _reduce)
