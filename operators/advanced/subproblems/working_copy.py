"""What the annealing operators work on: a copy of the plan or of a window of it, and the best tour so far."""

import math
from typing import Any

import numpy as np

from pm_scheduling.operators.advanced.subproblems.window import Window, cut_window, pasted
from pm_scheduling.operators.pricing.randomness import uniform
from pm_scheduling.operators.pricing.scale import Scale, scale_of, slopes_of
from pm_scheduling.operators.toolkit.queries import n_jobs, n_types
from pm_scheduling.problems.model.properties import PAPER_MODEL, has_properties
from pm_scheduling.problems.state.plan import Plan, fork, setups_between, variant
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import objective_of

_NEIGHBOURS = 14
_AT_ONCE = 200  # jobs, so that no whole matrix is held
_TIE_BREAK = 1e-9


def _cheapest_predecessors(plan: Plan) -> Ints:
    """Among equal setups, as within a family, those that are due at about the same time come first."""
    jobs = np.arange(len(plan.jobs))
    due = plan.jobs["due"]
    count = min(_NEIGHBOURS, len(jobs) - 1) if plan.setup.any() else 0
    neighbours = np.zeros((len(jobs), count), np.int32)
    for first in range(0, len(jobs) if count else 0, _AT_ONCE):
        these = jobs[first : first + _AT_ONCE]
        setups = setups_between(plan, jobs, these).T + _TIE_BREAK * np.abs(due[these, None] - due) / (np.ptp(due) + 1)
        setups[np.arange(len(these)), these] = np.inf
        nearest = np.argpartition(setups, count - 1, axis=1)[:, :count]
        ranks = np.lexsort((nearest, np.take_along_axis(setups, nearest, 1)))
        neighbours[these] = np.take_along_axis(nearest, ranks, 1)
    return neighbours


class WorkingCopy:
    def __init__(self, state: np.dtype[Any]) -> None:
        self.state = np.zeros(1, state)
        self.part: Any = None  # until the first call
        self.scale = Scale(1.0, 0.0, 1.0)
        self.work: Any = None  # more arrays, for the operator's kernel
        self.window: Window | None = None
        self.ceiling = 0.0
        self.record = math.inf
        self._neighbours: Ints | None = None

    @property
    def is_finished(self) -> bool:
        return bool(self.state["rounds_left"][0] == 0)

    def copy_from(self, plan: Plan, window: int, haste: float = 0.0) -> None:
        """Copy the plan, or a random window of it if it is large."""
        self.ceiling = math.inf if haste or plan.status["overfull"] else objective_of(plan)
        if n_jobs(plan) > 2 * window and has_properties(plan.instance, PAPER_MODEL):
            self.window = cut_window(plan, window, uniform(plan))
        if self.part is None or (self.window is None and self.ceiling < self.record):
            self.scale = scale_of(plan)
        source = plan if self.window is None else self.window.plan
        if self.window is not None or self.part is None:
            jobs = source.jobs.copy()
            jobs["due"] -= haste * jobs["processing"].sum()
            changed = haste or source.status["foreign"]
            self.part = variant(source, jobs=jobs) if changed else fork(plan)
            self.best = new_tour(source)
            self._neighbours = None
        store(source, self.best)
        value = load(self.part, self.best)
        terms = self.part.terms
        inside = slopes_of(self.part, self.scale.length).sum() / len(plan.machines)
        # About what a unit of time is worth now, and in the best schedule that we have been given.
        self.waiting = inside + self.later_weight + self.scale.rate + float(terms["makespan"] + terms["max_tardiness"])
        if value < self.record or self.window is not None:
            self.record = value
            self.worth = self.waiting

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
