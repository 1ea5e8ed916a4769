"""The base of the built-in operators."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pm_scheduling.operators.contract.base import operator_name
from pm_scheduling.operators.contract.statistics import Statistics
from pm_scheduling.operators.pricing.budget import (
    STRETCH,
    allow,
    checked_generator,
    moves_priced,
    seed_kernels,
    update_incumbent,
)
from pm_scheduling.operators.toolkit.budget import evaluations_left, should_stop
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed
from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.plan import Plan, checked_plan
from pm_scheduling.problems.state.timing import objective_of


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
    opening: tuple[float, int, float, bool] = (0.0, 0, 0.0, True)

    @classmethod
    def begin(cls, operator: Any, plan: Plan) -> "Call":
        calls, call = getattr(checked_plan(plan).incumbent, "calls", None), cls(Statistics(operator_name(operator)))
        call = call if calls is None else calls.setdefault(repr(operator), call)
        call.opening = objective_of(plan), moves_priced(plan), search_clock(), plan.status["unplaced"][0] == 0
        return call

    def end(self, plan: Plan) -> float:
        before, priced, started, whole = self.opening
        change = update_incumbent(plan) - before
        self.statistics.count(moves_priced(plan) - priced, search_clock() - started)
        # A removal and an insertion improve only together, so each is credited with what both gain, as in ALNS.
        partners = (*(() if whole or plan.incumbent is None else plan.incumbent.removals), self.statistics)
        if plan.incumbent is not None:
            plan.incumbent.removals = partners if plan.status["unplaced"][0] else ()
        gain = -change if whole else plan.status["whole_value"][0] - before - change
        if plan.status["unplaced"][0] == 0 and gain > plan.status["noise"][0]:
            for statistics in {id(entry): entry for entry in partners}.values():
                statistics.improvements, statistics.gain = statistics.improvements + 1, statistics.gain + float(gain)
        return change


@dataclass(frozen=True)
class KernelOperator:
    """A built-in operator: a kernel that can pause, so that budgets hold at any instance size."""

    takes_partial: ClassVar[bool] = False  # whether jobs may be unplaced when it starts
    may_worsen: ClassVar[bool] = False
    is_random: ClassVar[bool] = False
    is_general: ClassVar[bool] = False  # whether it covers the wider model

    def supports(self, instance: Instance) -> bool:
        """Whether it covers the instance's rules. If not, it sits out."""
        return self.is_general or not instance.extensions

    def _state(self, plan: Plan) -> Any:
        raise NotImplementedError

    def _advance(self, plan: Plan, state: Any) -> bool:
        raise NotImplementedError

    def workspace(self, plan: Plan) -> Workspace:
        """Room for one call on this plan. It can be used again once that call has finished."""
        if not self.supports(checked_plan(plan).instance):
            raise InputError(f"{operator_name(self)} does not support {listed(plan.instance.extensions)}")
        return Workspace(self, plan, self._state(plan))

    def advance(self, plan: Plan, workspace: Workspace) -> bool:
        """Work until finished (True) or until the budget runs out (False). The plan stays feasible."""
        if type(workspace) is not Workspace or workspace.plan is not plan or workspace.operator is not self:
            raise ValueError("the workspace was not made by this operator for this plan")
        if not self.takes_partial and plan.status["unplaced"][0]:
            raise ValueError(f"{operator_name(self)} needs a whole schedule, but {describe_unplaced(plan)}")
        return self._advance(plan, workspace.state)

    def __call__(self, plan: Plan, rng: np.random.Generator) -> float:
        """Run to the end, or until the run's budget ends, and return the change in the objective."""
        if not self.supports(checked_plan(plan).instance):
            return 0.0
        call, limits = Call.begin(self, plan), plan.budget.item()[2:4]
        if self.is_random:
            seed_kernels(plan, rng)
        workspace, call.workspace = call.workspace, None
        if workspace is None or workspace.plan is not plan:
            workspace = self.workspace(plan)
        try:
            while call.workspace is None and not should_stop(plan):
                allow(plan, STRETCH, evaluations_left(plan))
                if workspace.operator.advance(plan, workspace):
                    call.workspace = workspace
        finally:
            plan.budget["priced_limit"], plan.budget["work_limit"] = limits
        return call.end(plan)


@dataclass(frozen=True)
class Step:
    """A built-in removal or insertion. It is too short to need pauses."""

    def supports(self, instance: Instance) -> bool:
        """They are written with the helpers, which cover every rule."""
        return True

    def _run(self, plan: Plan, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def __call__(self, plan: Plan, rng: np.random.Generator) -> float:
        """Return the change in the objective."""
        call = Call.begin(self, plan)
        self._run(plan, checked_generator(rng))
        return call.end(plan)


def describe_unplaced(plan: Plan) -> str:
    jobs = np.flatnonzero(plan.slot_of[1:] == 0) + 1
    return f"job {jobs[0]} is unplaced" if len(jobs) == 1 else f"jobs {listed(jobs)} are unplaced"


def is_built_in(operator: Any) -> bool:
    """A subclass with a __call__ of its own is a user's operator like any other."""
    return isinstance(operator, KernelOperator) and type(operator).__call__ is KernelOperator.__call__
