"""Completing a schedule that lacks some jobs."""

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.contract.compiling import compiled
from pm_scheduling.operators.toolkit.budget import should_stop
from pm_scheduling.operators.toolkit.removal import insert_best
from pm_scheduling.problems.state.plan import Plan


@compiled
def insert_in_turn(plan: Plan, jobs: NDArray[np.int64]) -> bool:
    """Put each of these jobs in its cheapest place, and say whether that was done before the run had to stop."""
    for job in jobs:
        if should_stop(plan):
            return False
        insert_best(plan, job)
    return True
