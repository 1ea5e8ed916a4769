"""Simulated annealing whose every move takes a few jobs out and puts them back."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pm_scheduling.operators.advanced.furnace import Furnace
from pm_scheduling.operators.advanced.lanes import lay_out
from pm_scheduling.operators.advanced.rebuilding import HEAT, ROUND, rebuild
from pm_scheduling.operators.advanced.ruining import Pile
from pm_scheduling.operators.advanced.window import WINDOW
from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.meter import is_spent, uniform
from pm_scheduling.operators.toolkit.queries import n_jobs
from pm_scheduling.problems.plan import Plan
from pm_scheduling.problems.validation import MOST_COUNT, number, whole_number

_COOLING = 0.35  # the last temperature over the first; colder than that, nothing moves
_OVERFULL = (1.7, 0.6)  # lanes, at the start and at the end; more are more fluid, but seldom all fit at once
_LEEWAY = 0.2  # in average setups
_STEEPNESS = 4.0  # the fine doubles at a quarter of an average job
_SKIP = 0.008


@dataclass(frozen=True)
class RuinAndRecreate(KernelOperator):
    """Take out short strings of jobs and put each job back in its cheapest place, again and again, while cooling.

    Batches may overflow at a fine that adapts. Now and then it also changes types, or swaps two batches. It ends on
    the best feasible schedule seen. All its prices follow from what a unit of time is worth in the schedule.

    sweeps: iterations for each job.
    temperature: the first one, in units of what a typical job's length and setups are worth.
    thrift: the price on setup time, as a share of its worth. It is all that packs the jobs that are never late.
    removals: the most jobs taken out at once.
    window: as for `Anneal`.
    """

    sweeps: int = 500
    temperature: float = 0.12
    thrift: float = 0.4
    removals: int = 9
    window: int = WINDOW
    is_random: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, least=1, most=MOST_COUNT)
        whole_number("removals", self.removals, least=2, most=MOST_COUNT)
        whole_number("window", self.window, least=2)
        number("temperature", self.temperature, above=0)
        number("thrift", self.thrift, least=0)

    def _state(self, plan: Plan) -> Furnace:
        return Furnace(HEAT)

    def _advance(self, plan: Plan, furnace: Furnace) -> bool:
        if furnace.is_cold:
            if is_spent(plan) or n_jobs(plan) < 2:
                return _load_only(plan, furnace)
            furnace.fill(plan, self.window)
            self._reheat(furnace)
        lanes, yard, pile = furnace.work
        finished = rebuild(lanes, yard, furnace.heat, furnace.neighbours, pile, furnace.part, furnace.best)
        if finished:
            furnace.pour(plan)
        return finished

    def _reheat(self, furnace: Furnace) -> None:
        part, heat, scale = furnace.part, furnace.heat[0], furnace.scale
        lanes, yard = lay_out(part)
        furnace.work = lanes, yard, _new_pile(part)
        # Less than in proportion to the late weight, since not all of it waits on each batch.
        worth = max(scale.rate * (furnace.worth / scale.rate / 3) ** 0.8, furnace.later_weight / 3)
        rounds = math.ceil(self.sweeps * n_jobs(part) / ROUND) + 1
        heat["rounds_left"], heat["steps_left"], heat["most"] = rounds, 0, self.removals
        heat["temperature"] = self.temperature * worth * (scale.length + 3 * scale.setup) / 2
        heat["cooling"] = _COOLING ** (1 / rounds)
        heat["overfull"], heat["tightening"] = _OVERFULL[0], (_OVERFULL[1] / _OVERFULL[0]) ** (1 / rounds)
        # With setups, a tight batch is hard to rebuild. So overflow must cost more, and new types pay less often.
        sequenced = min(3 * scale.setup / scale.length, 1.0)
        heat["least_fine"], heat["restructuring"] = (0.5 + 0.8 * sequenced) * worth, 0.05 - 0.035 * sequenced
        yard.lanes["fine"] = 3.3 * worth
        prices = yard.prices[0]
        prices["end"], prices["load"] = furnace.end_price, furnace.end_price + self.thrift * worth
        prices["record"] += furnace.end_price * lanes.batches["load"][0]
        prices["leeway"], prices["steepness"], prices["skip"] = _LEEWAY * scale.setup, _STEEPNESS / scale.length, _SKIP


def _new_pile(plan: Plan) -> Pile:
    return Pile(np.zeros(len(plan.jobs), np.int32), np.zeros(len(plan.jobs)))


def _load_only(plan: Plan, furnace: Furnace) -> bool:
    """There is nothing to do but load the kernels."""
    uniform(plan)
    rebuild(*lay_out(plan), furnace.heat, np.zeros((1, 0), np.int32), _new_pile(plan), plan, plan.tour)
    return not is_spent(plan)
