"""A quick construction that scales to thousands of jobs."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.builders.dispatching import Dispatcher, dispatch, new_dispatcher
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.randomness import uniform
from pm_scheduling.operators.pricing.scale import urgencies
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.encodings.filling import write_lists
from pm_scheduling.problems.state.effort import is_spent
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.timing import load

_SLIGHT_WEIGHT = 1e-30  # lets setups decide where jobs have no weight
_MOST_AVERSION = 100  # to setups; it is drawn from 1 to this, on a logarithmic scale
_MOST_BLUR = 60  # the range of the random change of a due date, in average jobs
_FURTHER_AHEAD = 3.0  # each call of ATCS has a K₁ this many times as large as the last one's
_MORE_AVERSE = 1.3  # and a K₂ this many times as small
_SEEDS = 2**53


@dataclass(frozen=True)
class Dispatch(PausingOperator):
    """Build a schedule from nothing by a dispatching rule, which prefers the jobs that fit the rest of a period.

    rule: "wmdd" takes weighted modified due dates, with a random blur and a random aversion to setups. "atcs" takes the
        apparent tardiness cost with setups. It is not random, but each call in a run looks further ahead than the last.
    """

    rule: str = "wmdd"
    role = "construct"
    is_random = True
    keeps_first_schedule = True

    def __post_init__(self) -> None:
        if self.rule not in ("wmdd", "atcs"):
            raise InputError(f"rule must be 'wmdd' or 'atcs', not {shown(self.rule)}")

    def _state(self, plan: Plan) -> Dispatcher:
        work = new_dispatcher(plan, self.rule, urgencies(plan) + _SLIGHT_WEIGHT)
        work.settings["looks_ahead"] = True
        return work

    def _advance(self, plan: Plan, work: Dispatcher) -> bool:
        settings = work.settings[0]
        if self.rule == "wmdd" and settings["placed"] == 0 and not is_spent(plan):
            _randomise(plan, work)
        if not dispatch(plan, work):
            return False
        write_lists(work.lists, plan.tour)
        load(plan, plan.tour)
        settings["slack_scale"] *= _FURTHER_AHEAD
        settings["setup_scale"] /= _MORE_AVERSE
        return True


def _randomise(plan: Plan, work: Dispatcher) -> None:
    """Draw the aversion to setups, and blur the due dates. Without setups, all schedules would otherwise be alike."""
    work.settings["aversion"] = _MOST_AVERSION ** uniform(plan)
    mean_length = plan.jobs["processing"].sum() / max(len(work.waiting), 1)
    blur = _MOST_BLUR * uniform(plan) * mean_length / len(plan.machines)
    rng = np.random.default_rng(int(uniform(plan) * _SEEDS))
    work.due[:] = plan.jobs["due"] + rng.uniform(-blur / 2, blur / 2, len(work.due))
