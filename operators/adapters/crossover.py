"""A function of two parents as a pymoo Crossover."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.population import Population
from pymoo.core.variable import get

from pm_scheduling.operators.adapters.wrappers import RowSearch, WrapperCall, checked_probability
from pm_scheduling.operators.advanced.builders.crossover import hand_on_batches
from pm_scheduling.problems.checks.callables import checked_operators, operator_name
from pm_scheduling.problems.state.plan import Plan, fork
from pm_scheduling.problems.state.timing import load

Mating = Callable[[Plan, Plan, np.random.Generator], Any]


class _WithPartner:
    """Makes an operator of a function of two parents, so that it is guarded and counted like one."""

    def __init__(self, function: Mating, name: str) -> None:
        self.function = function
        self.name = name
        self.partner: Any = None

    def __call__(self, plan: Plan, rng: np.random.Generator) -> Any:
        return self.function(plan, self.partner, rng)


class BatchCrossover(Crossover):
    """Each child keeps a run of whole batches from one parent, and the other's batches elsewhere.

    Jobs that would appear twice stay in the run, and those that are missing go back in their best places.

    function: a crossover of your own instead, `function(plan, other, rng)`. It turns `plan`, which holds one parent,
        into the child, and reads the second parent from `other`. It is called twice, with the parents exchanged.
    prob: the chance that two parents are crossed, and not copied.
    """

    def __init__(self, function: Mating | None = None, *, prob: float = 0.9, repair: Any = None) -> None:
        super().__init__(2, 2, prob=checked_probability(prob), repair=repair)
        name = type(self).__name__
        if function is not None:
            name = operator_name(*checked_operators("function", [function]))
        self.search = RowSearch("crossover", [_WithPartner(function or hand_on_batches, name)])

    def __repr__(self) -> str:
        name = operator_name(self.search.operators[0])
        function = "" if name == type(self).__name__ else f"{name}, "
        return f"{type(self).__name__}({function}prob={get(self.prob):g})"

    def do(self, problem: Any, pop: Any, parents: Any = None, *_: Any, random_state: Any = None, **options: Any) -> Any:
        """Make the children of each pair of parents, and return them as a new population."""
        # pymoo would cross every pair, and only then apply `prob`.
        call = WrapperCall(problem, options)
        rng = np.random.default_rng(random_state)
        (runner,) = self.search.runners(call.plan, "perturb")
        mating = self.search.operators[0]
        assert isinstance(mating, _WithPartner)
        mating.partner = fork(call.plan)
        children = []
        try:
            for pair in pop if parents is None else [pop[chosen] for chosen in parents]:
                rows = call.coding.rows([parent.X for parent in pair])
                crossed = rng.random() < get(self.prob)
                for row, partner in (rows, rows[::-1]):
                    if crossed:
                        call.load(row)
                        load(mating.partner, call.coding.tour_of(call.plan, partner))
                        call.finish(runner, rng)
                    children.append(call.row() if crossed else row)
        finally:
            mating.partner = None
        return Population.new(X=np.array(children))
