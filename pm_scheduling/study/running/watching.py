"""The problem that a study hands to one of pymoo's own algorithms."""

from typing import Any

import numpy as np
from pymoo.core.termination import Termination

from pm_scheduling.operators.adapters.budget import seconds_used
from pm_scheduling.problems.problem import SchedulingProblem, plan_for
from pm_scheduling.problems.state.incumbent import Incumbent
from pm_scheduling.study.records import non_dominated
from pm_scheduling.study.running.budgets import credited_effort

_UNSORTED = 2_000  # points that the archive takes before it drops the dominated ones


class WatchedProblem(SchedulingProblem):
    """Keeps the best, or the front, of all that is evaluated: pymoo's `opt` covers only the present population."""

    def watch(self, algorithm: Any, budget: Termination) -> Incumbent:
        """Begin to follow one run, and return the incumbent that will hold its best schedule."""
        self.tally = plan_for(self)  # counts evaluations by any route; pymoo sees only those of its evaluator
        self._study_budget = budget
        self._algorithm = lambda: algorithm  # a function, so that a copy of the problem does not copy the algorithm
        self._incumbent = Incumbent(plan_for(self))
        generation = getattr(algorithm, "n_offsprings", None) or getattr(algorithm, "pop_size", None) or 0
        self._incumbent.credited = credited_effort(budget, self.instance, generation)
        self._points: list[Any] = []
        self._rows: list[Any] = []
        self._sort_at = _UNSORTED
        return self._incumbent

    @property
    def evaluations(self) -> int:
        """All that the run has evaluated so far."""
        return max(self._algorithm().evaluator.n_eval, int(self.tally.budget["priced"]))

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        """Evaluate as usual, and offer each schedule to the run's record."""
        done = self.evaluations
        super()._evaluate(X, out, *args, **kwargs)
        incumbent = self._incumbent
        seconds = seconds_used(self._algorithm())
        excess = np.maximum(out["G"], 0).ravel() if self.n_ieq_constr else np.zeros(len(X))
        for row, x in enumerate(X):
            count = done + row + 1
            is_feasible = excess[row] == 0
            if self.n_obj > 1 and is_feasible and incumbent.credited.covers(seconds, count):
                self._points.append(out["F"][row])
                self._rows.append(x)
            is_better = self.n_obj == 1 and is_feasible and out["F"][row, 0] < incumbent.best
            if is_better or incumbent.best == np.inf or excess[row] < incumbent.violation:
                tour = self._coding.tour_of(incumbent.judge, self._coding.rows(x)[0])
                incumbent.enter(tour, seconds, count)
        if len(self._rows) > self._sort_at:
            self._sort_at = len(self.front()) + _UNSORTED

    def front(self) -> list[Any]:
        """Return the rows of X that no other dominates, of those that were evaluated within the budget."""
        kept = non_dominated(np.reshape(self._points, (-1, self.n_obj)))
        self._points = [self._points[k] for k in kept]
        self._rows = [self._rows[k] for k in kept]
        return self._rows
