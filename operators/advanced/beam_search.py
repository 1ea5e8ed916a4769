"""Rebuilding batches by a beam search that looks ahead with prices."""

import functools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pm_scheduling.operators.advanced.beam import MOST_JOBS, Beam
from pm_scheduling.operators.advanced.berths import Course
from pm_scheduling.operators.advanced.forecast import Forecast
from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.meter import is_spent, uniform, witness
from pm_scheduling.operators.toolkit.queries import n_batches, n_jobs, n_types
from pm_scheduling.problems.instance import Instance
from pm_scheduling.problems.maintenance import Maintenance
from pm_scheduling.problems.plan import Plan, fork, new_plan, new_tour
from pm_scheduling.problems.soundness import first_overfull
from pm_scheduling.problems.timing import load, objective_of, store
from pm_scheduling.problems.validation import number, whole_number

_WIDEST = 60_000  # about 100 MB
_WINDOW = 60  # jobs, when there are too many to rebuild at once
_SETTLED = 0.35  # share of a rebuilt stretch that stays when the rest is rebuilt again
_SETTLED_IN_WINDOW = 0.7
_FEWEST = 20  # jobs worth another forecast
_PICKS = 3  # of scattered batches, where there are no setups
_SPREAD = 1.5  # each forecast's temperature is up to this factor off, so that no two calls are alike


class _Dive:
    """What a call remembers. It works on a copy, which may get worse on the way."""

    def __init__(self) -> None:
        self.calls, self.owed, self.picks = 0, 0, 0
        self.copy: Plan | None = None
        self.first = 0  # batch of the next stretch
        self.task: Forecast | Beam | None = None


@dataclass(frozen=True)
class BeamSearch(KernelOperator):
    """Build the schedule anew, job by job and types included, keeping the `width` most promising partial schedules.

    The promise comes from prices on the jobs, fitted so that a relaxed schedule holds each job once. The prices
    suit the end of the schedule least, so ever shorter ends are priced and built again. Above 250 jobs it moves
    through the schedule in windows. The plan changes only for the better. Without maintenance it does nothing.

    temperature: of the relaxed schedule, in what an average job's time is worth.
    growth: each later call in a run is this many times wider, up to 60,000.
    """

    width: int = 300
    temperature: float = 0.025
    growth: float = 2.0
    is_random: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole_number("width", self.width, least=1, most=_WIDEST)
        number("temperature", self.temperature, above=0)
        number("growth", self.growth, least=1)

    def _state(self, plan: Plan) -> _Dive:
        return _Dive()

    def _advance(self, plan: Plan, dive: _Dive) -> bool:
        _load_kernels()
        with np.errstate(all="ignore"):  # a forecast checks its own numbers, and gives up on wild ones
            while _pay(plan, dive):
                if dive.copy is None:
                    dive.copy, dive.first, dive.picks = _copy_of(plan), 0, 0 if plan.setup.any() else _PICKS
                if dive.task is not None:
                    self._work(plan, dive.copy, dive)
                elif free := _next_batches(dive.copy, dive):
                    coolness = self.temperature * _SPREAD ** (2 * uniform(plan) - 1)
                    dive.task, dive.owed = Forecast(Course(dive.copy, free), coolness), 50_000
                else:
                    dive.copy, dive.calls = None, dive.calls + 1
                    return True
        return False

    def _work(self, plan: Plan, copy: Plan, dive: _Dive) -> None:
        task = dive.task
        if isinstance(task, Beam) and task.is_done:
            dive.task = None
            if task.rebuilt is not None:
                _adopt(plan, copy, task.forecast.course.pasted(task.rebuilt))
        elif isinstance(task, Forecast) and task.has_failed:
            dive.task = None
        elif isinstance(task, Forecast) and task.is_ready:
            width = int(min(self.width * np.float64(self.growth) ** dive.calls, _WIDEST))
            # A worse start, which is new, often ends better than another try at the old one.
            dive.task = Beam(task, width, np.inf if len(task.course.free) == n_batches(copy) else task.course.cost)
        elif task is not None:
            dive.owed = task.step()


def _pay(plan: Plan, dive: _Dive) -> bool:
    """Steps are large, so each is charged as far as the meter allows, and nothing comes of it until it is paid for."""
    meter = plan.meter[0]
    paid = max(int(min(dive.owed, meter["priced_limit"] - meter["priced"], meter["work_limit"] - meter["work"])), 0)
    meter["priced"], meter["work"], dive.owed = meter["priced"] + paid, meter["work"] + paid, dive.owed - paid
    return not is_spent(plan)


def _copy_of(plan: Plan) -> Plan:
    copy = fork(plan)
    store(plan, copy.tour)
    load(copy, copy.tour)
    return copy


def _next_batches(plan: Plan, dive: _Dive) -> list[int]:
    """Those to rebuild next, or none when the call is over."""
    count = n_batches(plan) if n_types(plan) else 0
    sizes = plan.batches["stop"][:count] - plan.batches["first"][:count]
    while dive.first < count:
        first, held = dive.first, sizes[dive.first :].cumsum()
        if held[-1] <= MOST_JOBS:
            dive.first += max(round(_SETTLED * len(held)), 1)
            if first == 0 or held[-1] >= _FEWEST:
                return list(range(first, count))
        else:
            length = int(np.searchsorted(held, _WINDOW)) + 1
            dive.first += max(round(_SETTLED_IN_WINDOW * length), 1)
            if held[length - 1] <= MOST_JOBS:
                return list(range(first, first + length))
    if dive.picks and count > 4 and n_jobs(plan) <= MOST_JOBS:  # the last batches, and some of the others
        dive.picks -= 1
        share = 0.15 + 0.2 * uniform(plan)
        end = count - max(round(share * count), 2)
        return [b for b in range(count) if b >= end or uniform(plan) < 2.5 * share * (b + 1) / end]
    return []


def _adopt(plan: Plan, copy: Plan, tour: np.ndarray) -> None:
    before = new_tour(copy)
    store(copy, before)
    value = load(copy, tour)
    if first_overfull(copy) >= 0:  # by rounding
        load(copy, before)
    elif value < objective_of(plan) - plan.status["noise"][0]:
        load(plan, tour)
        witness(plan)


@functools.cache
def _load_kernels() -> None:
    """By a search on three jobs, so that no run has to wait for them."""
    plan = new_plan(Instance([1, 2, 2], [1, 1, 1], setup=1 - np.eye(4), maintenance=[Maintenance("M", 1, 6)]))
    load(plan, np.array([0, 1, -1, 2, -1, 3, 0], np.int32))
    forecast = Forecast(Course(plan, [0, 1, 2]), 0.2)
    while not forecast.is_ready:
        forecast.step()
    beam = Beam(forecast, 2, np.inf)
    while not beam.is_done:
        beam.step()
    first_overfull(plan)
    uniform(plan)
