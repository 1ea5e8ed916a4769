"""Iterated local search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pm_scheduling.algorithms.acceptance import Accept, anneals, ask, checked_accept
from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators import (
    BatchInsert,
    BatchSwap,
    GreedyConstruction,
    GreedyInsertion,
    OrOpt,
    Resplit,
    StringRemoval,
)
from pm_scheduling.operators.contract.base import Operator, checked_operators
from pm_scheduling.operators.contract.runner import Descent, Runner
from pm_scheduling.operators.pricing.budget import is_spent
from pm_scheduling.operators.pricing.scale import scale_of
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.state.plan import Plan, detached, new_tour
from pm_scheduling.problems.state.timing import load, objective_of, store

_FIRST_CYCLE = 10  # iterations for each job


@dataclass(frozen=True)
class StringReinsertion:
    def __call__(self, plan: Plan, rng: np.random.Generator) -> None:
        StringRemoval(8)(plan, rng)
        GreedyInsertion()(plan, rng)


class ILS(Search):
    """Iterated local search: perturb the schedule, descend to a local optimum, and accept that or go back.

    perturbation: an operator whose result is kept even if worse. The default is `StringRemoval(8)` and then
        `GreedyInsertion()`.
    local_search: operators that take turns until none improves, by default
        `[BatchInsert(), BatchSwap(), OrOpt(), Resplit()]`.
    accept: a function of (candidate, current, best, progress, rng) that says whether to go on from the candidate.
        The first three are objectives, and `progress` is the share of the budget used. The default anneals.
    initial, target: as for `Search`.
    """

    def __init__(
        self,
        perturbation: Operator | None = None,
        local_search: Sequence[Operator] | None = None,
        accept: Accept | None = None,
        *,
        initial: Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        perturbation = StringReinsertion() if perturbation is None else perturbation
        (self.perturbation,) = checked_operators("perturbation", [perturbation])
        if local_search is None:
            local_search = [BatchInsert(), BatchSwap(), OrOpt(), Resplit()]
        local_search = [local_search] if callable(local_search) else local_search
        self.local_search = list(checked_operators("local_search", local_search))
        if not self.local_search:
            raise InputError("local_search needs an operator, such as BatchSwap()")
        self.accept = checked_accept(accept)

    def _prepare(self) -> list[Runner]:
        plan = self._plan
        self._builder = Runner(GreedyConstruction(), plan, keep_worse=True, builds=True)
        self._shaker = Runner(self.perturbation, plan, keep_worse=True)
        self._descent = Descent([[Runner(operator, plan) for operator in self.local_search]])
        self._next = self._builder if self._cold else None
        self._tour, self._current, self._record = new_tour(plan), math.inf, math.inf
        self._iterations, self._unit = 0, scale_of(plan).cost
        if isinstance(self.perturbation, StringReinsertion):
            spare = detached(plan)  # to load the kernels
            load(spare, plan.incumbent.best_tour)
            self.perturbation(spare, np.random.default_rng(0))
        return [self._builder, self._shaker, *self._descent.runners]

    def _search(self) -> None:
        rng = self.random_state
        if self._next is not None:
            if not self._next.advance(rng):
                return
            self._next = None
        if not is_spent(self._plan) and self._descent.advance(rng):
            self._judge(objective_of(self._plan))
            self._next = self._shaker

    def _judge(self, candidate: float) -> None:
        plan, self._iterations = self._plan, self._iterations + 1
        plan.budget["priced"] += 1
        if self._current == math.inf:
            accepted = True
        elif self.accept is not None:
            accepted = ask(self, candidate, self._current, self._record)
        else:
            cycles = self._iterations / (_FIRST_CYCLE * len(plan.jobs))
            accepted = anneals(candidate, self._current, self._unit, cycles, self.random_state.random())
        self._record = min(self._record, candidate)
        if accepted:
            self._current = candidate
            store(plan, self._tour)
        else:
            load(plan, self._tour)
