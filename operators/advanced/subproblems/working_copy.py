"""What the annealing operators work on: a copy of the plan or of a window of it, and the best tour so far."""

import math
from typing import Any

import numpy as np

from pm_scheduling.operators.advanced.subproblems.window import Window, cut_window, pasted
from pm_scheduling.operators.pricing.budget import uniform
from pm_scheduling.operators.pricing.scale import Scale, scale_of, waiting_weight
from pm_scheduling.operators.toolkit.queries import n_batches, n_jobs, n_types
from pm_scheduling.problems.state.plan import Ints, Plan, fork, new_tour, variant
from pm_scheduling.problems.state.timing import load, objective_of, store

_NEIGHBOURS = 14


def _cheapest_predecessors(plan: Plan) -> Ints:
    setups = plan.setup.T.copy()
    count = min(_NEIGHBOURS, len(setups) - 1) if setups.any() else 0
    np.fill_diagonal(setups, np.inf)
    return np.ascontiguousarray(np.argsort(setups, axis=1, kind="stable")[:, :count], dtype=np.int32)


class WorkingCopy:
    def __init__(self, state: np.dtype[Any]) -> None:
        self.state = np.zeros(1, state)
        self.part: Any = None  # until the first call
        self.scale = Scale(1.0, 0.0, 1.0)
        self.work: Any = None  # more arrays, for the operator's kernel
        self.window: Window | None = None
        self.ceiling, self.record = 0.0, math.inf
        self._neighbours: Ints | None = None

    @property
    def is_finished(self) -> bool:
        return bool(self.state["rounds_left"][0] == 0)

    def copy_from(self, plan: Plan, window: int, haste: float = 0.0) -> None:
        self.ceiling = math.inf if haste else objective_of(plan)
        if n_jobs(plan) > 2 * window:
            self.window = cut_window(plan, window, uniform(plan))
        self.scale = scale_of(plan) if self.part is None else self.scale
        source = plan if self.window is None else self.window.plan
        if self.window is not None or self.part is None:
            jobs = source.jobs.copy()
            jobs["due"] -= haste * jobs["processing"].sum()
            changed = haste or source.status["foreign"][0]
            self.part = variant(source, jobs=jobs) if changed else fork(plan)
            self.best, self._neighbours = new_tour(source), None
        store(source, self.best)
        value = load(self.part, self.best)
        inside = waiting_weight(self.part, 0, n_jobs(self.part) + n_batches(self.part))
        # About what a unit of time is worth now, and in the best schedule that we have been given.
        self.waiting = inside + self.later_weight + self.scale.rate + float(self.part.terms["makespan"][0])
        if value < self.record or self.window is not None:
            self.record, self.worth = value, self.waiting

    @property
    def neighbours(self) -> Ints:
        """For each job, those that it follows with the shortest setups."""
        if self._neighbours is None:
            self._neighbours = _cheapest_predecessors(self.part)
        return self._neighbours

    @property
    def later_weight(self) -> float:
        return 0.0 if self.window is None else self.window.later_weight

    @property
    def end_price(self) -> float:
        """Of a unit of load, in a window inside one batch. Other windows price their maintenance instead."""
        return 0.0 if n_types(self.part) else self.later_weight

    def copy_back(self, plan: Plan) -> None:
        """Hand the best tour to the plan, unless it is worse."""
        store(plan, plan.tour)
        before = plan.tour.copy()
        if load(plan, self.best if self.window is None else pasted(self.window, self.best)) > self.ceiling:
            load(plan, before)
