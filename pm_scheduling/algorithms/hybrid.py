"""The default solver: a small population of schedules, improved by short annealing runs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pm_scheduling.algorithms.defaults import DEFAULTS, LARGE, Recipe, construction_for, recipe_for
from pm_scheduling.algorithms.pool import Member, Pool
from pm_scheduling.algorithms.portfolio import Portfolio
from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators import Dispatch, Resplit
from pm_scheduling.operators.advanced.builders.crossover import hand_on_batches, order_crossover
from pm_scheduling.operators.contract.running import Runner
from pm_scheduling.problems.checks.callables import AnyOperator, checked_operator, checked_operators, supports
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, whole_number
from pm_scheduling.problems.encodings.filling import fill, order_by_time
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.state.effort import is_spent
from pm_scheduling.problems.state.plan import PRICED, WORK, Plan, fork
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import objective_of

_LARGEST_POOL = 64
_PERTURBED = 0.2  # share of the children, with a user's perturbation
_FIRST_SCHEDULES = 4  # from `Dispatch`, of which a large instance starts from the best


class HybridAnnealing(Search):
    """Evolve a small population, improving each child with `operators`.

    A child starts as a copy of a member or, at the rate `variation`, as something new: a crossover of two members
    or, where a period holds very few jobs or very many, a perturbed member.

    operators: applied once each, in order, to every child. By default they are chosen to suit the instance, from
        `Anneal`, `RuinAndRecreate`, `BeamSearch` and a few for special cases. The default operators skip some
        children, so that each gets a share of the effort by what it has gained for its work.
    construction: makes the first members, by default `Dispatch()`. Above 200 jobs with maintenance it is
        `GreedyConstruction()`, or the rule ATCS where a due-date order would be too hard to repair.
    perturbation: an operator whose result is kept even if worse. One that is given takes the place of crossover.
    variation: by default from 0.2 to 0.9, as suits the instance.
    pool_size: members of the first population. Each later one starts afresh with twice as many, up to 64.
        Above 200 jobs there is only ever one member.
    initial: a schedule that becomes the first member.
    target: stop on reaching this objective.

    >>> problem = pms.SchedulingProblem(pms.load_instance("paper_015"))
    >>> result = minimize(problem, pms.HybridAnnealing(), ("n_eval", 10**6), seed=1)
    >>> round(result.schedule.objective, 1)  # the optimum
    297.5
    """

    _adapts = False

    def __init__(
        self,
        operators: Sequence[AnyOperator] | None = None,
        *,
        construction: AnyOperator | None = None,
        perturbation: AnyOperator | None = None,
        variation: float | None = None,
        pool_size: int = 5,
        initial: Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        self.operators = checked_operators("operators", DEFAULTS if operators is None else operators)
        self._adapts = operators is None
        self.construction = None if construction is None else checked_operator("construction", construction)
        self.perturbation = None if perturbation is None else checked_operator("perturbation", perturbation)
        if variation is not None and number("variation", variation, least=0) > 1:
            raise InputError(f"variation is a rate and must be at most 1, not {variation}")
        self.variation = variation
        self.pool_size = whole_number("pool_size", pool_size, least=1)

    def choose_construction(self) -> AnyOperator:
        return self.construction or construction_for(self._plan)

    def start(self, plan: Plan, rng: np.random.Generator) -> None:
        instance = plan.instance
        recipe = recipe_for(plan)
        self.large = instance.n_jobs > LARGE
        self.builder = self._stepper.builder
        self._register_perturbation(plan, recipe)
        self._register_improvers(plan, recipe)
        self._crosses_batches = bool(instance.maintenance) and self.perturbed < 1 and not self.large
        self.pool = Pool(1 if self.large else self.pool_size, instance.n_jobs)
        self._partner = fork(plan) if self._crosses_batches else plan
        self._call_began = 0  # the run's work then
        self._best_before_call = 0.0
        self.queue = self._later_founders(plan) + self._with_a_turn()

    def _register_perturbation(self, plan: Plan, recipe: Recipe) -> None:
        """Settle how children are varied, and how often."""
        self.perturber: Runner | None = None
        self.rate = recipe.variation
        self.perturbed = 0.0  # share of the varied children
        if self.perturbation is not None:
            self.perturber = self._registry.register(self.perturbation, "perturb")
            self.rate = _PERTURBED
            self.perturbed = 1.0
        elif recipe.perturbation is not None and supports(recipe.perturbation, plan.instance):
            self.perturber = self._registry.register(recipe.perturbation, "perturb")
            self.perturbed = recipe.perturbed
        if self.variation is not None:
            self.rate = self.variation

    def _register_improvers(self, plan: Plan, recipe: Recipe) -> None:
        """Register the operators. The default ones get the recipe's settings, and share the effort."""
        suited = {type(operator): operator for operator in recipe.operators if supports(operator, plan.instance)}
        self.improvers: list[Runner] = []
        sharing = []
        for operator in self.operators:
            is_users_choice = not self._adapts or operator not in DEFAULTS
            places_empty_batches = type(operator) is Resplit and plan.terms["allows_empty"]
            if is_users_choice or places_empty_batches:  # these work on every child
                self.improvers.append(self._registry.register(operator, "improve"))
            elif type(operator) in suited:
                self.improvers.append(self._registry.register(suited[type(operator)], "improve"))
                sharing.append(self.improvers[-1])
        self._portfolio = Portfolio(sharing, plan.instance.n_jobs)

    def _later_founders(self, plan: Plan) -> list[Runner]:
        """Return the further constructions of which a large instance starts from the best."""
        is_our_dispatch = self.construction is None and isinstance(self.builder.operator, Dispatch)
        if not (self.large and is_our_dispatch and self._stepper.is_cold):
            return []
        runner = Runner(self.builder.operator, "improve", plan, self.builder.statistics)
        runner.workspace = self.builder.workspace
        return [runner] * (_FIRST_SCHEDULES - 1)

    def step(self, plan: Plan, rng: np.random.Generator) -> None:
        """Improve the child with the operators in its queue, offer it to the population, and begin the next."""
        while self.queue:
            if is_spent(plan):
                return
            runner = self.queue[0]
            if not runner.is_running:
                self._call_began = plan.counters[WORK]
                # The first child's gains say nothing.
                self._best_before_call = plan.incumbent.best if self.pool.members else 0.0
            if not runner.advance(plan, rng, may_pause=True):
                return
            del self.queue[0]
            if runner in self._portfolio.runners:
                gain = max(self._best_before_call - runner.after, 0.0)
                self._portfolio.record(runner, self._call_began, plan.counters[WORK], gain)
        self._admit_child(plan)
        self._begin_child(plan, rng)

    def _admit_child(self, plan: Plan) -> None:
        tour = new_tour(plan)
        store(plan, tour)
        plan.counters[PRICED] += 1
        value = math.inf if plan.status["overfull"] else objective_of(plan)
        self.pool.admit(Member(value, tour, order_by_time(plan)))
        if self.pool.is_spent and not self.large:
            self.pool = Pool(max(min(2 * self.pool.size, _LARGEST_POOL), self.pool_size), plan.instance.n_jobs)

    def _with_a_turn(self) -> list[Runner]:
        chosen = self._portfolio.with_a_turn(self._plan.counters[WORK])
        return [runner for runner in self.improvers if runner in chosen or runner not in self._portfolio.runners]

    def _begin_child(self, plan: Plan, rng: np.random.Generator) -> None:
        """Load the next child, and queue the operators that will work on it."""
        self.queue = self._with_a_turn()
        if self.pool.is_founding:
            self.queue.insert(0, self.builder)
            return
        first, second = self.pool.draw(rng)
        load(plan, first.tour)
        draw = rng.random()
        if self.perturber is not None and draw < self.rate * self.perturbed:
            self.queue.insert(0, self.perturber)
        elif draw < self.rate and first is not second:
            self._cross(plan, first, second, rng)

    def _cross(self, plan: Plan, first: Member, second: Member, rng: np.random.Generator) -> None:
        """Make the plan, which holds the first member, into a child of both."""
        if self._crosses_batches:
            load(self._partner, second.tour)
            hand_on_batches(plan, self._partner, rng)
        else:
            fill(plan, order_crossover(first.order, second.order, rng), plan.tour)
            load(plan, plan.tour)
