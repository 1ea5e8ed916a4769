"""What a pickled run keeps for any later version: its best tour, its trace and its operators' statistics.

Its working state is in the pickle too. The code that wrote it resumes exactly. Any other starts from the tour.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

from pm_scheduling.problems.state.pickling import layout_stamp
from pm_scheduling.problems.state.plan import Ints


class Checkpoint(NamedTuple):
    stamp: str
    tour: Ints
    trace: list[tuple[float, int, float]]
    statistics: list[dict[str, Any]]


# Each may give the state of a run that has no checkpoint one.
UPGRADES: list[Callable[[dict[str, Any]], None]] = []


def checkpoint_of(search: Any) -> Checkpoint:
    incumbent = search._plan.incumbent
    statistics = [asdict(runner.statistics) for runner in search._runners]
    return Checkpoint(layout_stamp(), incumbent.best_tour, incumbent.trace, statistics)


def resume(search: Any, state: dict[str, Any]) -> None:
    for upgrade in UPGRADES:
        upgrade(state)
    checkpoint = state.pop("_checkpoint", None)
    vars(search).update(state)
    if checkpoint is not None and checkpoint.stamp != layout_stamp():
        unstarted = vars(search).get("_unstarted")
        search._begin_from(checkpoint.tour)
        search._plan.incumbent.trace = list(checkpoint.trace)
        if type(search)._search.__qualname__ == "Search._search":  # a user's `start` is called once
            search._unstarted = unstarted
        for runner, saved in zip(search._runners, checkpoint.statistics, strict=False):
            if saved["operator"] == runner.statistics.operator:
                vars(runner.statistics).update(saved)
