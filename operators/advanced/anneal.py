"""A short simulated annealing run in which batches may overflow for a while."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pm_scheduling.operators.advanced.cooling import ROUND, cool
from pm_scheduling.operators.advanced.proposals import HEAT
from pm_scheduling.operators.advanced.window import Window, cut_window, pasted
from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.meter import is_spent, uniform
from pm_scheduling.operators.toolkit.queries import n_batches, n_jobs, n_types
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.plan import Ints, Plan, fork, new_tour, variant
from pm_scheduling.problems.timing import load, store, total_tardiness
from pm_scheduling.problems.validation import MOST_COUNT, number, whole_number

_NEIGHBOURS = 14
_PROHIBITIVE = 1e100


def _cheapest_predecessors(plan: Plan) -> Ints:
    setups = plan.setup.T.copy()
    count = min(_NEIGHBOURS, len(setups) - 1) if setups.any() else 0
    np.fill_diagonal(setups, np.inf)
    return np.ascontiguousarray(np.argsort(setups, axis=1, kind="stable")[:, :count], dtype=np.int32)


class _Furnace:
    """One call's state: a copy of the plan, or of a window of it, and the best feasible tour so far."""

    def __init__(self) -> None:
        self.heat = np.zeros(1, HEAT)
        self.part: Any = None  # until the first call
        self.window: Window | None = None
        self.ceiling = 0.0

    def fill(self, plan: Plan, window: int, haste: float) -> None:
        self.ceiling = math.inf if haste else total_tardiness(plan)
        if n_jobs(plan) > 2 * window:
            self.window = cut_window(plan, window, uniform(plan))
        source = plan if self.window is None else self.window.plan
        if self.window is not None or self.part is None:
            jobs = source.jobs.copy()
            jobs["due"] -= haste * jobs["processing"].sum()
            self.part = variant(source, jobs, source.setup, source.kinds) if haste or self.window else fork(plan)
            self.best, self.neighbours = new_tour(source), _cheapest_predecessors(source)
            self.setup = float(source.setup.mean())
            self.length = float(jobs["processing"][1:].mean()) or self.setup or 1.0
            self.weight = float(jobs["weight"][1:].mean()) or 1.0
        store(source, self.best)
        load(self.part, self.best)

    def pour(self, plan: Plan) -> None:
        """Hand the best tour to the plan, unless it is worse."""
        store(plan, plan.tour)
        before = plan.tour.copy()
        tardiness = load(plan, self.best if self.window is None else pasted(self.window, self.best))
        if tardiness > self.ceiling:
            load(plan, before)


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
    window: int = 100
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

    def _state(self, plan: Plan) -> _Furnace:
        return _Furnace()

    def _advance(self, plan: Plan, workspace: _Furnace) -> bool:
        if workspace.heat["rounds_left"][0] == 0:
            if is_spent(plan) or n_jobs(plan) < 2:
                uniform(plan)  # there is nothing to do but load the kernels
                return cool(plan, workspace.heat, np.zeros((1, 0), np.int32), plan.tour) and not is_spent(plan)
            workspace.fill(plan, self.window, self.haste)
            self._reheat(workspace)
        finished = cool(workspace.part, workspace.heat, workspace.neighbours, workspace.best)
        if finished:
            workspace.pour(plan)
        return finished

    def _reheat(self, furnace: _Furnace) -> None:
        """Draw this call's length, temperature and prices. No one setting suits all instances."""
        part, heat = furnace.part, furnace.heat[0]
        patience, warmth, thrift, strictness = (uniform(part) for _ in range(4))
        # Blocks keep good setups together. Without setups, many cheap swaps do better.
        blocky = min(10 * furnace.setup / furnace.length, 1.0)
        heat["longest_block"], heat["swaps"] = round(2 + 58 * blocky), round(5 - 4 * blocky)
        heat["guided"], heat["rise"], heat["record"] = 2 if n_types(part) else 3, furnace.setup, np.inf

        # The longer calls are so much rarer that each length gets a like share of the time.
        level = (patience < 0.13) + (patience < 0.016)
        stretch = 6**level * math.sqrt(n_batches(part)) * (6 - 5 * blocky)
        rounds = math.ceil(self.sweeps * stretch * n_jobs(part) / ROUND) + 10
        heat["rounds_left"], heat["quench_at"] = rounds, rounds // 10
        heat["cooling"] = (0.2 / 1.5**level) ** (1 / (rounds - rounds // 10))
        heat["quench"] = 0.03 ** (1 / (rounds // 10))

        # Time is worth the late weight that waits on it, inside the window and after it.
        later = 0.0 if furnace.window is None else furnace.window.later_weight
        heat["span_price"], heat["end_price"] = (later, 0) if n_types(part) else (0, later)
        low, high = self.temperature[0], self.temperature[1] * (1 + later / (50 * furnace.weight))
        heat["temperature"] = furnace.weight * furnace.length * math.sqrt(stretch) * low * (high / low) ** warmth
        heat["thrift"] = self.thrift * thrift / (furnace.setup or 1.0)
        slots = part.slots[: n_jobs(part) + n_batches(part)]
        waiting = slots["weight"][(slots["job"] > 0) & (slots["lateness"] > 0)].sum() + later + furnace.weight
        heat["fine"] = waiting * 4 ** (strictness - 0.5) if self.overflow else _PROHIBITIVE
        heat["least_fine"], heat["steepness"] = heat["fine"] / 10, 3 / furnace.length
