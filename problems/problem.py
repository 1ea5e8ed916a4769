"""The pymoo Problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pm_scheduling.problems import encoding
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.instance import Instance
from pm_scheduling.problems.plan import Plan, fork, new_plan
from pm_scheduling.problems.schedule import Schedule, maintenance_costs
from pm_scheduling.problems.validation import shown, suggestion

OBJECTIVES = ("tardiness", "maintenance_cost")


class SchedulingProblem(Problem):
    """An instance for pymoo. X is a permutation, and every permutation is a feasible schedule."""

    def __init__(self, instance: Instance, objectives: Sequence[str] = ("tardiness",)) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"instance must be an Instance, as from read_instance, not {shown(instance)}")
        self.instance = instance
        self.objectives = (objectives,) if isinstance(objectives, str) else tuple(objectives)
        for name in self.objectives:
            if name not in OBJECTIVES:
                raise InputError(f"unknown objective {shown(name)}; {suggestion(name, OBJECTIVES)}")
        if not self.objectives or len(set(self.objectives)) < len(self.objectives):
            raise InputError(f"objectives must be one or both of {OBJECTIVES}, not {self.objectives}")
        if "maintenance_cost" in self.objectives:
            maintenance_costs(instance)
        n_var = encoding.n_variables(instance)
        super().__init__(n_var=n_var, n_obj=len(self.objectives), xl=0, xu=n_var - 1, vtype=int)
        self._template = new_plan(instance)
        # Compile now, before any algorithm starts its clock.
        self.evaluate(np.arange(n_var))

    def decode(self, x: ArrayLike) -> Schedule:
        """The checked schedule that one permutation stands for."""
        rows = encoding.as_permutations(x, self.n_var)
        if len(rows) != 1:
            raise InputError(f"decode takes one permutation, not {len(rows)}; decode each row by itself")
        plan = fork(self._template)
        encoding.decode(plan, rows[0], plan.tour)
        return encoding.schedule_from(self.instance, encoding.batches_of(plan.tour))

    def encode(self, schedule: Schedule) -> encoding.Permutations:
        """The canonical permutation of a schedule."""
        return encoding.permutation_of(self._template, encoding.tour_of(self.instance, schedule), self.n_var)

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        rows = encoding.as_permutations(X, self.n_var)
        return super().evaluate(rows[0] if np.ndim(X) == 1 else rows, *args, **kwargs)

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        rows = encoding.as_permutations(X, self.n_var)
        values = np.empty((len(OBJECTIVES), len(rows)))
        encoding.evaluate(fork(self._template), rows, values[0], values[1])
        out["F"] = values[[OBJECTIVES.index(name) for name in self.objectives]].T


def plan_for(problem: Any) -> Plan:
    """An empty plan with a meter of its own."""
    if not isinstance(problem, SchedulingProblem):
        raise InputError(f"the problem must be a SchedulingProblem(instance), not {type(problem).__name__}")
    template = problem._template
    return fork(template._replace(meter=template.meter.copy()))
