"""`splitting` under all the rules. It also chooses the empty batches, and where each machine ends.

Layer k holds the labels with the first k jobs. Each may open a batch or a machine, and then takes the next job.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.problems.jit.compiling import inlined, kernel, subroutine
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.labels import (
    add_batch,
    add_job,
    closes,
    dominates,
    end_of_label,
    finish_of,
    new_labels,
    room_in,
    value_of,
    value_so_far,
)
from pm_scheduling.problems.state.plan import NEW, Ints, Plan, Record, Records, record_type
from pm_scheduling.problems.state.rules import is_regular
from pm_scheduling.problems.state.timing import load, marker, objective_of

_FEW_JOBS, _WIDE, _NARROW = 12, 400, 24  # labels in a layer; once it has to drop some, it is no longer exact
_STEPS_FOR_A_LABEL = 8  # that the trail has room for
# `later_weight` is about what the jobs from this one on lose by a unit of delay, and `release` the last of theirs.
STAGE = record_type(job="i8", later_weight="f8", release="f8")
PLACE = record_type(active="?", layer="i8", count="i8", steps="i8", ceiling="f8")


class Workspace(NamedTuple):
    place: Records
    stages: Records
    labels: Records  # [parity of the layer]; the last of a row is a trial
    trail: Ints  # for each step the one before it, and its entry in the tour


def new_workspace(plan: Plan) -> Workspace:
    size = len(plan.jobs)
    width = _WIDE if size - 1 <= _FEW_JOBS else _NARROW + 2 * int(plan.terms["machines"][0] - 1)
    trail = np.zeros((_STEPS_FOR_A_LABEL * width * size + len(plan.tour), 2), np.int32)
    labels = new_labels(2 * (3 * width + 1)).reshape(2, -1)
    return Workspace(np.zeros(1, PLACE), np.zeros(size, STAGE), labels, trail)


@inlined
def _begin(plan: Plan, work: Workspace) -> None:
    i, later_weight, release = len(plan.jobs) - 1, plan.terms[0].makespan + plan.terms[0].max_tardiness, 0.0
    for s in range(plan.batches[plan.status[0].n_batches - 1].stop - 1, 0, -1):
        slot = plan.slots[s]
        if slot.job != 0:
            data, cost, i = plan.jobs[slot.job], slot.cost - plan.slots[s - 1].cost, i - 1
            later_weight += cost / max(slot.lateness, data.processing, 1e-300) * (slot.lateness > 0)
            release = max(release, data.release)
            work.stages[i].job, work.stages[i].later_weight, work.stages[i].release = slot.job, later_weight, release
    first, place = work.labels[0, 0], work.place[0]
    first.job = 0
    add_batch(plan, first, NEW)
    first.cost, first.spending, first.makespan, first.max_tardiness = 0.0, 0.0, 0.0, 0.0
    first.machines, first.step, first.next, first.floor = 1, 0, 0, 0.0
    place.active, place.layer, place.count, place.steps = True, 0, 1, 1
    place.ceiling = objective_of(plan) - plan.status[0].noise


@inlined
def _estimate(plan: Plan, label: Record, stage: Record) -> float:
    """Only to choose which label must go. It takes today's late jobs to stay late."""
    idle = 0.0 if len(plan.types) == 2 or plan.terms[0].flexible else end_of_label(plan, label) - finish_of(label)
    return value_of(plan, label) + stage.later_weight * (finish_of(label) + idle / 2)


@subroutine
def _offer(plan: Plan, work: Workspace, row: Records, first: int, count: int, room: int, entry: int) -> int:
    """Keep the trial among row[first:count], unless one of those dominates it. Returns the new count."""
    new, place = row[-1], work.place[0]
    if value_so_far(plan, new) >= place.ceiling or place.steps == len(work.trail):
        return count
    new.floor, free, worst = _estimate(plan, new, work.stages[place.layer]), count, -1
    plan.budget[0].work += count - first
    for k in range(first, count):
        old = row[k]
        if old.floor < np.inf and dominates(plan, old, new):
            return count
        if old.floor == np.inf or dominates(plan, new, old):
            old.floor, free = np.inf, k
        elif old.machines >= new.machines and (worst < 0 or old.floor > row[worst].floor):
            worst = k
    if free == room:
        if worst < 0 or row[worst].floor <= new.floor:
            return count
        free = worst
    work.trail[place.steps, 0], work.trail[place.steps, 1] = new.step, entry
    new.step, new.next, place.steps = place.steps, 0, place.steps + 1
    row[free] = new
    return max(count, free + 1)


@inlined
def _open_batches(plan: Plan, work: Workspace, row: Records) -> int:
    """Add to the layer all that can open after its labels. `next` marks those that have had their turn."""
    place, terms = work.place[0], plan.terms[0]
    first = count = place.count
    k, waits = 0, 0
    while k < count:
        if row[k].next == 0 and row[k].floor < np.inf and closes(plan, row[k]):
            parent, is_empty = row[k], row[k].size == 0
            parent.next = 1
            began = parent.start - plan.types[parent.type].duration
            may_wait = terms.allows_empty and (began < work.stages[place.layer].release or not is_regular(plan))
            if not is_empty or (may_wait and waits < len(row) + terms.most_empty):
                waits, step = waits + is_empty, parent.step
                for type_ in range(
                    NEW if parent.machines < terms.machines and not is_empty else 0, len(plan.types) - 2
                ):
                    if parent.step == step:  # it may have made way for its own child
                        row[-1] = parent
                        add_batch(plan, row[-1], type_)
                        charge(plan, 1)
                        count = _offer(plan, work, row, first, count, len(row) - 1, marker(type_))
                k = min(k, first - 1) if is_empty else k
        k += 1
    return count


@inlined
def _finish(plan: Plan, work: Workspace, row: Records) -> None:
    best, least = -1, work.place[0].ceiling
    for k in range(work.place[0].count):
        if row[k].floor < np.inf and closes(plan, row[k]) and value_of(plan, row[k]) < least:
            best, least = k, value_of(plan, row[k])
    if best < 0:
        return
    length, step = 0, row[best].step
    while step > 0:
        length, step = length + 1, work.trail[step, 0]
    if length - len(plan.jobs) + 2 <= plan.terms[0].most_batches:
        plan.tour[0], plan.tour[length + 1], step = 0, 0, row[best].step
        for s in range(length, 0, -1):
            plan.tour[s], step = work.trail[step, 1], work.trail[step, 0]
        load(plan, plan.tour)


@kernel
def resplit(plan: Plan, work: Workspace) -> bool:
    place, n = work.place[0], len(plan.jobs) - 1
    if n == 0 or (len(plan.types) == 2 and plan.terms[0].machines == 1):
        return True
    while not spent(plan):
        if not place.active:
            _begin(plan, work)
        row, following = work.labels[place.layer & 1], work.labels[~place.layer & 1]
        if place.layer == n or place.count == 0:
            _finish(plan, work, row)
            place.active = False
            return True
        job, count = work.stages[place.layer].job, 0
        for k in range(_open_batches(plan, work, row)):
            if row[k].floor < np.inf:
                following[-1] = row[k]
                add_job(plan, following[-1], job)
                charge(plan, 1)
                if room_in(plan, following[-1]) >= 0:
                    count = _offer(plan, work, following, 0, count, len(row) // 3, job)
        place.layer, place.count = place.layer + 1, count
    return False
