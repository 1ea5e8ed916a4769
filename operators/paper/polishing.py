"""The second half of the paper's compound moves: Or-opt on the two batches that a move has touched."""

import numpy as np

from pm_scheduling import operators as ops
from pm_scheduling.operators.paper.or_opt import or_opt_in_batch

NO_JOB = 0


@ops.compiled
def polished_price(plan: ops.Plan, price: float, job: int, other: int, limit: float) -> float:
    """Run Or-opt after a move of this price, on the batches of two jobs, and return the price of it all.

    The batches are known by their jobs, since the move may have removed one and so renumbered the others. If the move
    could not get below the limit even with both batches free of cost, Or-opt is spared and the price is infinite.
    """
    batch, _ = ops.locate(plan, job)
    other_batch = batch if other == NO_JOB else ops.locate(plan, other)[0]
    least_price = price - ops.most_to_gain(plan, batch)
    if other != NO_JOB:
        least_price -= ops.most_to_gain(plan, other_batch)
    if least_price >= limit:
        return np.inf
    price += or_opt_in_batch(plan, batch)
    if other != NO_JOB:
        price += or_opt_in_batch(plan, other_batch)
    return price
