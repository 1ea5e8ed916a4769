"""The paper's operator 4."""

from dataclasses import dataclass

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.paper.compound import Workspace, descend_with_or_opt, new_workspace
from pm_scheduling.problems.state.plan import Plan


@dataclass(frozen=True)
class InsertOrOpt(KernelOperator):
    """`BatchInsert`, with each move judged after Or-opt has run on the two batches it touches."""

    is_general = True

    def _state(self, plan: Plan) -> Workspace:
        return new_workspace(plan)

    def _advance(self, plan: Plan, workspace: Workspace) -> bool:
        return descend_with_or_opt(plan, workspace, 0)
