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


@dataclass(frozen=True)
class RuinAndRecreate(KernelOperator):
    sweeps: int = 1000
    temperature: float = 0.3
    thrift: float = 0.5
    removals: int = 10
    window: int = WINDOW
    x: tuple = ()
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
                return load_only(plan, furnace)
            furnace.fill(plan, self.window)
            self._reheat(furnace)
        lanes, yard, pile = furnace.work
        finished = rebuild(lanes, yard, furnace.heat, furnace.neighbours, pile, furnace.part, furnace.best)
        if finished:
            furnace.pour(plan)
        return finished

    def _reheat(self, furnace: Furnace) -> None:
        x = dict(self.x).get
        part, heat, scale = furnace.part, furnace.heat[0], furnace.scale
        lanes, yard = lay_out(part)
        furnace.work = lanes, yard, _new_pile(part)
        stretch = min(x("grow", 1) ** (furnace.calls - 1), x("cap", 1000))
        rounds = math.ceil(self.sweeps * stretch * n_jobs(part) / ROUND) + 1
        heat["rounds_left"], heat["steps_left"] = rounds, 0
        heat["temperature"] = (
            self.temperature
            * scale.cost
            * x("spread", 1) ** (uniform(part) - 0.5)
            * (furnace.waiting / scale.rate / 10) ** x("late", 0)
        )
        heat["cooling"] = x("t1", 0.4) ** (1 / rounds)
        heat["overfull"], heat["tightening"] = x("q0", 2.5), (x("q1", 0.5) / x("q0", 2.5)) ** (1 / rounds)
        heat["adaptation"], heat["least_fine"] = x("rate", 0.1), x("fmin", 3) * scale.rate
        heat["sharing"] = x("share", 0.7)
        heat["most"], heat["string"] = self.removals, round(x("L", 3))
        heat["guided"], heat["far"], heat["reach"] = x("pn", 0.4), x("pfar", 0.2), x("loc", 3)
        heat["restructuring"], heat["reordering"] = x("pty", 0.05), x("pbm", 0.4)
        yard.lanes["fine"] = x("f0", 2) * furnace.waiting
        prices = yard.prices[0]
        prices["end"], prices["load"] = furnace.end_price, furnace.end_price + self.thrift * scale.rate
        prices["leeway"], heat["slack"] = x("room", 0.4) * scale.setup, x("sl", 2) * (scale.setup > 0)
        prices["record"] += furnace.end_price * lanes.batches["load"][0]
        prices["steepness"], prices["skip"] = x("steep", 5) / scale.length, x("blink", 0.015)


def _new_pile(plan: Plan) -> Pile:
    return Pile(np.zeros(len(plan.jobs), np.int32), np.zeros(len(plan.jobs)))


def load_only(plan: Plan, furnace: Furnace) -> bool:
    """There is nothing to do but load the kernels."""
    uniform(plan)
    rebuild(*lay_out(plan), furnace.heat, np.zeros((1, 0), np.int32), _new_pile(plan), plan, plan.tour)
    return not is_spent(plan)
