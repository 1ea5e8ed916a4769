"""Our operators, and users', as a pymoo Sampling, Repair and Mutation."""

import math
import zlib
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.variable import get

from pm_scheduling.operators.adapters import budget
from pm_scheduling.operators.contract.descents import Descent
from pm_scheduling.operators.contract.descriptions import describe
from pm_scheduling.operators.contract.running import Runner
from pm_scheduling.operators.contract.statistics import Statistics
from pm_scheduling.operators.paper.greedy_construction import GreedyConstruction
from pm_scheduling.operators.pricing.randomness import seed_from_state
from pm_scheduling.operators.toolkit.budget import should_stop
from pm_scheduling.problems.checks.callables import AnyOperator, checked_operators
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number
from pm_scheduling.problems.encodings.decoding import Permutations
from pm_scheduling.problems.problem import coding_of, plan_for
from pm_scheduling.problems.state.incumbent import Incumbent
from pm_scheduling.problems.state.plan import Plan, detached
from pm_scheduling.problems.state.timing import load, store


def checked_probability(prob: Any) -> float:
    if number("prob", prob, least=0) > 1:
        raise InputError(f"prob must be at most 1, not {prob}")
    return float(prob)


class RowSearch:
    """Runs operators on the rows of a population, within the budget of the algorithm that asks."""

    def __init__(self, role: str, operators: Sequence[AnyOperator]) -> None:
        self.role = role
        self.operators = list(checked_operators(role, operators))
        self.statistics: list[Statistics] = []

    def __repr__(self) -> str:
        return ", ".join(map(describe, self.operators))

    def runners(self, plan: Plan, role: str) -> list[Runner]:
        """Return a runner for each operator. Their statistics add up over all of pymoo's calls."""
        kept: list[Any] = self.statistics or [None] * len(self.operators)
        runners = [Runner(operator, role, plan, own) for operator, own in zip(self.operators, kept, strict=True)]
        self.statistics = [runner.statistics for runner in runners]
        return runners


class WrapperCall:
    """One call of a wrapper by pymoo: a plan, and the algorithm whose budget it draws on."""

    def __init__(self, problem: Any, options: dict[str, Any]) -> None:
        self.algorithm = budget.running_algorithm(problem, options.get("algorithm"))
        blank = plan_for(problem)
        # A study keeps an incumbent with each run's problem. Otherwise only the clock matters.
        self.plan = detached(blank, problem._incumbent or Incumbent(blank, -math.inf))
        self.coding = problem._coding
        self._limit_retries()

    def _limit_retries(self) -> None:
        """With nothing left to spend we return clones, and pymoo would mate 100 times more to replace them."""
        mating = vars(getattr(self.algorithm, "mating", self))
        if "eliminate_duplicates" in mating:
            usual = mating.setdefault("_usual_elimination", mating["eliminate_duplicates"])
            left = min(budget.evaluations_left(self.algorithm), budget.seconds_left(self.algorithm))
            mating["eliminate_duplicates"] = usual if left > 0 else NoDuplicateElimination()

    def load(self, row: Permutations) -> None:
        load(self.plan, self.coding.tour_of(self.plan, row))

    def row(self) -> Permutations:
        store(self.plan, self.plan.tour)
        return self.coding.row_of(self.plan, self.plan.tour)

    def finish(self, search: Runner | Descent, rng: np.random.Generator) -> None:
        """Run a search to its end, or as far as the budget goes."""
        plan = self.plan
        with nullcontext() if self.algorithm is None else budget.on_budget(plan, self.algorithm):
            seed_from_state(plan, rng)
            if should_stop(plan) or not search.advance(plan, rng, may_pause=False):
                search.abandon()


class GreedySampling(Sampling):
    """A first population from the paper's construction, or from `construction` if that is given."""

    def __init__(self, construction: AnyOperator | None = None) -> None:
        super().__init__()
        self.search = RowSearch("construction", [GreedyConstruction() if construction is None else construction])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.search})"

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Permutations:
        call = WrapperCall(problem, kwargs)
        rng = np.random.default_rng(random_state)
        plan = call.plan
        (runner,) = self.search.runners(plan, "construct")
        X = np.empty((n_samples, problem.n_var), call.coding.vtype)
        for row in X:
            call.load(call.coding.random_row(rng))
            call.finish(runner, rng)
            row[:] = call.row()
        return X


class LocalSearchRepair(Repair):
    """Apply operators in turn until none improves. With no operators it only makes X canonical.

    It never worsens a row, and equal schedules come out equal: random operators are seeded from the schedule.
    """

    def __init__(self, *operators: AnyOperator) -> None:
        super().__init__()
        self.search = RowSearch("LocalSearchRepair", operators)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.search})"

    def do(self, problem: Any, pop: Population, **kwargs: Any) -> Population:
        """Improve each individual, and return the population."""
        if len(pop):
            for individual, x in zip(pop, self._do(problem, pop.get("X"), **kwargs), strict=True):
                if not np.array_equal(individual.X, x):
                    individual.reset(data=False)
                individual.X = x
        return pop

    def _do(self, problem: Any, X: Any, **kwargs: Any) -> Permutations:
        """Run the descent on each row. Equal schedules are repaired once, and come out equal."""
        call = WrapperCall(problem, kwargs)
        plan = call.plan
        rows = call.coding.rows(X)
        descent = Descent(self.search.runners(plan, "improve"))
        repaired: dict[bytes, Permutations] = {}
        for row in rows:
            call.load(row)
            key = call.row().tobytes()
            if key not in repaired:
                call.finish(descent, np.random.default_rng(zlib.crc32(key)))
                repaired[key] = call.row()
            row[:] = repaired[key]
        return rows


class LocalSearchMutation(Mutation):
    """With probability `prob`, apply each operator once to an offspring. A worse result is kept."""

    def __init__(self, *operators: AnyOperator, prob: float = 1.0) -> None:
        if not operators:
            raise InputError("LocalSearchMutation needs an operator, such as BatchSwap()")
        super().__init__(prob=checked_probability(prob))
        self.search = RowSearch("LocalSearchMutation", operators)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.search}, prob={get(self.prob):g})"

    def do(
        self, problem: Any, pop: Population, inplace: bool = True, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> Population:
        # pymoo would mutate every row and only then apply `prob`. It would also write into `pop`,
        # which after NoCrossover holds the parents themselves, with their F.
        """Improve each individual with the probability `prob`, and return the population."""
        if not len(pop):
            return pop
        rng = np.random.default_rng(kwargs.get("seed") if random_state is None else random_state)
        X = coding_of(problem).rows(pop.get("X"))
        chosen = rng.random(len(X)) < get(self.prob)
        X[chosen] = self._do(problem, X[chosen], random_state=rng, **kwargs)
        return Population.create(*(Individual(X=x) for x in X))

    def _do(self, problem: Any, X: Any, *args: Any, random_state: Any = None, **kwargs: Any) -> Permutations:
        call = WrapperCall(problem, kwargs)
        plan = call.plan
        rows = call.coding.rows(X)
        runners = self.search.runners(plan, "perturb")
        rng = np.random.default_rng(random_state)
        for row in rows:
            call.load(row)
            for runner in runners:
                call.finish(runner, rng)
            row[:] = call.row()
        return rows


def row_searches(root: Any) -> list[RowSearch]:
    """Our operators' wrappers, wherever an algorithm keeps them."""
    found = []
    seen = set()
    waiting = [root]
    while waiting:
        value = waiting.pop(0)
        if id(value) not in seen:
            seen.add(id(value))
            if isinstance(value, RowSearch):
                found.append(value)
            elif isinstance(value, list | tuple):
                waiting.extend(value)
            elif any(cls.__module__.startswith(("pymoo.", "pm_scheduling.")) for cls in type(value).__mro__):
                waiting.extend(getattr(value, "__dict__", {}).values())
    return found
