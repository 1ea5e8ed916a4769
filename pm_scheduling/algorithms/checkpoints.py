"""What a pickled run keeps for any later version: its best tour, its trace and its operators' statistics.

Its working state is in the pickle too. The code that wrote it resumes exactly. Any other starts from the tour.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

from pm_scheduling.problems.jit.fingerprints import is_users
from pm_scheduling.problems.state.pickling import layout_stamp
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.timing import load


class Checkpoint(NamedTuple):
    stamp: str
    tour: Ints
    trace: list[tuple[float, int, float]]
    statistics: list[dict[str, Any]]
    front: tuple[Ints, ...] = ()  # tours


# Each may give the state of a run that has no checkpoint one.
UPGRADES: list[Callable[[dict[str, Any]], None]] = []


def checkpoint_of(search: Any) -> Checkpoint:
    incumbent = search._plan.incumbent
    statistics = [asdict(runner.statistics) for runner in search._registry.runners]
    points = [] if incumbent.front is None else incumbent.front.points
    front = tuple(point.tour for point in points)
    return Checkpoint(layout_stamp(), incumbent.best_tour, incumbent.trace, statistics, front)


def resume(search: Any, state: dict[str, Any]) -> None:
    for upgrade in UPGRADES:
        upgrade(state)
    checkpoint = state.pop("_checkpoint", None)
    vars(search).update(state)
    if checkpoint is not None and checkpoint.stamp != layout_stamp():
        _begin_again(search, checkpoint)


def _begin_again(search: Any, checkpoint: Checkpoint) -> None:
    """Our own algorithms start afresh from the tour. A user's `start` is called only once in a run."""
    was_started = vars(search).pop("_was_started", None) or getattr(vars(search).get("_stepper"), "is_started", False)
    search._begin_from(checkpoint.tour)
    incumbent = search._plan.incumbent
    incumbent.trace = list(checkpoint.trace)
    for tour in checkpoint.front:
        load(incumbent.judge, tour)
        incumbent.offer_to_front(incumbent.judge)
    search._stepper.is_started = bool(was_started) and is_users(type(search).start)
    search._registry.inherit(checkpoint.statistics)
