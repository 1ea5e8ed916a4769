"""The multi-start algorithm of Yang, Dong and Liu (2024)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.problems.checks.callables import AnyOperator, checked_operator, checked_operators


class MSA(pms.Search):
    """Construct a schedule, improve it stage by stage, and start again.

    stages: lists of operators. Those of a stage take turns until none improves. The default is the
        paper's, `[[BatchInsert(), BatchSwap(), OrOpt()], [InsertOrOpt(), SwapOrOpt()]]`.
    construction: the operator that starts each restart, by default `GreedyConstruction()`.
    initial: a schedule to improve before the first restart.
    target: stop on reaching this objective.
    """

    def __init__(
        self,
        stages: Sequence[Sequence[AnyOperator]] | None = None,
        *,
        construction: AnyOperator | None = None,
        initial: pms.Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        if stages is None:
            stages = [[ops.BatchInsert(), ops.BatchSwap(), ops.OrOpt()], [ops.InsertOrOpt(), ops.SwapOrOpt()]]
        if not isinstance(stages, list | tuple) or not all(isinstance(stage, list | tuple) for stage in stages):
            raise pms.InputError("stages must be a list of lists of operators, such as [[BatchInsert(), OrOpt()]]")
        if construction is None:
            construction = ops.GreedyConstruction()
        self.stages = [checked_operators("stages", stage) for stage in stages]
        self.construction = checked_operator("construction", construction)

    def choose_construction(self) -> AnyOperator:
        self.stages_of_run = [[for_msa(operator, self.plan) for operator in stage] for stage in self.stages]
        return self.construction

    def start(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        self.descents = [[self.register(operator, "improve") for operator in stage] for stage in self.stages_of_run]
        self.stage = 0

    def step(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        """Improve the plan to the end of the last stage, and construct the next."""
        while self.stage < len(self.descents):
            if not self.descend(self.descents[self.stage], may_pause=True):
                return  # a long descent goes on in the next step
            self.stage += 1
        self.call(self.construction)
        self.stage = 0


def for_msa(operator: Any, first_schedule: ops.Plan) -> AnyOperator:
    """Return an operator as it must be for a seed to give the schedule that it always has. See `OrOpt.for_msa`."""
    instance = first_schedule.instance
    is_papers_problem = list(instance.objective) == ["tardiness"] and not instance.extensions
    if is_papers_problem and hasattr(operator, "for_msa"):
        return operator.for_msa(first_schedule)
    return operator
