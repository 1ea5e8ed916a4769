"""Ruin and recreate (Schrimpf and others, 2000), with the strings and skips of Christiaens and Vanden Berghe (2020).

An iteration takes out a few strings of adjacent jobs, and puts each job back where it adds least to the energy

    E = objective + θ·Σ load + Σ μ_b·x_b·(1 + κ·x_b),    x_b = max(0, load − period) of batch b.

The result stands if E has risen by less than T·ξ, with ξ exponential of mean 1 and a temperature T that falls
geometrically. Each batch has its own penalty μ_b, which adapts so that about one batch is overfull at a time.
"""

import math
from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.advanced.lns.rebuilding import ROUND, STATE, rebuild
from pm_scheduling.operators.advanced.lns.ruining import Removed
from pm_scheduling.operators.advanced.subproblems.window import WINDOW
from pm_scheduling.operators.advanced.subproblems.working_copy import WorkingCopy
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.toolkit.queries import n_batches, n_jobs, objective
from pm_scheduling.problems.checks.validation import MOST_COUNT, number, whole_number
from pm_scheduling.problems.state.effort import is_spent
from pm_scheduling.problems.state.plan import Plan


@dataclass(frozen=True)
class RuinAndRecreate(PausingOperator):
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
    role = "improve"
    is_random = True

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
                return not is_spent(plan)
            copy.copy_from(plan, self.window)
            self._begin(copy)
        finished = rebuild(copy.part, copy.state, copy.neighbours, copy.work, copy.best)
        if finished:
            copy.copy_back(plan)
        return finished

    def _begin(self, copy: WorkingCopy) -> None:
        """Set the call's length, temperature and penalties from what a delay costs in this schedule."""
        part = copy.part
        state = copy.state[0]
        scale = copy.scale
        copy.work = Removed(np.zeros(len(part.jobs), np.int32), np.zeros(len(part.jobs)))
        # Less than in proportion to the late weight, since not all of it waits on each batch.
        worth = scale.rate * (TUNED.waiting * copy.worth / scale.rate) ** TUNED.damping
        worth = max(worth, TUNED.waiting * copy.later_weight)
        rounds = math.ceil(self.sweeps * n_jobs(part) / ROUND) + 1
        state["rounds_left"] = rounds
        state["steps_left"] = 0
        state["most"] = self.removals
        state["temperature"] = self.temperature * worth * (scale.length + TUNED.setup_weight * scale.setup) / 2
        state["cooling"] = TUNED.cooling ** (1 / rounds)
        first_overfull, last_overfull = TUNED.overfull
        state["overfull"] = first_overfull
        state["tightening"] = (last_overfull / first_overfull) ** (1 / rounds)
        # With setups, a tight batch is hard to rebuild. So overflow must cost more, and new types pay less often.
        sequenced = min(TUNED.setup_weight * scale.setup / scale.length, 1.0)
        state["least_penalty"] = np.interp(sequenced, (0, 1), TUNED.least_penalty) * worth
        state["restructuring"] = np.interp(sequenced, (0, 1), TUNED.restructuring)
        part.batches["fine"][: 2 * n_batches(part)] = TUNED.first_penalty * worth - state["least_penalty"]
        state["steepness"] = TUNED.steepness / scale.length
        state["leeway"] = TUNED.leeway * scale.setup
        state["end_price"] = copy.end_price
        state["load_price"] = copy.end_price + self.thrift * worth
        state["record"] = objective(part) + copy.end_price * part.status["load"]
        if part.status["overfull"]:
            state["record"] = math.inf
