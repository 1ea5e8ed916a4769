"""Iterated local search, after Lourenço, Martin and Stützle (2003)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.algorithms.acceptance import Accept, Judge, RepeatedAnnealing, checked_accept
from pm_scheduling.problems.checks.callables import AnyOperator, checked_operator, checked_operators

FIRST_CYCLE = 10  # iterations of annealing for each job
REMOVAL = ops.StringRemoval(most=8)
INSERTION = ops.GreedyInsertion()


@dataclass(frozen=True)
class StringReinsertion(ops.Operator):
    """Take out a few strings of jobs, and put each job back in its best place."""

    role = "perturb"

    def run(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        REMOVAL(plan, rng)
        INSERTION(plan, rng)


class ILS(pms.Search):
    """Iterated local search: perturb the schedule, descend to a local optimum, and accept that or go back.

    perturbation: an operator whose result is kept even if worse, or a list from which one is drawn for each
        iteration. The default is `StringRemoval(8)` and then `GreedyInsertion()`.
    local_search: operators that take turns until none improves, by default
        `[BatchInsert(), BatchSwap(), OrOpt(), Resplit()]`.
    accept: a function of (candidate, current, best, progress, rng) that says whether to go on from the candidate.
        The first three are objectives, and `progress` is the share of the budget used. The default anneals.
    construction: the operator that builds the first schedule, by default `GreedyConstruction()`.
    initial, target: as for `Search`.
    """

    construction: AnyOperator = ops.GreedyConstruction()

    def __init__(
        self,
        perturbation: AnyOperator | Sequence[AnyOperator] | None = None,
        local_search: Sequence[AnyOperator] | None = None,
        accept: Accept | None = None,
        *,
        construction: AnyOperator | None = None,
        initial: pms.Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        self.perturbation: Any = StringReinsertion() if perturbation is None else perturbation
        if not checked_operators("perturbation", as_list(self.perturbation)):
            raise pms.InputError("perturbation needs an operator, such as Anneal(haste=0.3)")
        if local_search is None:
            local_search = [ops.BatchInsert(), ops.BatchSwap(), ops.OrOpt(), ops.Resplit()]
        self.local_search = checked_operators("local_search", as_list(local_search))
        if not self.local_search:
            raise pms.InputError("local_search needs an operator, such as BatchSwap()")
        self.accept = checked_accept(accept)
        if construction is not None:
            self.construction = checked_operator("construction", construction)

    def choose_construction(self) -> AnyOperator:
        return self.construction

    def start(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        self.perturbations = [self.register(operator, "perturb") for operator in as_list(self.perturbation)]
        self.descent = [self.register(operator, "improve") for operator in self.local_search]
        self.annealing = RepeatedAnnealing(ops.delay_cost(plan), FIRST_CYCLE * (ops.n_jobs(plan) + 1))
        self.judge: Judge | None = None

    def step(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        """Descend to a local optimum, judge it, and perturb the current schedule."""
        if not self.descend(self.descent, may_pause=True):
            return  # a long descent goes on in the next step
        if self.judge is None:
            self.judge = Judge(plan, self.accept, self.annealing)
        else:
            candidate = ops.objective(plan)
            self.judge.settle(plan, candidate, self.judge.accepts(plan, candidate, rng))
        drawn = int(rng.integers(len(self.perturbations))) if len(self.perturbations) > 1 else 0
        self.call(self.perturbations[drawn])


def as_list(operators: Any) -> Any:
    """Return a list for a single operator, and anything else as it is."""
    return operators if isinstance(operators, list | tuple) else [operators]
