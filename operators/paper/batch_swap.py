"""The paper's operator 2."""

from dataclasses import dataclass

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.paper.idle_first import descend, new_turn
from pm_scheduling.problems.state.plan import Plan, Records


@dataclass(frozen=True)
class BatchSwap(KernelOperator):
    """Exchange two jobs of different batches, until no such move improves.

    A batch that now fits a shorter type takes that type.
    """

    is_general = True

    def _state(self, plan: Plan) -> Records:
        return new_turn()

    def _advance(self, plan: Plan, workspace: Records) -> bool:
        return descend(plan, workspace, 1)
