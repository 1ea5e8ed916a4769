"""Bounds for compound moves: a move between two batches, and then any new order of the jobs within each.

Each counts as one evaluation. It is infinite if the move itself does not fit the periods or the maintenance budget.
With a `limit`, a bound that is not below it may be finite even so.
"""

import numpy as np

from pm_scheduling.operators.pricing.floors import cannot_gain_enough, least_load, most_to_gain
from pm_scheduling.operators.pricing.proposals import Piece, batch_of, gap_before, one_job
from pm_scheduling.operators.pricing.trades import NO_OPENING, empties_batch, price_departure
from pm_scheduling.operators.toolkit.arguments import checked_gap, slot_of_placed
from pm_scheduling.operators.toolkit.helpers import move_helper
from pm_scheduling.problems.jit.compiling import inlined, linked
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW
from pm_scheduling.problems.state.values import running_objective


@inlined
def _bound(plan: Plan, x: Piece, y: Piece, shrink: bool, limit: float) -> float:
    """Return the price of exchanging two pieces, if both their batches then cost nothing."""
    if batch_of(plan, x) == batch_of(plan, y):
        raise ValueError("a bound is for a move between two different batches")
    charge(plan, 1)
    terms = plan.terms
    batch_x = plan.batches[batch_of(plan, x)]
    batch_y = plan.batches[batch_of(plan, y)]
    is_emptied = empties_batch(plan, x, y)
    if not terms.only_delays or (is_emptied and batch_x.type == NEW):
        return _bound_by_pricer(plan, x, y, shrink)
    if not is_emptied and cannot_gain_enough(plan, x, y, shrink, limit):
        return -(batch_x.cost + batch_y.cost)
    load_y = least_load(plan, batch_y, y, (x,))
    if load_y > batch_y.capacity:
        return np.inf
    load_x = least_load(plan, batch_x, x, (y,))
    if load_x > batch_x.capacity:
        return np.inf
    may_shrink = shrink and (load_x <= batch_x.shrinks_below or load_y <= batch_y.shrinks_below)
    if is_emptied or may_shrink or not (terms.rigid_runs and terms.independent_batches):
        return _bound_by_pricer(plan, x, y, shrink)
    return -most_to_gain(plan, batch_x) - most_to_gain(plan, batch_y)


@linked
def _bound_by_pricer(plan: Plan, x: Piece, y: Piece, shrink: bool) -> float:
    price = price_departure(plan, x, y, NO_OPENING, shrink, np.inf)
    if price == np.inf:
        return np.inf
    if plan.terms.has_maximum or not plan.terms.independent_batches:
        return -running_objective(plan)
    return price - plan.tally.edited_cost


@move_helper
def bound_insert(plan: Plan, job: int, batch: int, position: int, shrink: bool = False, limit: float = np.inf) -> float:
    """Return a lower bound on the price of `apply_insert` together with any new order of the two batches.

    job, batch, position, shrink, limit: as for `price_insert`.
    """
    return _bound(
        plan, one_job(slot_of_placed(plan, job)), gap_before(checked_gap(plan, batch, position)), shrink, limit
    )


@move_helper
def bound_swap(plan: Plan, job: int, other: int, shrink: bool = False, limit: float = np.inf) -> float:
    """Return a lower bound on the price of `apply_swap` together with any new order of the two batches.

    job, other, shrink, limit: as for `price_swap`.
    """
    return _bound(plan, one_job(slot_of_placed(plan, job)), one_job(slot_of_placed(plan, other)), shrink, limit)
