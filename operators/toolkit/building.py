"""What a construction needs besides `price_insert` and `apply_insert`."""

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.pricing.cheapest import added_load_at, periods_to_wait
from pm_scheduling.operators.pricing.fines import FITTING
from pm_scheduling.operators.pricing.placing import completes_untidily, force_in, propose_placing, put_in
from pm_scheduling.operators.pricing.pricer import price
from pm_scheduling.operators.pricing.trades import Opening
from pm_scheduling.operators.toolkit.arguments import (
    checked_gap,
    checked_job,
    checked_machine,
    checked_type,
    checked_unplaced,
)
from pm_scheduling.operators.toolkit.helpers import helper, move_helper
from pm_scheduling.problems.jit.compiling import linked
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import Plan, checked_plan
from pm_scheduling.problems.state.records import NEW
from pm_scheduling.problems.state.rules import (
    can_close,
    can_take,
    close,
    delayed,
    new_machine,
    roomiest_type,
    step,
    type_count,
)
from pm_scheduling.problems.state.trials import before_laying_out, index_jobs, index_machines
from pm_scheduling.problems.state.values import recount, running_objective

_MOST_WAITS = 8  # beyond those that the job's release plainly needs


def by_due_date(plan: Plan) -> NDArray[np.int64]:
    """Return the jobs by due date, and those with equal ones by number. It runs in Python only.

    A job that is released after its due date counts as due when it can be done.
    """
    jobs = checked_plan(plan).jobs[1:]
    due = jobs["due"]
    if plan.instance.has_release:
        due = np.where(jobs["release"] > 0, np.maximum(due, jobs["release"] + jobs["processing"]), due)
    return np.argsort(due, kind="stable").astype(np.int64) + 1


@move_helper
def clear(plan: Plan) -> None:
    """Take out all jobs, and all batches with them. `open_last_batch` then opens the first."""
    if plan.status.unplaced == 0:
        plan.status.whole_value = running_objective(plan)
    before_laying_out(plan, 0)
    plan.status.n_batches = 0
    index_machines(plan)
    index_jobs(plan)
    recount(plan)


@helper
def added_load(plan: Plan, job: int, batch: int, position: int) -> float:
    """Return the setup and processing time that a batch gains if an unplaced job goes to this position."""
    gap = checked_gap(plan, batch, position)
    return added_load_at(plan, plan.batches[batch], checked_unplaced(plan, job), gap)


@helper
def fits_alone(plan: Plan, job: int, maintenance: int, machine: int = 0) -> bool:
    """Say whether a period of this type holds a job with its setups, once it is released. -1 means any type.

    maintenance: the type's index.
    machine: from 0.
    """
    state = new_machine(checked_machine(plan, machine))
    if maintenance == NEW:
        return can_take(plan, machine, checked_job(plan, job))
    state = close(plan, state, checked_type(plan, maintenance))
    released = delayed(state, plan.jobs[checked_job(plan, job)].release - state.start)
    return can_close(plan, step(plan, released, job))


@linked
def _open_last_batch(plan: Plan, job: int, machine: int, type_: int) -> None:
    """Open the batch after as few empty ones as the job's release needs."""
    before = plan.first_batch[machine + 1]
    fewest = periods_to_wait(plan, job, machine)
    for waits in range(fewest, fewest + (_MOST_WAITS if plan.terms.allows_empty else 1)):
        for tried in (type_, roomiest_type(plan, machine)):
            opening = Opening(before, machine, tried, waits)
            propose_placing(plan, job, 0, opening, completes_untidily(plan))
            if price(plan, FITTING, np.inf) < np.inf:
                put_in(plan, job, 0, opening, completes_untidily(plan))
                plan.status.forced |= plan.status.spending > plan.terms.budget
                return
    if plan.terms.jobs_fit_alone or not can_take(plan, machine, job):
        raise ValueError("the job fits no period of that machine")
    force_in(plan, job, machine)


@move_helper
def open_last_batch(plan: Plan, job: int, maintenance: int, machine: int = 0) -> None:
    """Give an unplaced job a new batch at the end of a machine. This counts as one evaluation.

    The batch has the given type if that holds the job, and otherwise the one with the longest period. With -1 it has
    the latter, or is an idle machine's first. Empty batches come before it if the job's release needs them. As with
    `insert_best`, the result may be over the maintenance budget.
    """
    is_idle = plan.first_batch[checked_machine(plan, machine)] == plan.first_batch[machine + 1]
    if type_count(plan) == 0 and not is_idle:
        raise ValueError("without maintenance, a machine has only one batch")
    type_ = roomiest_type(plan, machine) if maintenance == NEW else checked_type(plan, maintenance)
    charge(plan, 1)
    _open_last_batch(plan, checked_unplaced(plan, job), machine, type_)
