"""The base of the default solver's long methods, which can pause anywhere and go on exactly where they were."""

from typing import Any

import numpy as np

from pm_scheduling.operators.contract.base import Operator, Workspace
from pm_scheduling.operators.toolkit.budget import evaluations_left, should_stop
from pm_scheduling.problems.state.effort import STRETCH, allow
from pm_scheduling.problems.state.plan import PRICED_LIMIT, WORK_LIMIT, Plan


class PausingOperator(Operator):
    """A kernel that keeps its place in a workspace, and returns whenever `spent` says so."""

    def _state(self, plan: Plan) -> Any:
        """Return what the kernel must remember."""
        raise NotImplementedError

    def _advance(self, plan: Plan, state: Any) -> bool:
        """Go on with a call or begin the next, and say whether it has finished."""
        raise NotImplementedError

    def workspace(self, plan: Plan) -> Workspace:
        return super().workspace(plan)._replace(state=self._state(plan))

    def advance(self, plan: Plan, workspace: Workspace) -> bool:
        self.check_workspace(plan, workspace)
        return self._advance(plan, workspace.state)

    def run(self, plan: Plan, rng: np.random.Generator) -> None:
        finish(self.workspace(plan))


def finish(workspace: Workspace) -> bool:
    """Run a call to its end (True), or until the run's budget ends (False)."""
    plan = workspace.plan
    counters = plan.counters
    work_limit = counters[WORK_LIMIT]
    priced_limit = counters[PRICED_LIMIT]
    try:
        while not should_stop(plan):
            allow(plan, STRETCH, evaluations_left(plan))
            if workspace.operator.advance(plan, workspace):
                return True
        return False
    finally:
        counters[WORK_LIMIT] = work_limit
        counters[PRICED_LIMIT] = priced_limit
