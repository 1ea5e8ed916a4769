"""The order in which the paper's searches between batches visit them: by idle time, largest first."""

import numpy as np

from pm_scheduling import operators as ops

NO_BATCH = -1


@ops.compiled
def next_by_idle_time(plan: ops.Plan, previous: int) -> int:
    """Return the batch that comes after `previous`, or NO_BATCH after the last. After NO_BATCH comes the most idle.

    Batches with equal idle times come in the order of the schedule. Empty ones are left out.
    """
    previous_idle = np.inf if previous == NO_BATCH else ops.idle_time(plan, previous)
    chosen = NO_BATCH
    most_idle = -np.inf
    for batch in range(ops.n_batches(plan)):
        idle = ops.idle_time(plan, batch)
        comes_later = idle < previous_idle or (idle == previous_idle and batch > previous)
        if comes_later and idle > most_idle and ops.batch_size(plan, batch) > 0:
            chosen = batch
            most_idle = idle
    return chosen
