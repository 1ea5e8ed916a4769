"""`problem.split` as an operator."""

from dataclasses import dataclass

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.problems.encodings.splitting import Workspace, new_workspace, resplit
from pm_scheduling.problems.state.plan import Plan


@dataclass(frozen=True)
class Resplit(KernelOperator):
    """Keep the order of the jobs, and choose the best cuts and types.

    A dynamic programme keeps, at each cut, the schedules that no other beats in both time and objective.
    It is exact while they number at most 100,000 / n (but at least 32); beyond that it drops the least
    promising.
    """

    def _state(self, plan: Plan) -> Workspace:
        return new_workspace(plan)

    def _advance(self, plan: Plan, workspace: Workspace) -> bool:
        return resplit(plan, workspace)
