"""Timing a plan's batches by the rules, and moving tours in and out of a plan."""

import numpy as np

from pm_scheduling.problems.jit.compiling import inlined, kernel, linked
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.plan import BENCH, JOBS_PER_SPARE_SLOT, SPARE_SLOTS, Plan
from pm_scheduling.problems.state.records import NEW, Ints
from pm_scheduling.problems.state.rules import (
    before_all,
    closing_cost,
    convex_cost,
    load_of,
    maintenance_of,
    open_batch,
    step,
    step_cost,
    time_of,
)
from pm_scheduling.problems.state.state import State, put_state, state_in
from pm_scheduling.problems.state.tours import NEW_MACHINE, marker
from pm_scheduling.problems.state.trials import before_laying_out, index_jobs, index_machines
from pm_scheduling.problems.state.values import measure_noise, recount, running_objective


@inlined
def state_before(plan: Plan, b: int) -> State:
    """Return the state after the last job of the batch before b."""
    if b == 0:
        return before_all()
    return state_in(plan.slots[plan.batches[b - 1].stop - 1])


@inlined
def completion_at(plan: Plan, s: int) -> float:
    """Return when the job in a slot ends."""
    return plan.slots[s].start + plan.slots[s].clock


@inlined
def set_opening(plan: Plan, b: int, state: State) -> None:
    """Let a batch begin in this state. Its jobs must then be timed again."""
    batch = plan.batches[b]
    maintenance = maintenance_of(plan, state.machine, state.type)
    batch.machine = state.machine
    batch.row = plan.machines[state.machine].row
    batch.setups = plan.machines[state.machine].setups
    batch.type = state.type
    batch.start = state.start
    batch.capacity = maintenance.capacity
    batch.shrinks_below = maintenance.shrinks_below
    slot = plan.slots[batch.first - 1]
    put_state(slot, state)
    slot.job = 0
    slot.batch = b
    slot.cost = 0.0
    slot.worst = -np.inf
    slot.begin = slot.finish = slot.least_cost = slot.slope = slot.longest_setup = 0.0


@linked
def time_batch(plan: Plan, b: int, changed: int) -> None:
    """Time a batch's jobs from the slot `changed` on. The slots before it must be right."""
    batch = plan.batches[b]
    before = plan.slots[changed - 1]
    state = state_in(before)
    cost = before.cost
    worst = before.worst
    for s in range(changed, batch.stop):
        slot = plan.slots[s]
        after = step(plan, state, slot.job)
        cost += step_cost(plan, state, slot.job, after)
        worst = max(worst, time_of(after) - plan.jobs[slot.job].due)
        state = after
        put_state(slot, state)
        slot.batch = b
        slot.cost = cost
        slot.worst = worst
        plan.slot_of[slot.job] = s
    batch.load = load_of(plan, state)
    batch.cost = cost + closing_cost(plan, state)
    batch.worst = worst
    batch.last_completion = time_of(state) if batch.stop > batch.first else 0.0
    closing = plan.slots[batch.stop]
    closing.job = 0
    closing.family = 0
    closing.batch = b
    _time_relaxed(plan, batch, changed)
    plan.budget.work += 1 + (batch.stop - changed) // 2


@inlined
def _time_relaxed(plan: Plan, batch: Record, changed: int) -> None:
    """Time the same slots as if no job waited and each took its least time. The closing slot is a job of no length."""
    before = plan.slots[changed - 1]
    family = before.family
    finish = before.finish
    least_cost = before.least_cost
    slope = before.slope
    longest_setup = before.longest_setup
    for s in range(changed, batch.stop + 1):
        slot = plan.slots[s]
        job = plan.jobs[slot.job]
        setup = plan.setup[batch.setups + family, job.family]
        family = job.family
        begin = finish + setup
        finish = begin + plan.times[batch.row, slot.job].least
        lateness = batch.start + finish - job.due
        least_cost += convex_cost(job, batch.start + finish) + plan.terms.setup_time * setup
        slope += job.rate + (job.weight if lateness > 0 else 0.0)
        longest_setup = max(longest_setup, setup)
        slot.begin = begin
        slot.finish = finish
        slot.least_cost = least_cost
        slot.slope = slope
        slot.lateness = lateness
        slot.weight = job.weight
        slot.rate = job.rate
        slot.longest_setup = longest_setup


@linked
def lay_out(plan: Plan, tour: Ints, b: int) -> None:
    """Replace the batches from b on by those of a tour, which begins with the marker of batch b."""
    before_laying_out(plan, b)
    n = len(plan.jobs) - 1
    at = 0
    while n > 0 and (tour[at] != 0 or b == 0):
        state = _opening_for(plan, b, tour[at])
        batch = plan.batches[b]
        batch.first = (plan.batches[b - 1].limit if b > 0 else BENCH) + 2
        batch.stop = batch.first
        at += 1
        while tour[at] > 0:
            plan.slots[batch.stop].job = tour[at]
            batch.stop += 1
            at += 1
        batch.limit = batch.stop + SPARE_SLOTS + (batch.stop - batch.first) // JOBS_PER_SPARE_SLOT
        set_opening(plan, b, state)
        time_batch(plan, b, batch.first)
        b += 1
    plan.status.n_batches = b
    index_machines(plan)
    recount(plan)


@inlined
def _opening_for(plan: Plan, b: int, entry: int) -> State:
    """Return the state in which batch b begins, if it has this marker."""
    state = state_before(plan, b)
    if b > 0 and entry > NEW_MACHINE:
        return open_batch(plan, state, state.machine, -1 - entry)
    machine = state.machine + 1 if plan.terms.identical_machines else max(NEW_MACHINE - entry, 0)
    return open_batch(plan, state, machine, NEW)


@kernel
def load(plan: Plan, tour: Ints) -> float:
    """Make a tour the plan's schedule, and return what a search minimises. The tour may lack jobs."""
    lay_out(plan, tour, 0)
    index_jobs(plan)
    measure_noise(plan)
    return running_objective(plan)


@inlined
def copy_jobs(plan: Plan, first: int, stop: int, tour: Ints, at: int) -> int:
    """Copy the jobs in these slots to `tour[at:]`, and return where they end."""
    for s in range(first, stop):
        tour[at + s - first] = plan.slots[s].job
    return at + stop - first


@linked
def store(plan: Plan, tour: Ints) -> None:
    """Write the plan's schedule as a tour."""
    tour[0] = 0
    at = 0
    for b in range(plan.status.n_batches):
        batch = plan.batches[b]
        tour[at] = marker(batch.machine, batch.type)
        at = copy_jobs(plan, batch.first, batch.stop, tour, at + 1)
    tour[max(at, 1)] = 0
