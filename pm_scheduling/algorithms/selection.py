"""How `ALNS` chooses its next removal and insertion."""

import bisect
import enum
import itertools
from typing import Protocol

import numpy as np

from pm_scheduling import operators as ops


class Outcome(enum.IntEnum):
    """What became of a candidate in `ALNS`. It can index a list of four scores."""

    BEST = 0  # the best so far
    BETTER = 1  # than the current schedule, and accepted
    ACCEPTED = 2
    REJECTED = 3


class Selection(Protocol):
    """What `ALNS` takes as `select`."""

    def choose(self, rng: np.random.Generator) -> tuple[int, int]:
        """Return the index of a removal and that of an insertion."""

    def update(self, removal: int, insertion: int, outcome: Outcome) -> None:
        """Learn what came of that pair."""


SCORES = (8.0, 4.0, 1.0, 0.0)  # for each outcome
SEGMENT = 200  # iterations between changes of the weights
LEAST_WEIGHT = 0.05  # of the largest, so that an operator can come back
OVERHEAD = 50  # evaluations that an iteration is taken to cost besides those that it counts


class Wheel:
    """The weights of the removals, or of the insertions, and what each has scored and cost in this segment."""

    def __init__(self, weights: list[float]) -> None:
        self.weights = weights
        self.begin_segment()

    def begin_segment(self) -> None:
        self.scores = [0.0] * len(self.weights)
        self.efforts = [0] * len(self.weights)
        self.edges = list(itertools.accumulate(self.weights))

    def spin(self, rng: np.random.Generator) -> int:
        """Draw an operator with a chance in proportion to its weight."""
        return bisect.bisect(self.edges, rng.random() * self.edges[-1])

    def adapt(self, reaction: float) -> None:
        """Move each weight towards the operator's score for an evaluation, as a share of the best operator's."""
        yields = [score / max(effort, 1) for score, effort in zip(self.scores, self.efforts, strict=True)]
        best_yield = max(yields)
        for index, effort in enumerate(self.efforts):
            if best_yield > 0 and effort > 0:
                aim = max(yields[index] / best_yield, LEAST_WEIGHT)
                self.weights[index] += reaction * (aim - self.weights[index])
        self.begin_segment()


class RouletteWheel:
    """The adaptive weights of Ropke and Pisinger (2006), with scores counted against evaluations and not calls."""

    def __init__(self, plan: ops.Plan, removals: Wheel, insertions: Wheel, reaction: float) -> None:
        self.plan = plan
        self.removals = removals
        self.insertions = insertions
        self.reaction = reaction
        self.iterations = 0
        self.evaluations_left = ops.evaluations_left(plan)
        self.current = ops.objective(plan)

    def choose(self, rng: np.random.Generator) -> tuple[int, int]:
        self.evaluations_left = ops.evaluations_left(self.plan)
        return self.removals.spin(rng), self.insertions.spin(rng)

    def update(self, removal: int, insertion: int, outcome: Outcome) -> None:
        """Score the two operators for the outcome of their candidate, against the evaluations that they took."""
        score = SCORES[outcome]
        if outcome != Outcome.REJECTED:
            candidate = ops.objective(self.plan)
            if abs(candidate - self.current) <= ops.noise(self.plan):  # most likely, the jobs went back as they were
                score = 0.0
            self.current = candidate
        effort = self.evaluations_left - ops.evaluations_left(self.plan) + OVERHEAD
        self.removals.scores[removal] += score
        self.removals.efforts[removal] += effort
        self.insertions.scores[insertion] += score
        self.insertions.efforts[insertion] += effort
        self.iterations += 1
        if self.iterations % SEGMENT == 0:
            self.removals.adapt(self.reaction)
            self.insertions.adapt(self.reaction)
