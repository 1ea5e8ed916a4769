"""The base class of operators with parameters, ours and users' alike."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from pm_scheduling.operators.contract.descriptions import describe, is_parameter
from pm_scheduling.operators.toolkit.random_numbers import seed_random
from pm_scheduling.problems.checks.callables import operator_name
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.properties import NOTHING, Property, has_properties
from pm_scheduling.problems.state.plan import Plan, checked_plan
from pm_scheduling.problems.state.values import count_unplaced, objective_of

ROLES = ("construct", "improve", "perturb", "destroy", "repair")


class OperatorError(RuntimeError):
    """An operator broke the contract. The message names the operator and the fault."""


class Workspace(NamedTuple):
    """What an operator remembers across pauses. It fits only the operator and the plan that it was made for."""

    operator: "Operator"
    plan: Plan
    state: Any


class Operator:
    """A base for an operator with parameters: subclass it, and write `run(self, plan, rng)`.

    Calling the operator runs it, and returns the change in the objective. A plain function of (plan, rng) is an
    operator too, and may have the same attributes. They tell an algorithm how to treat it:

    role: "construct" builds a schedule from nothing. "improve" is undone if it ends worse, and "perturb" is not.
        "destroy" leaves jobs unplaced, and "repair" places them all. None promises nothing.
    reaches_local_optimum: a second call in a row would change nothing, so a descent does not make one.
    is_random: `rng` seeds `random_int` and `random_float` anew before each call.
    keeps_first_schedule: for a construction. Every run begins with the jobs in the order of their due dates, and that
        schedule is forgotten once the construction has run, unless this is True.
    """

    role: ClassVar[str | None] = None
    reaches_local_optimum: ClassVar[bool] = False
    is_random: ClassVar[bool] = False
    keeps_first_schedule: ClassVar[bool] = False
    needs: ClassVar[Property] = NOTHING  # of the instance's rules

    def run(self, plan: Plan, rng: np.random.Generator) -> None:
        """Change the plan. A long loop asks `should_stop` now and then."""
        raise NotImplementedError

    def supports(self, instance: Instance) -> bool:
        """Say whether it covers the instance's rules. If not, it is skipped."""
        return self.needs is NOTHING or has_properties(instance, self.needs)

    def __repr__(self) -> str:
        parameters = [
            f"{name}={describe(value)}" for name, value in vars(self).items() if name[0] != "_" and is_parameter(value)
        ]
        return f"{type(self).__name__}({', '.join(parameters)})"

    def __call__(self, plan: Plan, rng: np.random.Generator) -> float:
        incumbent = checked_plan(plan).incumbent
        if incumbent is not None and incumbent.runners is not None:  # a `Search` records the call, and makes it
            return incumbent.runners.runner_of(self)(plan, rng)
        if not self.supports(plan.instance):
            return 0.0
        before = objective_of(plan)
        self.prepare(plan, rng)
        self.run(plan, rng)
        return objective_of(plan) - before

    def prepare(self, plan: Plan, rng: np.random.Generator) -> None:
        """Check that the plan suits the operator's role, and seed the quick random numbers if it draws any."""
        if self.role in ("improve", "perturb") and count_unplaced(plan) > 0:
            raise ValueError(f"{operator_name(self)} needs a whole schedule, but {describe_unplaced(plan)}")
        if self.is_random:
            seed_random(plan, rng)

    # Operators that can pause replace these two.

    def workspace(self, plan: Plan) -> Workspace:
        """Return room for one call on this plan. It can be used again once that call has finished."""
        if not self.supports(checked_plan(plan).instance):
            raise InputError(f"{operator_name(self)} does not support {listed(plan.instance.extensions)}")
        return Workspace(self, plan, None)

    def advance(self, plan: Plan, workspace: Workspace) -> bool:
        """Work until finished (True), or until it must pause (False). The plan stays feasible."""
        self.check_workspace(plan, workspace)
        self.run(plan, np.random.default_rng(int(plan.budget["random"])))
        return True

    def check_workspace(self, plan: Plan, workspace: Workspace) -> None:
        if type(workspace) is not Workspace or workspace.plan is not plan or workspace.operator is not self:
            raise ValueError("the workspace was not made by this operator for this plan")
        if not self.takes_partial and count_unplaced(plan) > 0:
            raise ValueError(f"{operator_name(self)} needs a whole schedule, but {describe_unplaced(plan)}")

    @property
    def takes_partial(self) -> bool:
        """Whether jobs may be unplaced when it starts."""
        return self.role not in ("improve", "perturb")

    @property
    def is_general(self) -> bool:
        """Whether it covers every rule. `supports` says more."""
        return self.needs is NOTHING

    @property
    def may_worsen(self) -> bool:
        """Whether it may end on a worse schedule."""
        return self.role != "improve"


def role_of(operator: Any) -> str | None:
    """Return the role that an operator states, if any."""
    role = getattr(operator, "role", None)
    if isinstance(role, str) and role in ROLES:
        return role
    return None


def checked_role(role: Any) -> str | None:
    """Return the role, or raise an error if there is no such role."""
    if role is not None and (not isinstance(role, str) or role not in ROLES):
        raise InputError(f"there is no role {role!r}; the roles are {', '.join(ROLES)}")
    return role


def describe_unplaced(plan: Plan) -> str:
    jobs = np.flatnonzero(plan.slot_of[1:] == 0) + 1
    return f"job {jobs[0]} is unplaced" if len(jobs) == 1 else f"jobs {listed(jobs)} are unplaced"
