"""Ruin and recreate (Schrimpf and others, 2000), with the strings and skips of Christiaens and Vanden Berghe (2020).

An iteration takes out a few strings of adjacent jobs, and puts each job back where it adds least to the energy

    E = objective + θ·Σ load + Σ μ_b·x_b·(1 + κ·x_b),    x_b = max(0, load − period) of batch b.

The result stands if E has risen by less than T·ξ, with ξ exponential of mean 1 and a temperature T that falls
geometrically. Each batch has its own penalty μ_b, which adapts so that about one batch is overfull at a time.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.advanced.lns.rebuilding import ROUND, STATE, rebuild
from pm_scheduling.operators.advanced.lns.ruining import Removed
from pm_scheduling.operators.advanced.subproblems.padded import pad
from pm_scheduling.operators.advanced.subproblems.window import WINDOW
from pm_scheduling.operators.advanced.subproblems.working_copy import WorkingCopy
from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.budget import is_spent, uniform
from pm_scheduling.operators.toolkit.queries import n_jobs
from pm_scheduling.problems.checks.validation import MOST_COUNT, number, whole_number
from pm_scheduling.problems.state.plan import Plan


@dataclass(frozen=True)
class RuinAndRecreate(KernelOperator):
    """Take out short strings of jobs and put each job back in its cheapest place, again and again, while cooling.

    Batches may overflow at a penalty that adapts. Now and then it also changes types, or swaps two batches. It ends on
    the best feasible schedule seen. All its weights follow from what a unit of time is worth in the schedule.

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

    def _state(self, plan: Plan) -> WorkingCopy:
        return WorkingCopy(STATE)

    def _advance(self, plan: Plan, copy: WorkingCopy) -> bool:
        if copy.is_finished:
            if is_spent(plan) or n_jobs(plan) < 2:
                return _load_only(plan, copy)
            copy.copy_from(plan, self.window)
            self._begin(copy)
        rows, padded, removed = copy.work
        finished = rebuild(rows, padded, copy.state, copy.neighbours, removed, copy.part, copy.best)
        if finished:
            copy.copy_back(plan)
        return finished

    def _begin(self, copy: WorkingCopy) -> None:
        part, state, scale = copy.part, copy.state[0], copy.scale
        rows, padded = pad(part)
        copy.work = rows, padded, _new_removed(part)
        # Less than in proportion to the late weight, since not all of it waits on each batch.
        worth = max(
            scale.rate * (TUNED.waiting * copy.worth / scale.rate) ** TUNED.damping, TUNED.waiting * copy.later_weight
        )
        rounds = math.ceil(self.sweeps * n_jobs(part) / ROUND) + 1
        state["rounds_left"], state["steps_left"], state["most"] = rounds, 0, self.removals
        state["temperature"] = self.temperature * worth * (scale.length + TUNED.setup_weight * scale.setup) / 2
        state["cooling"] = TUNED.cooling ** (1 / rounds)
        state["overfull"], state["tightening"] = (
            TUNED.overfull[0],
            (TUNED.overfull[1] / TUNED.overfull[0]) ** (1 / rounds),
        )
        # With setups, a tight batch is hard to rebuild. So overflow must cost more, and new types pay less often.
        sequenced = min(TUNED.setup_weight * scale.setup / scale.length, 1.0)
        state["least_penalty"] = np.interp(sequenced, (0, 1), TUNED.least_penalty) * worth
        state["restructuring"] = np.interp(sequenced, (0, 1), TUNED.restructuring)
        padded.rows["penalty"] = TUNED.first_penalty * worth
        weights = padded.weights[0]
        weights["end"], weights["load"] = copy.end_price, copy.end_price + self.thrift * worth
        weights["record"] += copy.end_price * rows.batches["load"][0]
        weights["leeway"], weights["steepness"], weights["skip"] = (
            TUNED.leeway * scale.setup,
            TUNED.steepness / scale.length,
            TUNED.skip,
        )


def _new_removed(plan: Plan) -> Removed:
    return Removed(np.zeros(len(plan.jobs), np.int32), np.zeros(len(plan.jobs)))


def _load_only(plan: Plan, copy: WorkingCopy) -> bool:
    """There is nothing to do but load the kernels."""
    uniform(plan)
    rebuild(*pad(plan), copy.state, np.zeros((1, 0), np.int32), _new_removed(plan), plan, plan.tour)
    return not is_spent(plan)
