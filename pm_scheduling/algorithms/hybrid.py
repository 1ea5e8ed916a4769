"""The default solver: a small population of schedules, improved by short annealing runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pm_scheduling.algorithms.pool import Member, Pool
from pm_scheduling.algorithms.portfolio import (
    DEFAULTS,
    LARGE,
    Portfolio,
    construction_for,
    perturbation_for,
    shape_of,
    suited,
)
from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators import Dispatch, Resplit, insert_best
from pm_scheduling.operators.advanced.builders.apparent_cost import ApparentCost
from pm_scheduling.operators.advanced.builders.crossover import hand_on_batches, order_crossover
from pm_scheduling.operators.contract.base import Operator, checked_operators
from pm_scheduling.operators.contract.runner import Runner
from pm_scheduling.operators.pricing.budget import is_spent, update_incumbent
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, whole_number
from pm_scheduling.problems.encodings.markers import fill, order_by_time
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.state.plan import detached, fork, new_tour
from pm_scheduling.problems.state.timing import load, objective_of, store

_LARGEST_POOL = 64
_PERTURBED = 0.2  # share of the children, with a user's perturbation
_VARIED = (0.5, 0.2, 0.9)  # and by default: with maintenance, with little to pack, and without maintenance
_FOUNDERS: dict[type, int] = {Dispatch: 6, ApparentCost: 4}  # of which a large instance starts from the best


class HybridAnnealing(Search):
    """Evolve a small population, improving each child with `operators`.

    A child starts as a copy of a member or, at the rate `variation`, as something new: a crossover of two members
    or, where a period holds very few jobs or very many, a perturbed member.

    operators: applied once each, in order, to every child. By default those of `Resplit`, `Repack`, `Anneal`,
        `RuinAndRecreate`, `BeamSearch`, a memetic search on `BlockExchange` and an annealing of priority lists that
        support the instance and suit it. These sit children out, so that each gets a share of the effort by what it
        has gained for its work.
    construction: makes the first members, by default `Dispatch()`. Above 200 jobs with maintenance it is
        `GreedyConstruction()`, or the rule ATCS where a due-date order would be too hard to repair.
    perturbation: an operator whose result is kept even if worse. One that is given takes the place of crossover.
    variation: by default from 0.2 to 0.9, as suits the instance.
    pool_size: members of the first population. Each later one starts afresh with twice as many, up to 64.
        Above 200 jobs there is only ever one member.
    initial: a schedule that becomes the first member.
    target: stop on reaching this objective.
    """

    _adapts = False

    def __init__(
        self,
        operators: Sequence[Operator] | None = None,
        *,
        construction: Operator | None = None,
        perturbation: Operator | None = None,
        variation: float | None = None,
        pool_size: int = 5,
        initial: Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        self.operators = list(checked_operators("operators", DEFAULTS if operators is None else operators))
        self._adapts = operators is None
        self.construction = None if construction is None else checked_operators("construction", [construction])[0]
        self.perturbation = None if perturbation is None else checked_operators("perturbation", [perturbation])[0]
        if variation is not None and number("variation", variation, least=0) > 1:
            raise InputError(f"variation is a rate and must be at most 1, not {variation}")
        self.variation = variation
        self.pool_size = whole_number("pool_size", pool_size, least=1)

    def _prepare(self) -> list[Runner]:
        instance = self.problem.instance
        self.large = instance.n_jobs > LARGE
        construction = self.construction or construction_for(self._plan)
        self.builder = Runner(construction, self._plan, keep_worse=True, builds=True)
        plan = self._plan
        self.improvers, shared = [], []
        for operator in self.operators:
            is_shared = self._adapts and operator in DEFAULTS
            if (chosen := suited(operator, plan) if is_shared else operator) is not None:
                self.improvers.append(Runner(chosen, plan))
                shared += self.improvers[-1:] * (
                    is_shared
                    and (
                        type(chosen) is not Resplit or (bool(instance.extensions) and not instance.allows_empty_batches)
                    )
                )
        self._portfolio, self._opening = Portfolio(shared, instance.n_jobs), (0, 0.0)
        perturbation = self.perturbation or perturbation_for(plan)
        self.shakers = [Runner(perturbation, plan, keep_worse=True)] if perturbation else []
        self._crosses_batches = bool(instance.maintenance) and not (self.shakers or self.large)
        usual = _VARIED[shape_of(plan).is_tight if instance.maintenance else -1]
        self.rate = (_PERTURBED if self.perturbation else usual) if self.variation is None else self.variation
        self.pool = Pool(1 if self.large else self.pool_size, instance.n_jobs)
        if self._crosses_batches:  # load its kernels now
            spare = detached(self._plan)
            load(spare, self._plan.incumbent.best_tour)
            hand_on_batches(spare, spare, np.random.default_rng(0))
            if instance.n_jobs:
                insert_best(spare, 1)
        founding = [self.builder]
        if self.large and self.construction is None and (count := _FOUNDERS.get(type(construction))):
            founding = [Runner(construction, self._plan, statistics=self.builder.statistics)] * count
        self.queue = (founding if self._cold else []) + self._with_a_turn()
        return [self.builder, *self.shakers, *self.improvers]

    def _search(self) -> None:
        while self.queue:
            if is_spent(self._plan):
                return
            runner, best = self.queue[0], self._plan.incumbent.best
            if not runner.running:
                self._opening = (
                    self._work,
                    best if len(self.pool.members) else 0.0,
                )  # the first child's gains say nothing
            if not runner.advance(self.random_state):
                return
            if self.queue.pop(0) in self._portfolio.runners:
                began, best = self._opening
                self._portfolio.record(runner, began, self._work, max(best - runner.after, 0.0))
        self._judge_child()
        self._start_child()

    def _judge_child(self) -> None:
        tour = new_tour(self._plan)
        store(self._plan, tour)
        child = Member(objective_of(self._plan), tour, order_by_time(self._plan))
        self._plan.budget["priced"] += 1
        update_incumbent(self._plan)
        self.pool.admit(child)
        if self.pool.is_spent and not self.large:
            self.pool = Pool(max(min(2 * self.pool.size, _LARGEST_POOL), self.pool_size), len(child.order))

    @property
    def _work(self) -> int:
        return int(self._plan.budget["work"][0])

    def _with_a_turn(self) -> list[Runner]:
        chosen = self._portfolio.with_a_turn(self._work)
        return [runner for runner in self.improvers if runner in chosen or runner not in self._portfolio.runners]

    def _start_child(self) -> None:
        self.queue = self._with_a_turn()
        if self.pool.is_founding:
            self.queue.insert(0, self.builder)
            return
        first, second = self.pool.draw(self.random_state)
        varied = self.random_state.random() < self.rate
        if varied and self._crosses_batches and first is not second:
            other = fork(self._plan)
            load(other, second.tour)
            load(self._plan, first.tour)
            hand_on_batches(self._plan, other, self.random_state)
        elif varied and not self.shakers and first is not second:
            fill(self._plan, order_crossover(first.order, second.order, self.random_state), self._plan.tour)
            load(self._plan, self._plan.tour)
        else:
            load(self._plan, first.tour)
            self.queue[:0] = self.shakers if varied else []
