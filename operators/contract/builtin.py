"""The base of the built-in operators."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pm_scheduling.operators.contract.base import operator_name
from pm_scheduling.operators.contract.statistics import Statistics
from pm_scheduling.operators.pricing.meter import STRETCH, allow, moves_priced, seed_kernels, witness
from pm_scheduling.operators.toolkit.budget import evaluations_left, should_stop
from pm_scheduling.problems.clock import search_clock
from pm_scheduling.problems.plan import Plan, checked_plan
from pm_scheduling.problems.timing import total_tardiness
from pm_scheduling.problems.validation import listed


class Workspace(NamedTuple):
    """What a kernel remembers across pauses. It fits only the operator and the plan that it was made for."""

    operator: "KernelOperator"
    plan: Plan
    state: Any


@dataclass
class Call:
    """A built-in operator that a user's `Search` calls."""

    statistics: Statistics
    workspace: Workspace | None = None


@dataclass(frozen=True)
class KernelOperator:
    """A built-in operator: a kernel that can pause, so that budgets hold at any instance size."""

    takes_partial: ClassVar[bool] = False  # whether jobs may be unplaced when it starts
    may_worsen: ClassVar[bool] = False
    is_random: ClassVar[bool] = False

    def _state(self, plan: Plan) -> Any:
        raise NotImplementedError

    def _advance(self, plan: Plan, state: Any) -> bool:
        raise NotImplementedError

    def workspace(self, plan: Plan) -> Workspace:
        """Room for one call on this plan. It can be used again once that call has finished."""
        return Workspace(self, checked_plan(plan), self._state(plan))

    def advance(self, plan: Plan, workspace: Workspace) -> bool:
        """Work until finished (True) or until the meter runs out (False). The plan stays feasible."""
        if type(workspace) is not Workspace or workspace.plan is not plan or workspace.operator is not self:
            raise ValueError("the workspace was not made by this operator for this plan")
        if not self.takes_partial and plan.status["unplaced"][0]:
            raise ValueError(f"{operator_name(self)} needs a whole schedule, but {describe_unplaced(plan)}")
        return self._advance(plan, workspace.state)

    def __call__(self, plan: Plan, rng: np.random.Generator) -> float:
        """Run to the end, or until the run's budget ends, and return the change in the objective."""
        before, started = total_tardiness(checked_plan(plan)), search_clock()
        priced, _, *limits = plan.meter.item()[:4]
        if self.is_random:
            seed_kernels(plan, rng)
        calls = getattr(plan.ledger, "calls", None)
        call = Call(Statistics(operator_name(self)))
        call = call if calls is None else calls.setdefault(repr(self), call)
        workspace, call.workspace = call.workspace, None
        if workspace is None or workspace.plan is not plan:
            workspace = self.workspace(plan)
        try:
            while call.workspace is None and not should_stop(plan):
                allow(plan, STRETCH, evaluations_left(plan))
                if workspace.operator.advance(plan, workspace):
                    call.workspace = workspace
        finally:
            plan.meter["priced_limit"], plan.meter["work_limit"] = limits
        change = witness(plan) - before
        gain = -change if change < -plan.status["noise"][0] else 0.0
        call.statistics.count(moves_priced(plan) - priced, gain, search_clock() - started)
        return change


def describe_unplaced(plan: Plan) -> str:
    jobs = np.flatnonzero(plan.slot_of[1:] == 0) + 1
    return f"job {jobs[0]} is unplaced" if len(jobs) == 1 else f"jobs {listed(jobs)} are unplaced"


def is_built_in(operator: Any) -> bool:
    """A subclass with a __call__ of its own is a user's operator like any other."""
    return isinstance(operator, KernelOperator) and type(operator).__call__ is KernelOperator.__call__
