"""What a search adds to a price for breaking a rule on the way, or to steer itself."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.values import budget_penalty, excess_of

PENALTY = -1.0  # as the fine on overspending: the objective's own penalty
_LEAST_SHARE = 0.2  # of an overload that is fined, whatever the leeway
_SAME_SPENDING = 1e-14  # relative


class Fines(NamedTuple):
    """A batch with the overload x is fined load · its load + (overload + its own fine) · x · (1 + steepness · x)."""

    must_fit: bool  # then a batch that is overfull has no finite price, and the next four are 0
    load: float
    overload: float
    steepness: float
    leeway: float  # overload that the search expects to get rid of, and does not count
    overspending: float  # for each maintenance over the budget; or PENALTY, or infinity to forbid it


STRICT = Fines(must_fit=True, load=0.0, overload=0.0, steepness=0.0, leeway=0.0, overspending=np.inf)
FITTING = STRICT._replace(overspending=PENALTY)
NO_FINES = FITTING._replace(must_fit=False)


@inlined
def overload_fine(fines: Fines, batch: Record, overload: float) -> float:
    """Return the fine on a batch for being overfull by this much, which is 0 if it is not."""
    counted = max(overload - fines.leeway, _LEAST_SHARE * overload, 0.0)
    return (fines.overload + batch.fine) * counted * (1 + fines.steepness * counted)


@inlined
def fine_for(fines: Fines, batch: Record, load: float, capacity: float) -> float:
    """Return the whole fine on a batch, if it had this load and this capacity."""
    if fines.must_fit:
        return 0.0
    return fines.load * load + overload_fine(fines, batch, load - capacity)


@inlined
def change_of_fine(fines: Fines, batch: Record, load: float) -> float:
    """Return what a new load does to the fine on a batch. It is infinite if the load must fit and does not."""
    if fines.must_fit:
        return np.inf if load > batch.capacity else 0.0
    return fine_for(fines, batch, load, batch.capacity) - fine_for(fines, batch, batch.load, batch.capacity)


@inlined
def spending_fine(plan: Plan, fines: Fines, more: float) -> float:
    """Return the change in the fine for overspending, if the maintenance costs this much more."""
    before = plan.status.spending
    if plan.terms.unlimited_maintenance or abs(more) <= _SAME_SPENDING * before:
        return 0.0
    more_excess = excess_of(plan, before + more) - excess_of(plan, before)
    if 0 <= fines.overspending < np.inf:
        return fines.overspending * more_excess / plan.terms.dearest
    if more_excess > 0 and fines.overspending == np.inf:
        return np.inf
    return budget_penalty(plan, before + more) - budget_penalty(plan, before)
