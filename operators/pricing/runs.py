"""Any trade of two runs of placed jobs, inside a batch or between two."""

import numpy as np

from pm_scheduling.operators.pricing.between import apply_exchange, exchange, price_exchange, splice_fits
from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.candidates import apply_trade, price_trade
from pm_scheduling.operators.pricing.shifts import Run
from pm_scheduling.operators.pricing.within import apply_shuffle, halves, price_shuffle, shuffle, shuffle_fits
from pm_scheduling.problems.jit.compiling import inlined, linked
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import ABSENT, NEW, Plan


@inlined
def settled(plan: Plan, change: float) -> float:
    """Rounding is reported as no change, so that `change < 0` cannot send a descent in circles."""
    return 0.0 if abs(change) <= plan.status[0].noise else change


@linked
def price_runs(plan: Plan, x: Run, y: Run, opened: int, shrink: bool, limit: float) -> float:
    """x holds jobs. y is later jobs, a gap, or the vacancy, which then gets the type `opened`."""
    charge(plan, 1)
    if plan.terms[0].general:
        return settled(plan, price_trade(plan, x, y, opened, shrink, limit))
    if x.batch != y.batch:
        move = exchange(plan, x, y, shrink)
        type_y = move.type_y if opened == ABSENT or move.type_y == NEW else opened
        if not (move.fits and splice_fits(plan, move.y, type_y)):
            return np.inf
        return settled(plan, price_exchange(plan, move.x, move.y, move.type_x, type_y, limit))
    if x.first <= y.first and y.stop <= x.stop:
        return 0.0
    inner = shuffle(plan, *halves(x, y))
    return settled(plan, price_shuffle(plan, inner, limit)) if shuffle_fits(plan, inner) else np.inf


@linked
def apply_runs(plan: Plan, x: Run, y: Run, opened: int, shrink: bool) -> None:
    if plan.terms[0].general:
        apply_trade(plan, x, y, opened, shrink)
    elif x.batch != y.batch:
        move = exchange(plan, x, y, shrink)
        apply_exchange(plan, x, y, move.type_x, move.type_y if opened == ABSENT or move.type_y == NEW else opened)
    elif y.first < x.first or x.stop < y.stop:
        apply_shuffle(plan, *halves(x, y))
    update_incumbent(plan)
