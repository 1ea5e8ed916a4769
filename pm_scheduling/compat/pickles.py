"""Runs that earlier releases pickled. They go on from their best schedules, and their working state is dropped."""

import importlib
import threading
from typing import Any

import numpy as np

import pm_scheduling
from pm_scheduling.algorithms import checkpoints
from pm_scheduling.operators.advanced.builders.crossover import hand_on_batches
from pm_scheduling.problems.state.pickling import rebuild
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.tours import tour_from


class Dropped:
    """Stands for any class of working state."""

    def __new__(cls, *_: Any, **__: Any) -> "Dropped":
        return super().__new__(cls)

    def __init__(self, *_: Any) -> None:
        pass


class _Unpickled(threading.local):
    def __init__(self) -> None:
        self.plans: list[Any] = []


_unpickled = _Unpickled()


class FormerPlan:
    """A plan did not know its instance. It becomes a Plan again once its run has been read."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "batches" not in state:  # a copy of one that was not whole, and so stayed as it is
            vars(self).update(state)
            return
        batches = state["batches"][: state["status"]["n_batches"][0]]
        jobs = state["slots"]["job"]
        self.tour = tour_from(
            [(int(batch["kind"]), jobs[batch["first"] : batch["stop"]].tolist()) for batch in batches]
        )
        self.stamp = state["terms"]["stamp"][0]
        self.ledger = state["ledger"]
        self.is_whole = not state["status"]["foreign"][0] and (self.tour > 0).sum() == len(state["jobs"]) - 1
        _unpickled.plans.append(self)


_REPLACED = {"Plan": FormerPlan, "hand_on_batches": hand_on_batches}


def former(name: str) -> Any:
    """What a name in a module of an earlier release stands for."""
    if name.startswith("__"):
        raise AttributeError(name)
    if name in _REPLACED:
        return _REPLACED[name]
    for package in (pm_scheduling, pm_scheduling.operators):
        if name in package.__all__:
            return getattr(package, name)
    return Dropped


def _upgrade(state: dict[str, Any]) -> None:
    """Give the state of a run from an earlier release a checkpoint, and rebuild the plans that it holds."""
    if "_runners" in state and "_registry" not in state:  # up to 0.3.0
        del state["_runners"]
        state["_was_started"] = not state.pop("_unstarted", True)
    if "billed" in state and "_plan" not in state:  # 0.1.0
        del state["plan"], state["best"], state["goal"]
        del state["runners"]
        tour = state.pop("best_tour")
        trace = state.pop("trace")
    elif isinstance(state.get("_plan"), FormerPlan):
        tour = state["_plan"].ledger.best_tour
        trace = state["_plan"].ledger.trace
    else:
        return
    state["_checkpoint"] = checkpoints.Checkpoint("", np.array(tour), trace, [])
    instance = state["problem"].instance
    while _unpickled.plans:  # a user's Search may keep some
        plan = _unpickled.plans.pop()
        if plan.is_whole and plan.stamp == int(instance.fingerprint[:15], 16):
            tour = plan.tour
            plan.__dict__ = {}
            plan.__class__ = Plan
            rebuild(plan, instance, tour)


# Classes of working state that are no longer in these modules.
_FORMER_CLASSES = {
    "algorithms.portfolio": ("Parameters", "Shape"),
    "operators.adapters.wrappers": ("Errand",),
    "operators.advanced.beam": ("Beam", "Guide"),
    "operators.advanced.beam.beam_search": ("_Call",),
    "operators.advanced.beam.labels": ("Guide",),
    "operators.advanced.builders.dispatch": ("Workspace",),
}


def _stand_in_for_former_classes() -> None:
    for module, names in _FORMER_CLASSES.items():
        for name in names:
            setattr(importlib.import_module(f"pm_scheduling.{module}"), name, Dropped)


checkpoints.UPGRADES.append(_upgrade)
_stand_in_for_former_classes()
