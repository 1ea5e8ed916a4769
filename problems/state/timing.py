"""The timing rule for kernels, and moving schedules in and out of a plan."""

import numpy as np

from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.state.plan import NEW, Ints, Plan

# Rounding in an objective, relative to the times and weights that went into it.
_NOISE = 1e-13


@inlined
def marker(type_: int) -> int:
    """A type's entry in a tour. It is its own inverse."""
    return -1 - type_


@inlined
def period_end(plan: Plan, b: int) -> float:
    """When the maintenance after batch b begins: a batch uses up its whole period."""
    batch = plan.batches[b]
    return batch.start + plan.types[batch.type].period


@inlined
def job_cost(plan: Plan, job: int, completion: float) -> float:
    data = plan.jobs[job]
    return data.weight * max(completion - data.due, 0.0) + data.rate * completion


@subroutine
def _add_rates(plan: Plan, b: int) -> float:
    """Kept out of the timing loop, which most objectives would pay for in vain."""
    cost = slope = 0.0
    for s in range(plan.batches[b].first, plan.batches[b].stop):
        slot, rate = plan.slots[s], plan.jobs[plan.slots[s].job].rate
        slot.batch = b if b >= 0 else len(plan.batches) + b  # a trial's too, so that its start can be found
        cost, slope = cost + rate * (plan.batches[b].start + slot.finish), slope + rate
        slot.cost, slot.late_weight = slot.cost + cost, slot.late_weight + slope
    return cost


@inlined
def time_batch(plan: Plan, b: int, changed: int) -> None:
    """Run a batch's jobs back to back from its start. The slots before `changed` are already right."""
    batch = plan.batches[b]
    changed = batch.first if plan.terms[0].rated else changed  # so that rounding does not depend on the last move
    before = plan.slots[changed - 1]
    start, last = batch.start, before.job
    clock, tardiness, late_weight = before.finish, before.cost, before.late_weight
    worst = batch.worst if changed > batch.first else -np.inf
    for s in range(changed, batch.stop):
        slot = plan.slots[s]
        job = plan.jobs[slot.job]
        begin = clock + plan.setup[last, slot.job]
        clock, last = begin + job.processing, slot.job
        lateness = start + clock - job.due
        tardiness += job.weight * max(lateness, 0.0)
        late_weight += job.weight * (lateness > 0)
        worst = max(worst, lateness)
        slot.begin, slot.finish, slot.lateness, slot.weight = begin, clock, lateness, job.weight
        slot.cost, slot.late_weight = tardiness, late_weight
        if b >= 0:
            slot.batch = b
            plan.slot_of[last] = s
    if plan.terms[0].rated:
        tardiness, worst = tardiness + _add_rates(plan, b), np.inf  # no job is so early that it is free
    batch.load, batch.cost, batch.worst = clock + plan.setup[last, 0], tardiness, worst
    plan.slots[batch.stop].begin = batch.load
    plan.status[0].edited = max(plan.status[0].edited, b + 1)
    plan.budget[0].work += (batch.stop - changed + 1) >> 1


@inlined
def put_marker(plan: Plan, s: int, b: int) -> None:
    """Make slot s the marker that opens batch b."""
    slot = plan.slots[s]
    slot.job, slot.batch = 0, b
    slot.finish = slot.cost = slot.late_weight = 0.0


@inlined
def open_batch(plan: Plan, b: int, type_: int) -> None:
    """Make b the last batch, with no jobs yet."""
    batch = plan.batches[b]
    batch.number = b
    if b == 0:
        batch.type, batch.first, batch.start = NEW, 1, 0.0
    else:
        batch.type, batch.first = type_, plan.batches[b - 1].stop + 1
        batch.start = period_end(plan, b - 1) + plan.types[type_].duration
    batch.stop = batch.first
    put_marker(plan, batch.first - 1, b)
    put_marker(plan, batch.stop, b + 1)
    plan.status[0].n_batches = b + 1


@kernel
def load_from(plan: Plan, tour: Ints, b: int) -> None:
    """Replace the batches from b on by those of a tour, whose earlier entries are not read."""
    s = plan.batches[b - 1].stop if b > 0 else 0
    plan.status[0].n_batches = b
    while tour[s] != 0 or (s == 0 and len(plan.jobs) > 1):
        open_batch(plan, b, marker(tour[s]))
        s += 1
        while tour[s] > 0:
            plan.slots[s].job = tour[s]
            s += 1
        plan.batches[b].stop = s
        put_marker(plan, s, b + 1)
        time_batch(plan, b, plan.batches[b].first)
        b += 1
    plan.status[0].edited = len(plan.batches)


@inlined
def last_used(plan: Plan, stop: int) -> int:
    """The last batch before `stop` that holds a job, or -1."""
    b = stop - 1
    while b >= 0 and plan.batches[b].first == plan.batches[b].stop:
        b -= 1
    return b


@inlined
def last_completion(plan: Plan, b: int) -> float:
    return plan.batches[b].start + plan.slots[plan.batches[b].stop - 1].finish


@inlined
def makespan(plan: Plan) -> float:
    b = last_used(plan, plan.status[0].n_batches)
    return last_completion(plan, b) if b >= 0 else 0.0


@kernel
def objective_of(plan: Plan) -> float:
    total = 0.0
    for b in range(plan.status[0].n_batches):
        total += plan.batches[b].cost + plan.types[plan.batches[b].type].weighted_cost
    return total + plan.terms[0].makespan * makespan(plan)


@kernel
def stated_sums(plan: Plan) -> tuple[float, float]:
    """Weighted tardiness and completion time, whatever the objective."""
    tardiness = completions = 0.0
    for b in range(plan.status[0].n_batches):
        batch, own = plan.batches[b], 0.0
        for s in range(batch.first, batch.stop):
            job, completion = plan.jobs[plan.slots[s].job], batch.start + plan.slots[s].finish
            own += job.stated_weight * max(completion - job.stated_due, 0.0)
            completions += job.stated_weight * completion
        tardiness += own
    return tardiness, completions


@kernel
def load(plan: Plan, tour: Ints) -> float:
    """Make a tour the plan's schedule, and return its objective."""
    load_from(plan, tour, as_int(0))
    scale, total = 0.0, objective_of(plan)
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        for s in range(batch.first, batch.stop):
            scale += plan.slots[s].weight * (batch.start + batch.load)
    plan.status[0].unplaced = 0
    plan.status[0].noise = _NOISE * (scale + total)
    return total


@kernel
def load_partial(plan: Plan, tour: Ints) -> None:
    """`load`, for a tour that may lack jobs."""
    for job in range(len(plan.jobs)):
        plan.slot_of[job] = 0
    load(plan, tour)
    for job in range(1, len(plan.jobs)):
        plan.status[0].unplaced += plan.slot_of[job] == 0


@kernel
def store(plan: Plan, tour: Ints) -> None:
    """Write the plan's schedule as a tour."""
    end = 1
    tour[0] = 0
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        tour[batch.first - 1] = marker(batch.type)
        for s in range(batch.first, batch.stop):
            tour[s] = plan.slots[s].job
        end = batch.stop
    tour[end] = 0
