"""Our operators, and users', as a pymoo Sampling, Repair and Mutation."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.variable import get

from pm_scheduling.operators.adapters.budget import STRETCH, evaluations_left, seconds_left
from pm_scheduling.operators.contract.base import Operator, checked_operators, operator_name
from pm_scheduling.operators.contract.runner import Descent, Runner, Statistics
from pm_scheduling.operators.paper.construction import GreedyConstruction
from pm_scheduling.operators.pricing.meter import allow, moves_priced
from pm_scheduling.problems.compiling import compile_seconds
from pm_scheduling.problems.encoding import Permutations, as_permutations, decode, permutation_of
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.plan import NO_LIMIT, Plan
from pm_scheduling.problems.problem import plan_for
from pm_scheduling.problems.timing import load, store
from pm_scheduling.problems.validation import number


class RowSearch:
    """Runs operators on the rows of a population, within the budget of the algorithm that asks."""

    def __init__(self, role: str, operators: Sequence[Operator]) -> None:
        self.role = role
        self.operators = list(checked_operators(role, operators))
        self.statistics: list[Statistics] = []
        # pymoo does not say which algorithm calls a repair that is attached to another operator. A study does.
        self.algorithm: Any = None

    def runners(self, plan: Plan, keep_worse: bool) -> list[Runner]:
        self.statistics = self.statistics or [Statistics(operator_name(operator)) for operator in self.operators]
        pairs = zip(self.operators, self.statistics, strict=True)
        return [Runner(operator, plan, keep_worse, statistics) for operator, statistics in pairs]

    def finish(self, search: Runner | Descent, plan: Plan, rng: np.random.Generator, algorithm: Any) -> None:
        """Run a search to its end, or as far as the budget goes, and charge its moves to `n_eval`."""
        algorithm = algorithm or self.algorithm
        budgeted = algorithm is not None and algorithm.start_time is not None
        finished = False
        while not finished:
            moves = evaluations_left(algorithm) if budgeted else NO_LIMIT
            if budgeted and (moves <= 0 or seconds_left(algorithm) <= 0):
                search.abandon()
                return
            allow(plan, STRETCH, moves)
            priced, compiled = moves_priced(plan), compile_seconds()
            finished = search.advance(rng)
            if budgeted:
                algorithm.evaluator.n_eval += moves_priced(plan) - priced
                algorithm.start_time += compile_seconds() - compiled


def _load_row(plan: Plan, x: Permutations) -> None:
    decode(plan, x, plan.tour)
    load(plan, plan.tour)


def _row_of(plan: Plan, n_var: int) -> Permutations:
    store(plan, plan.tour)
    return permutation_of(plan, plan.tour, n_var)


class GreedySampling(Sampling):
    """A first population from the paper's construction, or from `construction` if that is given."""

    def __init__(self, construction: Operator | None = None) -> None:
        super().__init__()
        self.search = RowSearch("construction", [GreedyConstruction() if construction is None else construction])

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Permutations:
        plan, rng = plan_for(problem), np.random.default_rng(random_state)
        (runner,) = self.search.runners(plan, keep_worse=True)
        X = np.empty((n_samples, problem.n_var), np.int64)
        for row in X:
            _load_row(plan, rng.permutation(problem.n_var))
            self.search.finish(runner, plan, rng, kwargs.get("algorithm"))
            row[:] = _row_of(plan, problem.n_var)
        return X


class LocalSearchRepair(Repair):
    """Apply operators in turn until none improves. With no operators it only makes X canonical.

    It never worsens a row, and equal schedules come out equal: random operators are seeded from the schedule.
    """

    def __init__(self, *operators: Operator) -> None:
        super().__init__()
        self.search = RowSearch("LocalSearchRepair", operators)

    def do(self, problem: Any, pop: Population, **kwargs: Any) -> Population:
        if len(pop):
            for individual, x in zip(pop, self._do(problem, pop.get("X"), **kwargs), strict=True):
                if not np.array_equal(individual.X, x):
                    individual.reset(data=False)
                individual.X = x
        return pop

    def _do(self, problem: Any, X: Any, **kwargs: Any) -> Permutations:
        plan, rows = plan_for(problem), as_permutations(X, problem.n_var)
        descent = Descent([self.search.runners(plan, keep_worse=False)])
        repaired: dict[bytes, Permutations] = {}
        for row in rows:
            _load_row(plan, row)
            key = _row_of(plan, problem.n_var).tobytes()
            if key not in repaired:
                self.search.finish(descent, plan, np.random.default_rng(zlib.crc32(key)), kwargs.get("algorithm"))
                repaired[key] = _row_of(plan, problem.n_var)
            row[:] = repaired[key]
        return rows


class LocalSearchMutation(Mutation):
    """With probability `prob`, apply each operator once to an offspring. A worse result is kept."""

    def __init__(self, *operators: Operator, prob: float = 1.0) -> None:
        if not operators:
            raise InputError("LocalSearchMutation needs an operator, such as BatchSwap()")
        if number("prob", prob, least=0) > 1:
            raise InputError(f"prob must be at most 1, not {prob}")
        super().__init__(prob=prob)
        self.search = RowSearch("LocalSearchMutation", operators)

    def do(
        self, problem: Any, pop: Population, inplace: bool = True, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> Population:
        # pymoo would mutate every row and only then apply `prob`. It would also write into `pop`,
        # which after NoCrossover holds the parents themselves, with their F.
        if not len(pop):
            return pop
        rng = np.random.default_rng(kwargs.get("seed") if random_state is None else random_state)
        X = as_permutations(pop.get("X"), problem.n_var)
        chosen = rng.random(len(X)) < get(self.prob)
        X[chosen] = self._do(problem, X[chosen], random_state=rng, **kwargs)
        return Population.create(*(Individual(X=x) for x in X))

    def _do(self, problem: Any, X: Any, *args: Any, random_state: Any = None, **kwargs: Any) -> Permutations:
        plan, rows = plan_for(problem), as_permutations(X, problem.n_var)
        runners, rng = self.search.runners(plan, keep_worse=True), np.random.default_rng(random_state)
        for row in rows:
            _load_row(plan, row)
            for runner in runners:
                self.search.finish(runner, plan, rng, kwargs.get("algorithm"))
            row[:] = _row_of(plan, problem.n_var)
        return rows
