"""Multi-start tabu search: our reconstruction of Pacheco, Ángel-Bello and Álvarez (2013), the paper's baseline."""

from typing import Any

import numpy as np

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.operators.paper.diverse_construction import DiverseConstruction
from pm_scheduling.operators.paper.tabu_search import TabuSearch
from pm_scheduling.problems.checks.validation import MOST_COUNT, number, whole_number


class MST(pms.Search):
    """Construct a schedule that is unlike the earlier ones, run a tabu search from it, and start again.

    candidates: each job is drawn from this many of the earliest due.
    penalty: how strongly construction avoids the neighbour pairs of earlier restarts.
    tenure: a broken pair of neighbours is banned for between this and twice this many iterations.
    patience: restart after this many iterations without a new best.
    initial, target: as for `MSA`.
    """

    def __init__(
        self,
        *,
        candidates: int = 3,
        penalty: float = 1.0,
        tenure: int = 7,
        patience: int = 100,
        initial: pms.Schedule | None = None,
        target: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(initial, target, **options)
        number("penalty", penalty, least=0)
        self.candidates = whole_number("candidates", candidates, least=1)
        self.penalty = penalty
        self.tenure = whole_number("tenure", tenure, most=MOST_COUNT)
        self.patience = whole_number("patience", patience, least=1)

    def choose_construction(self) -> ops.Operator:
        self.construction = DiverseConstruction(self.candidates, float(self.penalty))
        return self.construction

    def start(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        self.tabu_search = TabuSearch(ops.n_jobs(plan), self.tenure, min(self.patience, MOST_COUNT))
        self.tabu_search.begin(plan, rng)

    def step(self, plan: ops.Plan, rng: np.random.Generator) -> None:
        """Go on with the tabu search, and restart once it is over."""
        self.call(self.tabu_search)
        if self.tabu_search.is_over:
            self.call(self.construction)
            self.tabu_search.begin(plan, rng)
