"""Periods that pass without a job. Only release dates with fixed periods allow them."""

import numpy as np

from pm_scheduling.operators.pricing.candidates import adding_empty, count_empty, dropping_empty, ends_machine
from pm_scheduling.operators.toolkit.arguments import checked_batch, checked_type, helper, index
from pm_scheduling.operators.toolkit.moves import APPLY, PRICE, conclude
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import Plan, most_batches


@kernel
def _add(plan: Plan, batch: int, type_: int, commit: bool) -> float:
    checked_batch(plan, batch)
    checked_type(plan, type_)
    if count_empty(plan) >= plan.terms[0].most_empty or plan.status[0].n_batches == most_batches(plan):
        if commit:
            raise ValueError("an empty batch needs release dates and fixed periods, and a plan holds only so many")
        charge(plan, 1)
        return np.inf
    adding_empty(plan, batch, type_)
    return conclude(plan, np.inf, commit)


@kernel
def _drop(plan: Plan, batch: int, commit: bool) -> float:
    record = plan.batches[checked_batch(plan, batch)]
    if record.first < record.stop or not plan.terms[0].allows_empty or ends_machine(plan, batch):
        raise ValueError("the batch is not an empty one that waits for a release")
    dropping_empty(plan, batch)
    return conclude(plan, np.inf, commit)


@helper
def price_add_empty(plan: Plan, batch: int, maintenance: int) -> float:
    """Put an empty batch of this type before `batch`. If that is its machine's first, it gets the type instead."""
    return _add(plan, index(batch), index(maintenance), PRICE)


@helper
def apply_add_empty(plan: Plan, batch: int, maintenance: int) -> None:
    """Make the move that `price_add_empty` prices."""
    _add(plan, index(batch), index(maintenance), APPLY)


@helper
def price_drop_empty(plan: Plan, batch: int) -> float:
    """Take an empty batch out, so that those after it start earlier."""
    return _drop(plan, index(batch), PRICE)


@helper
def apply_drop_empty(plan: Plan, batch: int) -> None:
    """Make the move that `price_drop_empty` prices."""
    _drop(plan, index(batch), APPLY)
