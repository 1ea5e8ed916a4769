"""Variable neighbourhood descent (Mladenović and Hansen, 1997): operators take turns until none improves."""

from collections.abc import Sequence

import numpy as np

from pm_scheduling.operators.contract.running import Runner
from pm_scheduling.operators.toolkit.budget import should_stop
from pm_scheduling.problems.state.effort import is_spent
from pm_scheduling.problems.state.plan import Plan


class Descent:
    """It remembers whose turn it is, so it can pause."""

    def __init__(self, runners: Sequence[Runner]) -> None:
        self.runners = list(runners)
        self.turn = 0
        self.quiet = 0  # operators in a row that cannot improve the plan

    def advance(self, plan: Plan, rng: np.random.Generator, may_pause: bool) -> bool:
        """Go on until no operator improves (True), or until it must pause or the run's budget ends (False)."""
        while self.quiet < len(self.runners):
            runner = self.runners[self.turn]
            if may_pause and is_spent(plan):
                return False
            if not runner.advance(plan, rng, may_pause) or should_stop(plan):
                return False
            self.turn = (self.turn + 1) % len(self.runners)
            if runner.has_improved:
                self.quiet = int(runner.reaches_local_optimum)
            else:
                self.quiet += 1
        self.turn = self.quiet = 0
        return True

    def abandon(self) -> None:
        """Forget a paused descent."""
        for runner in self.runners:
            runner.abandon()
        self.turn = self.quiet = 0
