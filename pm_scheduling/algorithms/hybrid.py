"""The default solver: a small population of schedules, improved by short annealing runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pm_scheduling.algorithms.pool import Member, Pool, order_crossover
from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators import Anneal, Dispatch, Resplit
from pm_scheduling.operators.base import Operator, checked_operators
from pm_scheduling.operators.meter import is_spent
from pm_scheduling.operators.runner import Runner
from pm_scheduling.problems.encoding import decode
from pm_scheduling.problems.plan import new_tour
from pm_scheduling.problems.schedule import Schedule
from pm_scheduling.problems.timing import load, store, total_tardiness
from pm_scheduling.problems.validation import number, whole_number

# Above this many jobs a run is too short to evolve a population, so it improves one schedule.
_LARGE = 200


class HybridAnnealing(Search):
    """Evolve a small population, improving each child with `operators`.

    operators: applied once each, in order, to every child. The default is `[Resplit(), Anneal()]`.
    construction: makes the first members, by default `Dispatch()`.
    pool_size: members of the population; one above 200 jobs.
    crossover: the most that crossover's share of children may be. The others start as a copy of one
        member. The share follows which of the two has been succeeding.
    patience: start a new population after this many children for each member without a better best.
    initial: a schedule that becomes the first member.
    target: stop on reaching this tardiness.
    """

    def __init__(
        self,
        operators: Sequence[Operator] | None = None,
        *,
        construction: Operator | None = None,
        pool_size: int = 5,
        crossover: float = 0.9,
        patience: int = 6,
        spacing: float = 0.25,
        initial: Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        self.operators = list(checked_operators("operators", [Resplit(), Anneal()] if operators is None else operators))
        self.construction = Dispatch() if construction is None else construction
        checked_operators("construction", [self.construction])
        self.pool_size = whole_number("pool_size", pool_size, least=1)
        self.crossover = number("crossover", crossover, least=0)
        self.patience = whole_number("patience", patience, least=1)
        self.spacing = spacing

    def _prepare(self) -> list[Runner]:
        self.builder = Runner(self.construction, self.plan, keep_worse=True)
        self.improvers = [Runner(operator, self.plan) for operator in self.operators]
        self.large = self.problem.instance.n_jobs > _LARGE
        self._new_pool(1 if self.large else self.pool_size)
        self.success = {"copy": 0.5, "crossover": 0.5}
        self.parent: Member | None = None
        self.origin = "construction"
        self.queue = list(self.improvers) if self.initial is not None else [self.builder, *self.improvers]
        return [self.builder, *self.improvers]

    def _new_pool(self, size: int) -> None:
        self.pool = Pool(size, self.patience * size**2, self.spacing, self.problem.instance.n_jobs)

    def _search(self) -> None:
        while self.queue:
            if is_spent(self.plan):
                return
            runner = self.queue[0]
            finished = runner.advance(self.random_state)
            self._offer(runner.after)
            if not finished:
                return
            self.queue.pop(0)
        self._judge_child()
        self._start_child()

    def _judge_child(self) -> None:
        tour = new_tour(self.plan)
        store(self.plan, tour)
        child = Member(total_tardiness(self.plan), tour, tour[tour > 0])
        self._offer(child.tardiness)
        improved = self.pool.admit(child)
        if self.origin in self.success:
            self.success[self.origin] += 0.05 * (improved - self.success[self.origin])
        if self.pool.age >= self.pool.life and not self.large:
            self._new_pool(min(2 * self.pool.size, 64))

    def _start_child(self) -> None:
        self.queue, self.parent = list(self.improvers), None
        if self.pool.age < self.pool.size:
            self.origin = "construction"
            self.queue.insert(0, self.builder)
            return
        first, second = self.pool.draw(self.random_state)
        share = (self.success["crossover"] + 0.002) / (sum(self.success.values()) + 0.004)
        if first is not second and self.random_state.random() < self.crossover:
            self.origin = "crossover"
            decode(self.plan, order_crossover(first, second, self.random_state).astype(np.int64), self.plan.tour)
            load(self.plan, self.plan.tour)
        else:
            self.origin, self.parent = "copy", first
            load(self.plan, first.tour)
