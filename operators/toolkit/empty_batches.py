"""Periods that pass without a job. Only release dates with fixed periods allow them."""

import numpy as np

from pm_scheduling.operators.pricing.restructuring import may_add_empty, propose_dropping, propose_empty_batch
from pm_scheduling.operators.pricing.trades import make_proposal, price_proposal
from pm_scheduling.operators.toolkit.arguments import batch_record, checked_batch, checked_type
from pm_scheduling.operators.toolkit.helpers import move_helper
from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.values import ends_machine


@move_helper
def price_add_empty(plan: Plan, batch: int, maintenance: int) -> float:
    """Price an empty batch of this type before `batch`. If that is its machine's first, it gets the type instead.

    maintenance: the type's index.
    """
    propose_empty_batch(plan, checked_batch(plan, batch), checked_type(plan, maintenance))
    if not may_add_empty(plan):
        charge(plan, 1)
        return np.inf
    return price_proposal(plan, np.inf)


@move_helper
def apply_add_empty(plan: Plan, batch: int, maintenance: int) -> None:
    """Make the move that `price_add_empty` prices with the same arguments."""
    propose_empty_batch(plan, checked_batch(plan, batch), checked_type(plan, maintenance))
    if not may_add_empty(plan):
        raise ValueError("an empty batch needs release dates and fixed periods, and a plan holds only so many")
    make_proposal(plan)


@inlined
def _propose_checked_dropping(plan: Plan, batch: int) -> None:
    record = batch_record(plan, batch)
    if record.first < record.stop or not plan.terms.allows_empty or ends_machine(plan, batch):
        raise ValueError("the batch is not an empty one that waits for a release")
    propose_dropping(plan, batch)


@move_helper
def price_drop_empty(plan: Plan, batch: int) -> float:
    """Price taking an empty batch out, so that those after it start earlier."""
    _propose_checked_dropping(plan, batch)
    return price_proposal(plan, np.inf)


@move_helper
def apply_drop_empty(plan: Plan, batch: int) -> None:
    """Make the move that `price_drop_empty` prices with the same arguments."""
    _propose_checked_dropping(plan, batch)
    make_proposal(plan)
