"""What the removals share."""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.contract.builtin import Step
from pm_scheduling.operators.toolkit.queries import n_jobs
from pm_scheduling.operators.toolkit.removal import unplaced
from pm_scheduling.problems.checks.validation import MOST_COUNT, whole_number
from pm_scheduling.problems.jit.compiling import routine
from pm_scheduling.problems.state.plan import Plan


@dataclass(frozen=True)
class Removal(Step):
    most: int = 12

    def __post_init__(self) -> None:
        object.__setattr__(self, "most", whole_number("most", self.most, least=1, most=MOST_COUNT))


@routine
def draw_below(rng: np.random.Generator, stop: int) -> int:
    """As `rng.integers(stop)`, which takes seconds longer to compile."""
    return int(rng.random() * stop)


@routine
def how_many(plan: Plan, rng: np.random.Generator, most: int) -> int:
    """From 2 to `most`, as far as there are placed jobs."""
    most = min(most, n_jobs(plan) - len(unplaced(plan)))
    return most if most < 2 else 2 + draw_below(rng, most - 1)
