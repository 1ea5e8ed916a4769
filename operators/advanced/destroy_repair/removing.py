"""What the removals share."""

from dataclasses import dataclass

from pm_scheduling import operators as ops
from pm_scheduling.problems.checks.validation import MOST_COUNT, whole_number

FEWEST = 2  # jobs, since one alone would mostly go back where it was


@dataclass(frozen=True)
class Removal(ops.Operator):
    """An operator that takes out between two and `most` jobs."""

    most: int = 12
    role = "destroy"
    is_random = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "most", whole_number("most", self.most, least=1, most=MOST_COUNT))


@ops.compiled
def how_many(plan: ops.Plan, most: int) -> int:
    """Draw how many jobs to take out, as far as there are placed ones."""
    most = min(most, ops.n_jobs(plan) - len(ops.unplaced(plan)))
    if most < FEWEST:
        return most
    return FEWEST + ops.random_int(plan, most - FEWEST + 1)
