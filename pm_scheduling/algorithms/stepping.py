"""What a `Search` does in one of pymoo's generations: its first schedule, its `start`, and then checked steps."""

import math
from typing import Any

import numpy as np

from pm_scheduling.operators.adapters.budget import step_limit
from pm_scheduling.operators.contract.breaches import blamed, check_whole, open_trial_breach
from pm_scheduling.operators.contract.running import WORK_PER_MOVE_IN_PYTHON, Runner
from pm_scheduling.operators.toolkit.budget import evaluations_left, is_over, look_at_clock
from pm_scheduling.operators.toolkit.snapshots import snapshot
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.state.effort import STRETCH, allow, charge, spent
from pm_scheduling.problems.state.incumbent import update_incumbent
from pm_scheduling.problems.state.plan import MOVES_IN_PYTHON, PRICED, Plan
from pm_scheduling.problems.state.soundness import is_sound
from pm_scheduling.problems.state.values import is_needlessly_overfull

# Python's own overhead is work too. Without it, tiny instances would have long generations.
_WORK_PER_STEP = STRETCH // 200

_GO_ON = 0
_PAUSE = 1
_UNSOUND = 2


@kernel
def _end_step(plan: Plan, priced_before: int, moves_in_python: int) -> int:
    """Check the plan after a step, and say what comes next."""
    if plan.trial.is_open or plan.status.unplaced > 0 or not is_sound(plan):
        return _UNSOUND
    if plan.budget.priced == priced_before:  # then the check is an evaluation, so that even idle steps end a budget
        charge(plan, 1)
    plan.budget.work += _WORK_PER_STEP + WORK_PER_MOVE_IN_PYTHON * moves_in_python
    update_incumbent(plan)
    if is_needlessly_overfull(plan):
        return _UNSOUND
    look_at_clock(plan)
    return _PAUSE if is_over(plan) or spent(plan) else _GO_ON


class Stepper:
    """Remembers how far a run has come."""

    def __init__(self, plan: Plan, builder: Runner, is_cold: bool) -> None:
        self.plan = plan
        self.builder = builder
        self.is_cold = is_cold  # the user has given no schedule to start from
        self.is_built = not is_cold
        self.is_started = False
        self.steps = 0

    def run_generation(self, search: Any) -> None:
        """Work for about a hundredth of a second."""
        plan = self.plan
        rng = search.random_state
        allow(plan, STRETCH, evaluations_left(plan))
        most_steps = step_limit(search.termination)
        plan.incumbent.is_unlimited &= most_steps == math.inf
        if not self.is_built:
            self._build(rng)
        if not self.is_built:
            return
        if not self.is_started:
            self._start(search, rng)
        if plan.incumbent.is_late() or evaluations_left(plan) == 0:
            return
        counters = plan.counters
        verdict = _GO_ON
        try:
            while verdict == _GO_ON and self.steps < most_steps:
                if most_steps < math.inf:
                    plan.budget["progress"] = max(plan.budget["progress"], self.steps / most_steps)
                priced = counters[PRICED]
                moves_in_python = counters[MOVES_IN_PYTHON]
                search.step(plan, rng)
                self.steps += 1
                verdict = _end_step(plan, priced, counters[MOVES_IN_PYTHON] - moves_in_python)
                if plan.incumbent.front is not None and verdict != _UNSOUND:
                    self._offer_to_front()
            if verdict == _UNSOUND:
                self._check()
        except Exception as error:
            raise blamed(f"{type(search).__name__}.step", error)  # noqa: B904  # it has its cause

    def _build(self, rng: np.random.Generator) -> None:
        """A user's construction is not credited with the schedule in due-date order that came before it."""
        incumbent = self.plan.incumbent
        if getattr(self.builder.operator, "keeps_first_schedule", False):
            self.is_built = self.builder.advance(self.plan, rng, may_pause=True)
            return
        forgotten = incumbent.forget()
        try:
            self.builder(self.plan, rng)
            self.is_built = True
        finally:
            incumbent.recall(forgotten)

    def _start(self, search: Any, rng: np.random.Generator) -> None:
        """Likewise, a `start` that makes its own schedules is not credited with the construction's."""
        plan = self.plan
        self.is_started = True
        given = snapshot(plan)
        forgotten = plan.incumbent.forget() if self.is_cold else {}
        try:
            search.start(plan, rng)
            self._check()
            if plan.incumbent.front is not None:
                self._offer_to_front()
            if plan.incumbent.best < np.inf or not np.array_equal(given, snapshot(plan)):
                update_incumbent(plan)
        except Exception as error:
            raise blamed(f"{type(search).__name__}.start", error)  # noqa: B904  # it has its cause
        finally:
            plan.incumbent.recall(forgotten)

    def _offer_to_front(self) -> None:
        incumbent = self.plan.incumbent
        for plan in (self.plan, *incumbent.front.plans):
            incumbent.offer_to_front(plan)

    def _check(self) -> None:
        if self.plan.trial["is_open"]:
            raise open_trial_breach()
        check_whole(self.plan)
