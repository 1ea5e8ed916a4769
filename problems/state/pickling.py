"""A plan in a pickle: its instance and tour, which any version can read, and its arrays, which only this one can."""

import copyreg
from typing import Any

import numpy as np

from pm_scheduling.problems.jit.caching import source_digest
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.plan import Plan, new_plan
from pm_scheduling.problems.state.records import NEW, Ints
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import NEW_MACHINE


def layout_stamp() -> str:
    """Return a digest of our search code. Working state is read back only by the very code that wrote it."""
    return source_digest("problems", "operators", "algorithms")[:16]


def rebuild(plan: Plan, instance: Instance, tour: Ints | None) -> None:
    """Make a blank object into a plan that holds this tour, or nothing."""
    plan.__setstate__(new_plan(instance).__getstate__())
    if tour is not None:
        load(plan, np.array(tour))


def _tour_in(plan: Plan) -> Ints:
    """Return a plan's tour without the help of a kernel, since a plan may be pickled in any state."""
    entries = []
    for machine, type_, first, stop in plan.batches[["machine", "type", "first", "stop"]][: plan.status["n_batches"]]:
        entries.append(NEW_MACHINE - machine if type_ == NEW else -1 - type_)
        entries += plan.slots["job"][first:stop].tolist()
    return np.array([*(entries or [0]), 0], np.int32)


def _reduce(plan: Plan) -> Any:
    tour = None if plan.status["foreign"] else _tour_in(plan)
    state = (plan.instance, tour, layout_stamp(), plan.__getstate__())
    return object.__new__, (Plan,), state, None, None, _restore


def _restore(plan: Plan, state: tuple[Instance, Ints | None, str, dict[str, Any]]) -> None:
    instance, tour, stamp, fields = state
    if stamp == layout_stamp():
        plan.__setstate__(fields)
    else:
        rebuild(plan, instance, tour)


copyreg.pickle(Plan, _reduce)
