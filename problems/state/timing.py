"""Timing a plan by the rules, and moving schedules in and out of a plan."""

import numpy as np

from pm_scheduling.problems.jit.compiling import as_int, deferred, inlined, kernel, subroutine
from pm_scheduling.problems.state.plan import MACHINE, NEW, Ints, Plan
from pm_scheduling.problems.state.rules import (
    batch_end,
    batch_load,
    batch_start,
    budget_penalty,
    full_cost,
    is_late,
    run_job,
    start_after,
)

# Rounding in an objective, relative to the times and weights that went into it.
_NOISE = 1e-13


@inlined
def marker(type_: int) -> int:
    """A type's entry in a tour."""
    return MACHINE if type_ == NEW else -1 - type_


@inlined
def type_of(entry: int) -> int:
    """The inverse of `marker`."""
    return NEW if entry == MACHINE else -1 - entry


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
    start, last = batch.start, np.uint64(before.family)
    clock, tardiness, late_weight = before.finish, before.cost, before.late_weight
    worst = batch.worst if changed > batch.first else -np.inf
    for s in range(changed, batch.stop):
        slot = plan.slots[s]
        job = plan.jobs[slot.job]
        begin = clock + plan.setup[last, job.family]
        clock, last = begin + job.processing, job.family
        lateness = start + clock - job.due
        tardiness += job.weight * max(lateness, 0.0)
        late_weight += job.weight * (lateness > 0)
        worst = max(worst, lateness)
        slot.begin, slot.finish, slot.lateness, slot.weight = begin, clock, lateness, job.weight
        slot.cost, slot.late_weight, slot.family = tardiness, late_weight, last
        if b >= 0:
            slot.batch = b
            plan.slot_of[slot.job] = s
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
    slot.job, slot.family, slot.batch = 0, 0, b
    slot.waited = slot.finish = slot.cost = slot.late_weight = 0.0


@inlined
def open_batch(plan: Plan, b: int, type_: int) -> None:
    """Make b the last batch, with no jobs yet."""
    batch = plan.batches[b]
    batch.number = b
    if b == 0:
        batch.type, batch.first, batch.start = NEW, 1, 0.0
    else:
        batch.type, batch.first = type_, plan.batches[b - 1].stop + 1
        batch.start = start_after(plan, b - 1, type_)
    batch.stop = batch.first
    put_marker(plan, batch.first - 1, b)
    put_marker(plan, batch.stop, b + 1)
    plan.status[0].n_batches = b + 1


@inlined
def _time_by_all_rules(plan: Plan, b: int) -> None:
    batch, family = plan.batches[b], np.uint64(0)
    age, waited, cost, setups, worst = 0.0, 0.0, 0.0, 0.0, -np.inf
    for s in range(batch.first, batch.stop):
        slot = plan.slots[s]
        job = as_int(slot.job)
        data = plan.jobs[job]
        setup, family = plan.setup[family, data.family], data.family
        slot.begin, setups = age + setup, setups + setup
        age, waited = run_job(plan, job, s - batch.first, batch.start, slot.begin, waited)
        completion = batch.start + (age + waited)
        cost, worst = cost + full_cost(plan, job, completion), max(worst, completion - data.due)
        slot.finish, slot.waited, slot.lateness, slot.cost = age, waited, completion - data.due, cost
        slot.weight, slot.family, slot.batch, plan.slot_of[job] = data.weight, family, b, s
    closing = plan.setup[family, 0]
    plan.slots[batch.stop].begin, batch.load = age + closing, batch_load(plan, age + closing, waited)
    batch.cost, batch.worst = cost + plan.terms[0].setup_time * (setups + closing), worst
    plan.budget[0].work += batch.stop - batch.first + 1


@inlined
def end_of(plan: Plan, b: int) -> float:
    """When the maintenance after batch b begins."""
    batch = plan.batches[b]
    return batch_end(plan, batch.type, batch.start, plan.slots[batch.stop].begin, plan.slots[batch.stop - 1].waited)


@deferred
def load_general(plan: Plan, tour: Ints, b: int) -> None:
    """`load_from` in the wider model."""
    s, status = plan.batches[b - 1].stop if b > 0 else 0, plan.status[0]
    while tour[s] != 0 or (s == 0 and len(plan.jobs) > 1):
        batch = plan.batches[b]
        batch.number, batch.first, batch.type = b, s + 1, type_of(as_int(tour[s])) if b > 0 else NEW
        batch.start = batch_start(plan, batch.type, end_of(plan, b - 1) if b > 0 else 0.0)
        put_marker(plan, s, b)
        s += 1
        while tour[s] > 0:
            plan.slots[s].job = tour[s]
            s += 1
        batch.stop = s
        put_marker(plan, s, b + 1)
        if plan.terms[0].linear:
            time_batch(plan, b, batch.first)
        else:
            _time_by_all_rules(plan, b)
        b += 1
    status.n_batches, status.edited = b, len(plan.batches)
    status.fits, status.machines, status.spending, status.makespan, status.max_tardiness = True, 0, 0.0, 0.0, 0.0
    for batch in plan.batches[:b]:
        status.fits &= batch.load <= plan.types[batch.type].capacity
        status.machines += batch.type == NEW
        status.spending += plan.types[batch.type].cost
        if batch.stop > batch.first:
            status.makespan = max(status.makespan, completion_at(plan, batch.stop - 1))
            status.max_tardiness = max(status.max_tardiness, batch.worst if plan.terms[0].max_tardiness > 0 else 0.0)
    plan.budget[0].work += b >> 1


@kernel
def load_from(plan: Plan, tour: Ints, b: int) -> None:
    """Replace the batches from b on by those of a tour, whose earlier entries are not read."""
    if plan.terms[0].general:
        load_general(plan, tour, b)
        return
    s = plan.batches[b - 1].stop if b > 0 else 0
    plan.status[0].n_batches = b
    while tour[s] != 0 or (s == 0 and len(plan.jobs) > 1):
        open_batch(plan, b, -1 - tour[s])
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
def completion_at(plan: Plan, s: int) -> float:
    slot = plan.slots[s]
    return plan.batches[slot.batch].start + (slot.finish + slot.waited)


@inlined
def last_completion(plan: Plan, b: int) -> float:
    return plan.batches[b].start + plan.slots[plan.batches[b].stop - 1].finish


@inlined
def makespan(plan: Plan) -> float:
    """In the paper's model."""
    b = last_used(plan, plan.status[0].n_batches)
    return last_completion(plan, b) if b >= 0 else 0.0


@kernel
def objective_of(plan: Plan) -> float:
    total = 0.0
    for b in range(plan.status[0].n_batches):
        total += plan.batches[b].cost + plan.types[plan.batches[b].type].weighted_cost
    terms, status = plan.terms[0], plan.status[0]
    if not terms.general:
        return total + terms.makespan * makespan(plan)
    total += terms.makespan * status.makespan + terms.max_tardiness * status.max_tardiness
    return total + budget_penalty(plan, status.spending)


@kernel
def terms_of(plan: Plan) -> tuple[float, float, float, float, float, float, float]:
    """Every built-in term, whatever the objective, in the order of `TERMS`."""
    tardiness = last = completions = spending = late = worst = setups = 0.0
    for b in range(plan.status[0].n_batches):
        batch, own = plan.batches[b], 0.0
        for s in range(batch.first, batch.stop):
            number, completion = as_int(plan.slots[s].job), completion_at(plan, s)
            job = plan.jobs[number]
            own += job.stated_weight * max(completion - job.stated_due, 0.0)
            completions += job.stated_weight * completion
            late += job.stated_weight * is_late(plan, number, completion)
            last, worst = max(last, completion), max(worst, completion - job.stated_due)
            setups += plan.setup[plan.slots[s - 1].family, job.family]
        tardiness, setups = tardiness + own, setups + plan.setup[plan.slots[batch.stop - 1].family, 0]
    for type_ in range(len(plan.types) - 2):  # by type, so that equal counts give equal costs to the last bit
        done = 0
        for b in range(plan.status[0].n_batches):
            done += plan.batches[b].type == type_
        spending += done * plan.types[type_].cost
    return tardiness, last, completions, spending, late, worst, setups


@kernel
def load(plan: Plan, tour: Ints) -> float:
    """Make a tour the plan's schedule, and return its objective."""
    load_from(plan, tour, as_int(0))
    scale, total = 0.0, objective_of(plan)
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        for s in range(batch.first, batch.stop):
            scale += plan.slots[s].weight * (batch.start + batch.load)
    if plan.terms[0].general:
        terms = plan.terms[0]
        scale += (terms.makespan + terms.max_tardiness + terms.setup_time * len(plan.jobs)) * plan.status[0].makespan
        scale = 10 * (scale + total)  # its prices are longer sums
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
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        tour[batch.first - 1] = marker(batch.type)
        for s in range(batch.first, batch.stop):
            tour[s] = plan.slots[s].job
        end = batch.stop
    tour[0] = tour[end] = 0
