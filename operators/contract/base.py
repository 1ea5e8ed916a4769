"""The operator contract, and the base of the built-in operators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pm_scheduling.operators.pricing.meter import allow, seed_kernels
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.plan import Plan
from pm_scheduling.problems.timing import total_tardiness
from pm_scheduling.problems.validation import shown

# An operator changes the plan in place. It returns the change in tardiness, or None.
Operator = Callable[[Plan, np.random.Generator], float | None]


class OperatorError(RuntimeError):
    """An operator broke the contract. The message names the operator and the fault."""


@dataclass(frozen=True)
class KernelOperator:
    """A built-in operator: a kernel that can pause, so that budgets hold at any instance size."""

    may_worsen: ClassVar[bool] = False
    is_random: ClassVar[bool] = False

    def workspace(self, plan: Plan) -> Any:
        """What the kernel remembers across pauses. It can be used again once a call has finished."""
        raise NotImplementedError

    def advance(self, plan: Plan, workspace: Any) -> bool:
        """Work until finished (True) or until the meter runs out (False). The plan stays feasible."""
        raise NotImplementedError

    def __call__(self, plan: Plan, rng: np.random.Generator) -> float:
        """Run to the end. This is how a user's operator calls a built-in one."""
        before = total_tardiness(plan)
        limits = plan.meter[["priced_limit", "work_limit"]].copy()
        if self.is_random:
            seed_kernels(plan, rng)
        allow(plan)
        self.advance(plan, self.workspace(plan))
        plan.meter[["priced_limit", "work_limit"]] = limits
        return total_tardiness(plan) - before


def operator_name(operator: Any) -> str:
    """Its `name` if it has one, or else that of its function or class."""
    for candidate in (operator, getattr(operator, "func", None)):
        name = getattr(candidate, "name", None) or getattr(candidate, "__name__", None)
        if isinstance(name, str):
            return name
    return type(operator).__name__


def checked_operators(field: str, operators: Any) -> tuple[Operator, ...]:
    if not isinstance(operators, list | tuple):
        raise InputError(f"{field} must be a list of operators, not {shown(operators)}")
    for operator in operators:
        if isinstance(operator, type):
            raise InputError(f"{field} holds the class {operator.__name__}; write {operator.__name__}()")
        if not callable(operator):
            raise InputError(f"{field} holds {shown(operator)}, but an operator is a function of (plan, rng)")
    return tuple(operators)
