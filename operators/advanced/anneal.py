"""A short simulated annealing run in which batches may overflow for a while."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pm_scheduling.operators.advanced.cooling import ROUND, cool
from pm_scheduling.operators.advanced.furnace import Furnace
from pm_scheduling.operators.advanced.proposals import HEAT
from pm_scheduling.operators.advanced.window import WINDOW
from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.meter import is_spent, uniform
from pm_scheduling.operators.toolkit.queries import n_batches, n_jobs, n_types
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.plan import Plan
from pm_scheduling.problems.validation import MOST_COUNT, number, whole_number

_PROHIBITIVE = 1e100
_Furnace = Furnace  # its name in pickles from 0.1.0


@dataclass(frozen=True)
class Anneal(KernelOperator):
    """Reheat and cool, and end on the best feasible schedule seen.

    It moves and swaps blocks of jobs, and retypes, opens, merges and reorders batches.

    sweeps: proposals for each job in the shortest calls. Calls are longer with more batches or without
        setups, and now and then 6 or 36 times as long.
    temperature: the range that the shortest calls draw their first temperature from; longer ones start
        hotter. The unit is the tardiness of an average job that is late by an average processing time.
    thrift: how hard setup time is held down even where it makes no job late.
    overflow: whether batches may overflow, at a fine, along the way.
    haste: aim at due dates that are earlier by this share of the total processing time. That rewards
        tight batches that gain little by themselves. With 0, the result is never worse than the start.
    window: schedules of more than twice this many jobs are annealed one random stretch at a time.
    """

    sweeps: int = 50
    temperature: tuple[float, float] = (0.01, 0.25)
    thrift: float = 1.2
    overflow: bool = True
    haste: float = 0.0
    window: int = WINDOW
    is_random: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, least=1, most=MOST_COUNT)
        whole_number("window", self.window, least=2)
        number("thrift", self.thrift, least=0)
        number("haste", self.haste, least=0)
        if not isinstance(self.temperature, tuple | list) or len(self.temperature) != 2:
            raise InputError(f"temperature must be a (low, high) pair, not {self.temperature!r}")
        low = number("the low temperature", self.temperature[0], above=0)
        number("the high temperature", self.temperature[1], least=low)

    @property
    def may_worsen(self) -> bool:  # type: ignore[override]
        return self.haste > 0

    @property
    def name(self) -> str:
        return f"{type(self).__name__} in haste" if self.haste else type(self).__name__

    def _state(self, plan: Plan) -> Furnace:
        return Furnace(HEAT)

    def _advance(self, plan: Plan, workspace: Furnace) -> bool:
        if workspace.is_cold:
            if is_spent(plan) or n_jobs(plan) < 2:
                uniform(plan)  # there is nothing to do but load the kernels
                return cool(plan, workspace.heat, np.zeros((1, 0), np.int32), plan.tour) and not is_spent(plan)
            workspace.fill(plan, self.window, self.haste)
            self._reheat(workspace)
        finished = cool(workspace.part, workspace.heat, workspace.neighbours, workspace.best)
        if finished:
            workspace.pour(plan)
        return finished

    def _reheat(self, furnace: Furnace) -> None:
        """Draw this call's length, temperature and prices. No one setting suits all instances."""
        part, heat, scale = furnace.part, furnace.heat[0], furnace.scale
        patience, warmth, thrift, strictness = (uniform(part) for _ in range(4))
        # Blocks keep good setups together. Without setups, many cheap swaps do better.
        blocky = min(10 * scale.setup / scale.length, 1.0)
        heat["longest_block"], heat["swaps"] = round(2 + 58 * blocky), (5 - 4 * blocky) / 8
        heat["guided"], heat["rise"], heat["record"] = 0.5 if n_types(part) else 0.75, scale.setup, np.inf

        # The longer calls are so much rarer that each length gets a like share of the time.
        level = (patience < 0.13) + (patience < 0.016)
        stretch = 6**level * math.sqrt(n_batches(part)) * (6 - 5 * blocky)
        rounds = math.ceil(self.sweeps * stretch * n_jobs(part) / ROUND) + 10
        heat["rounds_left"], heat["quench_at"] = rounds, rounds // 10
        heat["cooling"] = (0.2 / 1.5**level) ** (1 / (rounds - rounds // 10))
        heat["quench"] = 0.03 ** (1 / (rounds // 10))

        low, high = self.temperature[0], self.temperature[1] * (1 + furnace.later_weight / (50 * scale.rate))
        heat["temperature"] = scale.cost * math.sqrt(stretch) * low * (high / low) ** warmth
        heat["thrift"], heat["end_price"] = self.thrift * thrift / (scale.setup or 1.0), furnace.end_price
        heat["fine"] = furnace.waiting * 4 ** (strictness - 0.5) if self.overflow else _PROHIBITIVE
        heat["least_fine"], heat["steepness"] = heat["fine"] / 10, 3 / scale.length
