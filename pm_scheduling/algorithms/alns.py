"""Adaptive large neighbourhood search, after Ropke and Pisinger (2006)."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from pm_scheduling.algorithms import alns_loop as loop
from pm_scheduling.algorithms.acceptance import Accept, ask, checked_accept
from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators import GreedyConstruction, Resplit
from pm_scheduling.operators.advanced.destroy_repair.removing import Removal
from pm_scheduling.operators.contract.base import Operator, checked_operators, operator_name, supports
from pm_scheduling.operators.contract.guard import WORK_PER_CALL, blaming, check_claim, check_sound, check_whole
from pm_scheduling.operators.contract.runner import Runner
from pm_scheduling.operators.contract.statistics import numbered
from pm_scheduling.operators.pricing.budget import allow, moves_priced, seed_kernels
from pm_scheduling.operators.pricing.scale import scale_of
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MOST_COUNT, number, whole_number
from pm_scheduling.problems.encodings.splitting import paper_workspace
from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.state.plan import new_tour
from pm_scheduling.problems.state.timing import load_partial, objective_of, store

_FIRST_CYCLE = 100  # iterations for each job
_RARER = 10  # resplitting takes about this much longer in the wider model
_WARMTH = 4  # over ILS, whose candidates have been through a descent


class ALNS(Search):
    """Adaptive large neighbourhood search: take jobs out, put them back, and favour the operators that pay.

    destroy: operators that leave some jobs unplaced, by default
        `[RandomRemoval(), WorstRemoval(), StringRemoval()]`.
    repair: operators that place them all again, by default `[GreedyInsertion(), RegretInsertion()]`.
    accept: as for `ILS`.
    reaction: how far, from 0 to 1, the weights follow the last 200 iterations. They follow an operator's success
        for each evaluation, never the clock, so a seed repeats.
    resplit_every: no removal or insertion changes a type of maintenance. So, if there are several, every so many
        candidates go through `Resplit` before they are judged. 0 means never. In the wider model it is ten times rarer.
    initial, target: as for `Search`.

    `result.operators` also has each operator's role, outcomes (best, better, accepted, rejected) and final weight.
    """

    def __init__(
        self,
        destroy: Sequence[Operator] | None = None,
        repair: Sequence[Operator] | None = None,
        accept: Accept | None = None,
        *,
        reaction: float = 0.1,
        resplit_every: int = 10,
        initial: Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        defaults = [kind() for kind in loop.COMPILED]
        self.destroy = _checked_list("destroy", defaults[:3] if destroy is None else destroy, loop.COMPILED[3:])
        self.repair = _checked_list("repair", defaults[3:] if repair is None else repair, (Removal,))
        self.accept = checked_accept(accept)
        if number("reaction", reaction, least=0) > 1:
            raise InputError(f"reaction must be at most 1, not {reaction}")
        self.reaction, self.resplit_every = reaction, whole_number("resplit_every", resplit_every, most=MOST_COUNT)

    def _prepare(self) -> list[Runner]:
        plan = self._plan
        self._operators: list[Operator] = [*self.destroy, *self.repair, Resplit()]
        for role, operators in (("destroy", self.destroy), ("repair", self.repair)):
            if not any(supports(operator, plan.instance) for operator in operators):
                raise InputError(f"no operator in {role} supports this instance")
        self._cuts = paper_workspace(plan)
        self._arms, self._walks, self._tour = (
            np.zeros(len(self._operators), loop.ARM),
            np.zeros(1, loop.WALK),
            new_tour(plan),
        )
        for arm, operator in zip(self._arms, self._operators, strict=True):
            arm["code"], arm["weight"] = loop.IN_PYTHON, supports(operator, plan.instance)
            if type(operator) in loop.COMPILED:
                arm["code"], arm["most"] = loop.COMPILED.index(type(operator)), getattr(operator, "most", 0)
        walk = self._walks[0]
        walk["n_destroy"], walk["asks"], walk["reaction"] = len(self.destroy), self.accept is not None, self.reaction
        walk["unit"], walk["first_cycle"] = _WARMTH * scale_of(plan).cost, _FIRST_CYCLE * len(plan.jobs)
        instance = self.problem.instance
        has_choices = len(instance.maintenance) > 1 or instance.allows_empty_batches
        walk["resplit_every"] = self.resplit_every * has_choices * (_RARER if instance.extensions else 1)
        self._splitter = Runner(self._operators[-1], plan) if instance.extensions else None
        if self._splitter is not None:
            self._splitter.compile()
        self._unbuilt, self._unstarted = self._cold, True
        allow(plan, work=0)
        self._iterate()  # loads the kernel
        return [Runner(GreedyConstruction(), plan, keep_worse=True, builds=True)]

    def _iterate(self) -> None:
        loop.iterate(self._plan, self.random_state, self._walks, self._arms, self._tour, self._cuts)

    def _search(self) -> None:
        plan, walk = self._plan, self._walks[0]
        if self._unbuilt:
            self._unbuilt = not self._runners[0].advance(self.random_state)
            return
        if self._unstarted:
            self._unstarted = False
            seed_kernels(plan, self.random_state)
            store(plan, self._tour)
            walk["current"] = walk["record"] = objective_of(plan)
        if not walk["waiting"]:
            self._iterate()
        while walk["waiting"]:
            if walk["stage"] == loop.JUDGE:
                walk["verdict"] = ask(self, *(float(walk[name]) for name in ("candidate", "current", "record")))
            elif walk["stage"] == loop.RESPLIT:
                if not self._resplit():
                    return
            else:
                self._call(walk["destroy"] if walk["stage"] == loop.DESTROY else walk["repair"])
            if plan.incumbent.is_late():
                allow(plan, work=0)
            plan.budget["work"] += WORK_PER_CALL // 4
            self._iterate()

    def _resplit(self) -> bool:
        assert self._splitter is not None
        finished, done, arm = self._splitter.advance(self.random_state), self._splitter.statistics, self._arms[-1]
        arm["calls"], arm["moves"], arm["seconds"] = done.calls, done.moves, done.seconds
        arm["better"], arm["gain"] = done.improvements, done.gain
        return finished

    def _call(self, index: int) -> None:
        plan, operator, arm = self._plan, self._operators[index], self._arms[index]
        before, priced, started = objective_of(plan), moves_priced(plan), search_clock()
        with blaming(f"operator {operator_name(operator)!r}"):
            claimed = operator(plan, self.random_state)
            check_sound(plan)
            store(plan, plan.spare)
            load_partial(plan, plan.spare)
            if index >= len(self.destroy):
                check_whole(plan)
            if claimed is not None:
                check_claim(claimed, objective_of(plan) - before, plan.status["noise"][0])
        arm["moves"] += moves_priced(plan) - priced
        arm["seconds"] += search_clock() - started

    def _operator_rows(self) -> list[dict[str, Any]]:
        """The frame's own two operators have the weight 0, and no outcomes."""
        start, blank = asdict(self._runners[0].statistics), dict.fromkeys(loop.OUTCOMES, 0) | {"weight": 0.0}
        roles = ["destroy"] * len(self.destroy) + ["repair"] * len(self.repair) + ["frame"]
        rows: list[dict[str, Any]] = [start | {"role": "frame"} | blank]
        for arm, operator, role in zip(self._arms, self._operators, roles, strict=True):
            row = {name: arm[name].item() for name in ("calls", "moves", "gain", "seconds", *loop.OUTCOMES, "weight")}
            row |= {"operator": operator_name(operator), "role": role, "improvements": row["best"] + row["better"]}
            rows.append(row | blank if role == "frame" else row)
        return [
            row | {"operator": name} for row, name in zip(rows, numbered([r["operator"] for r in rows]), strict=True)
        ]


def _checked_list(role: str, operators: Any, misplaced: tuple[type, ...]) -> list[Operator]:
    checked = list(checked_operators(role, operators))
    if not checked:
        raise InputError(f"{role} is empty; it needs at least one operator")
    for operator in checked:
        if isinstance(operator, misplaced):
            raise InputError(f"{role} holds {operator_name(operator)}, which belongs in the other list")
    return checked
