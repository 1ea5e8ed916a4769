"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), in which batches may overflow for a while.

A move is made if it raises the energy

    E = objective + θ·T·Σ load + μ·Σ x·(1 + κ·x),    x = max(0, load − period) for each batch,

by less than T·ξ, with ξ exponential of mean 1. That is Metropolis's rule with the draw made first, so that pricing can
stop at T·ξ. The temperature T falls geometrically. The price θ·T on load holds down setups that make no job late yet.
The penalty μ rises while a batch is overfull and falls otherwise, as in Gendreau, Hertz and Laporte (1994).
"""

import math
from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.annealing.cooling import PROHIBITIVE, ROUND, cool
from pm_scheduling.operators.advanced.annealing.energy import STATE
from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.advanced.subproblems.window import WINDOW
from pm_scheduling.operators.advanced.subproblems.working_copy import WorkingCopy
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.randomness import uniform
from pm_scheduling.operators.toolkit.queries import n_batches, n_jobs, n_types
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MOST_COUNT, number, whole_number
from pm_scheduling.problems.state.effort import is_spent
from pm_scheduling.problems.state.plan import Plan

_FREEDOMS = ("timeless_loads", "independent_batches", "one_machine", "unlimited_maintenance")


@dataclass(frozen=True)
class Anneal(PausingOperator):
    """Reheat and cool, and end on the best feasible schedule seen.

    It moves and swaps blocks of jobs, and retypes, opens, merges and reorders batches.

    sweeps: proposals for each job in the shortest calls. Calls are longer with more batches or without
        setups, and now and then 6 or 36 times as long.
    temperature: the range that the shortest calls draw their first temperature from; longer ones start
        hotter. The unit is the tardiness of an average job that is late by an average processing time.
    thrift: how hard setup time is held down even where it makes no job late.
    overflow: whether batches may overflow, at a penalty, along the way.
    haste: aim at due dates that are earlier by this share of the total processing time. That rewards
        tight batches that gain little by themselves. With 0, the result is never worse than the start.
    window: schedules of more than twice this many jobs are annealed one random stretch at a time, if they have
        the paper's rules.
    """

    sweeps: int = 50
    temperature: tuple[float, float] = (0.01, 0.25)
    thrift: float = 1.2
    overflow: bool = True
    haste: float = 0.0
    window: int = WINDOW
    is_random = True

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
    def role(self) -> str:  # type: ignore[override]
        return "perturb" if self.haste > 0 else "improve"

    @property
    def name(self) -> str:
        return f"{type(self).__name__} in haste" if self.haste else type(self).__name__

    def _state(self, plan: Plan) -> WorkingCopy:
        return WorkingCopy(STATE)

    def _advance(self, plan: Plan, workspace: WorkingCopy) -> bool:
        if workspace.is_finished:
            if is_spent(plan) or n_jobs(plan) < 2:
                return not is_spent(plan)
            workspace.copy_from(plan, self.window, self.haste)
            self._begin(workspace)
        finished = cool(workspace.part, workspace.state, workspace.neighbours, workspace.best)
        if finished:
            workspace.copy_back(plan)
        return finished

    def _begin(self, copy: WorkingCopy) -> None:
        """Draw this call's length, temperature and weights. No one setting suits all instances."""
        part = copy.part
        state = copy.state[0]
        scale = copy.scale
        # From 0 without setups, where many cheap swaps do best, to 1, where blocks keep good setups together.
        blocks = min(scale.setup / (TUNED.large_setup * scale.length), 1.0)
        state["longest_block"] = round(np.interp(blocks, (0, 1), TUNED.longest_block))
        state["swaps"] = np.interp(blocks, (0, 1), TUNED.swaps)
        state["guided"] = TUNED.guided[n_types(part) > 0]
        blocks_go_anywhere = all(part.terms[name] for name in _FREEDOMS)
        state["structural"] = 0.0 if blocks_go_anywhere else TUNED.structural
        state["rise"] = scale.setup
        state["record"] = np.inf

        rarity = uniform(part)
        level = sum(rarity < share for share in TUNED.longer_calls)
        length = TUNED.lengthening**level * math.sqrt(n_batches(part)) * np.interp(blocks, (0, 1), TUNED.length)
        rounds = math.ceil(self.sweeps * length * n_jobs(part) / ROUND) + TUNED.quench_part
        quench_rounds = rounds // TUNED.quench_part
        state["rounds_left"] = rounds
        state["quench_at"] = quench_rounds
        state["cooling"] = (TUNED.cooling / TUNED.deeper_cooling**level) ** (1 / (rounds - quench_rounds))
        state["quench"] = TUNED.quench ** (1 / quench_rounds)

        low, high = self.temperature
        high *= 1 + copy.later_weight / (TUNED.later_jobs * scale.rate)
        state["temperature"] = scale.cost * math.sqrt(length) * low * (high / low) ** uniform(part)
        state["thrift"] = self.thrift * uniform(part) / (scale.setup or 1.0)
        state["end_price"] = copy.end_price
        state["penalty"] = copy.waiting * TUNED.penalty_range ** (uniform(part) - 0.5) if self.overflow else PROHIBITIVE
        if part.status["overfull"]:  # a duration has outgrown the periods, and nothing counts until that is mended
            state["penalty"] *= TUNED.mending ** uniform(part)
        state["least_penalty"] = TUNED.least_penalty * state["penalty"]
        state["steepness"] = TUNED.steepness / scale.length
        state["overspending"] = copy.waiting * scale.length
        state["least_overspending"] = TUNED.least_penalty * state["overspending"]
        is_local = part.terms["independent_batches"] and not part.terms["max_tardiness"]
        state["hope"] = 0.0 if is_local else copy.waiting * scale.length
