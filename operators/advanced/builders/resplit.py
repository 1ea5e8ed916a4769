"""`problem.split` as an operator."""

from dataclasses import dataclass
from typing import Any

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.problems.encodings.splitting import new_workspace, resplit
from pm_scheduling.problems.state.plan import Plan


@dataclass(frozen=True)
class Resplit(KernelOperator):
    """Keep the order of the jobs, and choose the best cuts and types.

    A dynamic programme keeps, at each cut, the schedules that no other beats in both time and objective.
    It is exact while they number at most 100,000 / n (but at least 32); beyond that it drops the least
    promising. In the wider model it also chooses empty batches and where each machine ends, and keeps 24 schedules, or
    400 for up to 12 jobs.
    """

    is_general = True

    def _state(self, plan: Plan) -> Any:
        return new_workspace(plan)

    def _advance(self, plan: Plan, workspace: Any) -> bool:
        return resplit(plan, workspace)
