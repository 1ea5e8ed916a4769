"""Adaptive large neighbourhood search, after Ropke and Pisinger (2006)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.algorithms.acceptance import Accept, Judge, RepeatedAnnealing, checked_accept
from pm_scheduling.algorithms.selection import Outcome, RouletteWheel, Selection, Wheel
from pm_scheduling.problems.checks.callables import (
    AnyOperator,
    checked_operator,
    checked_operators,
    operator_name,
    supports,
)
from pm_scheduling.problems.checks.validation import MOST_COUNT, number, shown, whole_number

FIRST_CYCLE = 100  # iterations of annealing for each job
WARMTH = 4  # of the annealing, over that of ILS, whose candidates have been through a descent
RARER = 10  # `Resplit` takes about this much longer under rules beyond the paper's


class ALNS(pms.Search):
    """Adaptive large neighbourhood search: take jobs out, put them back, and favour the operators that pay.

    destroy: operators that leave some jobs unplaced, by default
        `[RandomRemoval(), WorstRemoval(), StringRemoval()]`.
    repair: operators that place them all again, by default `[GreedyInsertion(), RegretInsertion()]`.
    accept, construction: as for `ILS`.
    select: an object that chooses the operators. `choose(rng)` returns the index of a removal and that of an
        insertion, and `update(removal, insertion, outcome)` hears the `Outcome`. The default is a roulette wheel.
    reaction: how far, from 0 to 1, that wheel's weights follow the last 200 iterations. They follow an operator's
        success for each evaluation, never the clock, so a seed repeats.
    resplit_every: no removal or insertion changes a type of maintenance. So, if there are several, every so many
        candidates go through `Resplit` before they are judged. 0 means never. Under rules beyond the paper's it is ten
        times rarer.
    initial, target: as for `Search`.

    `result.operators` also has each operator's role, outcomes (best, better, accepted, rejected) and final weight.
    """

    select: Selection | None = None
    construction: AnyOperator = ops.GreedyConstruction()
    outcomes: Any = None  # how often each operator has had each; None until the run starts

    def __init__(
        self,
        destroy: Sequence[AnyOperator] | None = None,
        repair: Sequence[AnyOperator] | None = None,
        accept: Accept | None = None,
        *,
        select: Selection | None = None,
        construction: AnyOperator | None = None,
        reaction: float = 0.1,
        resplit_every: int = 10,
        initial: pms.Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        if destroy is None:
            destroy = [ops.RandomRemoval(), ops.WorstRemoval(), ops.StringRemoval()]
        if repair is None:
            repair = [ops.GreedyInsertion(), ops.RegretInsertion()]
        self.destroy = checked_list("destroy", destroy, wrong_role="repair")
        self.repair = checked_list("repair", repair, wrong_role="destroy")
        self.accept = checked_accept(accept)
        if select is not None:
            self.select = checked_select(select)
        if construction is not None:
            self.construction = checked_operator("construction", construction)
        if number("reaction", reaction, least=0) > 1:
            raise pms.InputError(f"reaction must be at most 1, not {reaction}")
        self.reaction = reaction
        self.resplit_every = whole_number("resplit_every", resplit_every, most=MOST_COUNT)

    def choose_construction(self) -> AnyOperator:
        for name, operators in (("destroy", self.destroy), ("repair", self.repair)):
            unfit = [operator_name(operator) for operator in operators if not supports(operator, self.problem.instance)]
            if len(unfit) == len(operators):
                raise pms.InputError(f"no operator in {name} supports this instance")
            if unfit and self.select is not None:
                raise pms.InputError(f"{unfit[0]} does not support this instance, and `select` might choose it")
        return self.construction

    def start(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        instance = plan.instance
        self.removals = [self.register(operator, "destroy") for operator in self.destroy]
        self.insertions = [self.register(operator, "repair") for operator in self.repair]
        self.resplit = self.register(ops.Resplit(), "improve")
        self.outcomes = {operator: [0] * len(Outcome) for operator in (*self.removals, *self.insertions)}
        self.wheel = RouletteWheel(
            plan,
            Wheel([float(supports(operator, instance)) for operator in self.destroy]),
            Wheel([float(supports(operator, instance)) for operator in self.repair]),
            self.reaction,
        )
        annealing = RepeatedAnnealing(WARMTH * ops.delay_cost(plan), FIRST_CYCLE * (instance.n_jobs + 1))
        self.judge = Judge(plan, self.accept, annealing)
        self.iterations = 0
        self.resplit_period = 0
        if len(instance.maintenance) > 1 or instance.allows_empty_batches:
            self.resplit_period = self.resplit_every * (RARER if instance.extensions else 1)

    def step(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        """Make one iteration: select, destroy, repair, judge and update."""
        select = self.wheel if self.select is None else self.select
        removal, insertion = select.choose(rng)
        if not (0 <= removal < len(self.removals) and 0 <= insertion < len(self.insertions)):
            raise ops.OperatorError(
                f"select chose {(removal, insertion)}, but there are {len(self.removals)} removals and "
                f"{len(self.insertions)} insertions, counted from 0"
            )
        self.call(self.removals[removal])
        self.call(self.insertions[insertion])
        self.iterations += 1
        if self.resplit_period and self.iterations % self.resplit_period == 0:
            self.call(self.resplit)

        candidate = ops.objective(plan)
        is_accepted = self.judge.accepts(plan, candidate, rng)
        outcome = self.outcome_of(candidate + ops.noise(plan), is_accepted)
        self.judge.settle(plan, candidate, is_accepted)

        select.update(removal, insertion, outcome)
        self.outcomes[self.removals[removal]][outcome] += 1
        self.outcomes[self.insertions[insertion]][outcome] += 1

    def outcome_of(self, candidate: float, is_accepted: bool) -> Outcome:
        """Return what has become of a candidate with this objective."""
        if candidate < self.judge.best:
            return Outcome.BEST
        if not is_accepted:
            return Outcome.REJECTED
        return Outcome.BETTER if candidate < self.judge.current else Outcome.ACCEPTED

    def operator_columns(self, operator: AnyOperator) -> dict[str, Any]:
        role = "frame"
        counts = [0] * len(Outcome)
        weight = 0.0
        if self.outcomes is not None and operator in self.outcomes:
            counts = self.outcomes[operator]
            if operator in self.removals:
                role = "destroy"
                weight = self.wheel.removals.weights[self.removals.index(operator)]
            else:
                role = "repair"
                weight = self.wheel.insertions.weights[self.insertions.index(operator)]
        columns = {"role": role} | {outcome.name.lower(): counts[outcome] for outcome in Outcome}
        return columns | {"weight": weight} if self.select is None else columns


def checked_list(name: str, operators: Any, wrong_role: str) -> list[AnyOperator]:
    """Return the removals or the insertions as a list, or raise an error."""
    checked = checked_operators(name, operators)
    if not checked:
        raise pms.InputError(f"{name} is empty; it needs at least one operator")
    for operator in checked:
        if getattr(operator, "role", None) == wrong_role:
            raise pms.InputError(f"{name} holds {operator_name(operator)}, which belongs in the other list")
    return checked


def checked_select(select: Any) -> Selection:
    """Return the argument, or raise an error if it lacks one of the two methods."""
    if isinstance(select, type) or not all(callable(getattr(select, name, None)) for name in ("choose", "update")):
        raise pms.InputError(
            f"select must be an object with the methods choose(rng) and update(removal, insertion, outcome), not "
            f"{shown(select)}"
        )
    return select
