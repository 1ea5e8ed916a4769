"""Taking a job out of the schedule, and putting an unplaced one in.

An emptied batch keeps its period until the last job is back, so nothing else moves meanwhile.
"""

import numpy as np

from pm_scheduling.operators.pricing.candidates import put_in_general, taking_out
from pm_scheduling.operators.pricing.pieces import begin, commit, drop_emptied, keep_rest
from pm_scheduling.operators.pricing.shifts import Run, batches_shift_cost, ends_schedule, shift_cost
from pm_scheduling.problems.jit.compiling import inlined, kernel, linked, subroutine
from pm_scheduling.problems.state.plan import ABSENT, Plan, most_batches
from pm_scheduling.problems.state.rules import job_cost, setup_between, start_after
from pm_scheduling.problems.state.timing import (
    last_completion,
    last_used,
    load_from,
    makespan,
    marker,
    objective_of,
    store,
    time_batch,
)


@inlined
def _slide(plan: Plan, b: int, first: int, by: int) -> None:
    """Move the slots from `first`, in batch b, to the schedule's end."""
    slots, n_batches = plan.slots, plan.status[0].n_batches
    end = plan.batches[n_batches - 1].stop
    for i in range(end + 1 - first):
        s = np.uint64(first + i if by < 0 else end - i)
        target = np.uint64(np.int64(s) + by)
        slots[target] = slots[s]
        plan.slot_of[slots[target].job] = target
    for later in range(b, n_batches):
        plan.batches[later].first += by * (later > b)
        plan.batches[later].stop += by
    plan.budget[0].work += (end - first) >> 3


@linked
def take_out(plan: Plan, run: Run) -> None:
    for s in range(run.first, run.stop):
        plan.slot_of[plan.slots[s].job] = 0
    plan.status[0].unplaced += run.stop - run.first
    if plan.terms[0].general:
        taking_out(plan, run)
        commit(plan)
        return
    _slide(plan, run.batch, run.stop, run.first - run.stop)
    time_batch(plan, run.batch, run.first)


@inlined
def price_taking_out(plan: Plan, run: Run) -> float:
    """For a run of one job."""
    before, last, after = plan.slots[run.first - 1], plan.slots[run.stop - 1], plan.slots[run.stop]
    growth = before.finish + plan.setup[before.family, after.family] - after.begin
    batch = plan.batches[run.batch]
    change = shift_cost(plan, run.stop, batch.stop, growth) - job_cost(plan, last.job, batch.start + last.finish)
    if ends_schedule(plan, run.batch):
        end = makespan(plan) + growth if run.stop < batch.stop else batch.start + before.finish
        if batch.stop - batch.first == 1:
            earlier = last_used(plan, run.batch)
            end = last_completion(plan, earlier) if earlier >= 0 else 0.0
        change += plan.terms[0].makespan * (end - makespan(plan))
    return change


@inlined
def arrival(plan: Plan, job: int, gap: int) -> tuple[float, float]:
    """When a job put before slot `gap` would finish in its batch, and how much the load would grow."""
    before, after = plan.slots[gap - 1], plan.slots[gap]
    finish = before.finish + plan.setup[before.family, plan.jobs[job].family] + plan.jobs[job].processing
    return finish, finish + plan.setup[plan.jobs[job].family, after.family] - after.begin


@inlined
def price_lengthening(plan: Plan, b: int, gap: int, finish: float, growth: float) -> float:
    """What an `arrival` adds through the makespan."""
    if plan.terms[0].makespan == 0 or b < last_used(plan, plan.status[0].n_batches):
        return 0.0
    batch = plan.batches[b]
    return plan.terms[0].makespan * (growth if gap < batch.stop else batch.start + finish - makespan(plan))


@inlined
def price_placing(plan: Plan, job: int, b: int, gap: int) -> float:
    batch = plan.batches[b]
    finish, growth = arrival(plan, job, gap)
    if batch.load + growth > plan.types[batch.type].capacity:
        return np.inf
    own = job_cost(plan, job, batch.start + finish) + price_lengthening(plan, b, gap, finish, growth)
    return own + shift_cost(plan, gap, batch.stop, growth)


@inlined
def price_opening(plan: Plan, job: int, before: int, type_: int) -> float:
    maintenance, finish = plan.types[type_], setup_between(plan, 0, job) + plan.jobs[job].processing
    if finish + setup_between(plan, job, 0) > maintenance.capacity:
        return np.inf
    completion = start_after(plan, before - 1, type_) + finish
    own = job_cost(plan, job, completion) + maintenance.weighted_cost
    if plan.terms[0].makespan > 0:
        last = before > last_used(plan, plan.status[0].n_batches)
        own += plan.terms[0].makespan * (completion - makespan(plan) if last else maintenance.span)
    return own + batches_shift_cost(plan, before, plan.status[0].n_batches, maintenance.span)


@inlined
def first_empty(plan: Plan) -> int:
    for b in range(plan.status[0].n_batches):
        if plan.batches[b].first == plan.batches[b].stop:
            return b
    return -1


@linked
def drop_empty(plan: Plan) -> None:
    first = first_empty(plan)
    if first < 0:
        return
    if plan.terms[0].general:
        begin(plan)
        keep_rest(plan, 1)
        drop_emptied(plan, -1, True)
        commit(plan)
        return
    at = plan.batches[first].first - 1
    for b in range(first, plan.status[0].n_batches):
        batch = plan.batches[b]
        if batch.stop > batch.first:
            plan.tour[at] = marker(batch.type)
            for s in range(batch.first, batch.stop):
                plan.tour[at + 1 + s - batch.first] = plan.slots[s].job
            at += 1 + batch.stop - batch.first
    plan.tour[at] = plan.tour[at + 1] = 0
    load_from(plan, plan.tour, first)


@subroutine
def open_empty(plan: Plan, before: int, type_: int) -> None:
    check_room(plan)
    store(plan, plan.tour)
    at = plan.batches[before - 1].stop
    for s in range(plan.batches[plan.status[0].n_batches - 1].stop, at - 1, -1):
        plan.tour[s + 1] = plan.tour[s]
    plan.tour[at] = marker(type_)
    load_from(plan, plan.tour, before)


@inlined
def check_room(plan: Plan) -> None:
    if plan.status[0].n_batches == most_batches(plan):
        raise ValueError("the plan has too many emptied batches to open another; they go once every job is placed")


@inlined
def make_room(plan: Plan, b: int, gap: int, count: int) -> None:
    """Free `count` slots from `gap` on. The caller fills them with unplaced jobs, and times the batch."""
    _slide(plan, b, gap, count)
    plan.status[0].unplaced -= count


@linked
def put_in(plan: Plan, job: int, b: int, position: int, opened: int) -> None:
    """Place a job in batch b or, unless `opened` is ABSENT, in a new batch of that type before b."""
    if plan.terms[0].general:
        put_in_general(plan, job, b, position, opened)
        return
    if opened != ABSENT:
        open_empty(plan, b, opened)
    gap = plan.batches[b].first + position
    make_room(plan, b, gap, 1)
    plan.slots[gap].job = job
    time_batch(plan, b, gap)
    if plan.status[0].unplaced == 0:
        drop_empty(plan)


@inlined
def settles(plan: Plan) -> bool:
    """Whether placing one more job makes emptied batches disappear."""
    return plan.status[0].unplaced == 1 and first_empty(plan) >= 0


@linked
def price_settling(plan: Plan, job: int, b: int, position: int, opened: int) -> float:
    """The price of a `put_in` that settles the plan. Any batch may move, so it is made and undone."""
    before = objective_of(plan)
    store(plan, plan.spare)
    put_in(plan, job, b, position, opened)
    batch = plan.batches[plan.slots[plan.slot_of[job]].batch]
    change = objective_of(plan) - before if batch.load <= plan.types[batch.type].capacity else np.inf
    load_from(plan, plan.spare, 0)
    plan.slot_of[job], plan.status[0].unplaced = 0, 1
    return change


@kernel
def unload_overfull(plan: Plan) -> None:
    """Take jobs off the end of each overfull batch. A removal can overfill one, if the setup that it leaves is long."""
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        while batch.load > plan.types[batch.type].capacity:
            take_out(plan, Run(b, batch.stop - 1, batch.stop))
