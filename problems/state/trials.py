"""Undo. During a trial each batch is saved just before it first changes, so going back restores only those."""

from pm_scheduling.problems.jit.compiling import inlined, linked, subroutine
from pm_scheduling.problems.jit.records import copy_record
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NO_LIMIT
from pm_scheduling.problems.state.values import recount


@inlined
def open_trial(plan: Plan) -> None:
    """Begin to remember changes."""
    trial = plan.trial
    trial.is_open = True
    trial.number += 1
    trial.n_saved = 0
    trial.laid_out_from = NO_LIMIT
    copy_record(plan.saved_status, plan.status)


@inlined
def before_changing(plan: Plan, b: int) -> None:
    """Save a batch if a trial is open, and note that what is cached about it no longer holds."""
    plan.delay_cache.changed_below = max(plan.delay_cache.changed_below, b + 1)
    trial = plan.trial
    if trial.is_open and plan.saved_in[b] != trial.number and b < trial.laid_out_from:
        _save(plan, b)


@subroutine
def _save(plan: Plan, b: int) -> None:
    plan.saved_in[b] = plan.trial.number
    plan.saved[plan.trial.n_saved] = b
    plan.trial.n_saved += 1
    batch = plan.batches[b]
    plan.saved_batches[b] = batch
    for s in range(batch.first - 1, batch.stop + 1):
        plan.saved_slots[s] = plan.slots[s]


@inlined
def before_laying_out(plan: Plan, first: int) -> None:
    """Do what `before_changing` does for all batches from this one on, whose numbers and slots are about to change."""
    if plan.trial.is_open:
        for b in range(first, plan.status.n_batches):
            before_changing(plan, b)
        plan.trial.laid_out_from = min(plan.trial.laid_out_from, first)
    plan.delay_cache.changed_below = len(plan.batches)


@linked
def go_back(plan: Plan) -> None:
    """End the trial, and return to the schedule that the plan held when it began."""
    trial = plan.trial
    trial.is_open = False
    copy_record(plan.status, plan.saved_status)
    for k in range(trial.n_saved):
        b = plan.saved[k]
        batch = plan.saved_batches[b]
        before_changing(plan, b)
        plan.batches[b] = batch
        for s in range(batch.first - 1, batch.stop + 1):
            plan.slots[s] = plan.saved_slots[s]
        for s in range(batch.first, batch.stop):
            plan.slot_of[plan.slots[s].job] = s
        plan.budget.work += 1 + (batch.stop - batch.first) // 4
    if trial.laid_out_from != NO_LIMIT:
        plan.delay_cache.changed_below = len(plan.batches)
        index_machines(plan)
    if plan.status.unplaced > 0:  # the trial may have placed some of them
        index_jobs(plan)
    if not plan.terms.independent_batches or plan.terms.allows_empty:
        recount(plan)


@linked
def index_machines(plan: Plan) -> None:
    """Note where each machine's batches begin, and how many machines are in use."""
    machine = 0
    in_use = 0
    for b in range(plan.status.n_batches):
        if plan.batches[b].machine >= machine:
            in_use += 1
        while machine <= plan.batches[b].machine:
            plan.first_batch[machine] = b
            machine += 1
    for idle in range(machine, len(plan.first_batch)):
        plan.first_batch[idle] = plan.status.n_batches
    plan.status.n_machines = in_use


@linked
def index_jobs(plan: Plan) -> None:
    """Note each job's slot, and how many jobs are unplaced."""
    for job in range(len(plan.jobs)):
        plan.slot_of[job] = 0
    plan.status.unplaced = len(plan.jobs) - 1
    for b in range(plan.status.n_batches):
        batch = plan.batches[b]
        plan.status.unplaced -= batch.stop - batch.first
        for s in range(batch.first, batch.stop):
            plan.slot_of[plan.slots[s].job] = s
