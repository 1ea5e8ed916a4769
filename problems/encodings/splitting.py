"""The best cuts and maintenance types for a given order of jobs.

A dynamic programme keeps, at each cut, the schedules that no other beats in both time and objective.
"""

from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.problems.encodings import general_splitting
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import NEW, Ints, Plan, Record, Records, record_type
from pm_scheduling.problems.state.rules import job_cost, setup_between
from pm_scheduling.problems.state.timing import load, marker, objective_of

# A way to schedule the first jobs: its last batch has this type and follows label `parent` at cut `cut`.
LABEL = record_type(end="f8", cost="f8", cut="i4", parent="i4", type="i4")
CUT = record_type(job="i8", n_labels="i8", later_weight="f8")  # job: the one after the cut
PLACE = record_type(active="?", cut="i8", label="i8", ceiling="f8")


class Workspace(NamedTuple):
    place: Records
    cuts: Records
    labels: Records  # [cut]: by rising end and falling cost
    tour: Ints


def new_workspace(plan: Plan) -> Any:
    return general_splitting.new_workspace(plan) if plan.terms["general"][0] else paper_workspace(plan)


def paper_workspace(plan: Plan) -> Workspace:
    size = len(plan.jobs)
    width = max(100_000 // size, 32) + 1 if len(plan.types) > 2 else 1
    labels = np.zeros((size, width), LABEL)
    return Workspace(np.zeros(1, PLACE), np.zeros(size, CUT), labels, np.zeros(2 * size, np.int32))


@inlined
def _begin(plan: Plan, work: Workspace) -> None:
    i, later_weight = len(plan.jobs) - 1, plan.terms[0].makespan
    work.cuts[i].n_labels, work.cuts[i].later_weight = 0, 0.0
    for s in range(plan.batches[plan.status[0].n_batches - 1].stop - 1, 0, -1):
        slot = plan.slots[s]
        if slot.job != 0:
            i -= 1
            later_weight += slot.weight * (slot.lateness > 0) + plan.jobs[slot.job].rate
            work.cuts[i].job, work.cuts[i].n_labels, work.cuts[i].later_weight = slot.job, 0, later_weight
    work.cuts[0].n_labels, work.labels[0, 0].end, work.labels[0, 0].cost = 1, 0.0, 0.0
    place = work.place[0]
    place.active, place.cut, place.label = True, 0, 0
    place.ceiling = objective_of(plan) + plan.status[0].noise


@inlined
def _record(work: Workspace, cut: Record, row: Records, end: float, cost: float, type_: int, noise: float) -> None:
    """Add a label unless another is no later and no dearer, and drop those that it beats."""
    count, at = cut.n_labels, 0
    while at < count and row[at].end < end * (1 - 1e-13):
        at += 1
    rival = at if at < count and row[at].end <= end * (1 + 1e-13) else at - 1
    if rival >= 0 and row[rival].cost <= cost + noise:
        return
    beaten = at
    while beaten < count and row[beaten].cost >= cost - noise:
        beaten += 1
    slide = at + 1 - beaten
    for k in range(count - beaten):
        source = beaten + k if slide <= 0 else count - 1 - k
        row[source + slide] = row[source]
    row[at].end, row[at].cost, row[at].type = end, cost, type_
    row[at].cut, row[at].parent = work.place[0].cut, work.place[0].label
    count += slide
    if count == len(row):
        # Out of room: drop the label that looks worst if today's late jobs stay late.
        worst = 0
        for k in range(count):
            if row[k].cost - row[worst].cost > cut.later_weight * (row[worst].end - row[k].end):
                worst = k
        count -= 1
        for k in range(worst, count):
            row[k] = row[k + 1]
    cut.n_labels = count


@inlined
def _extend(plan: Plan, work: Workspace, type_: int) -> None:
    """Follow the current label by every batch of this type that fits."""
    place, maintenance = work.place[0], plan.types[type_]
    label = work.labels[place.cut, place.label]
    start, cost = label.end + maintenance.duration, label.cost + maintenance.weighted_cost
    clock, last = 0.0, 0
    for i in range(place.cut, len(plan.jobs) - 1):
        job = work.cuts[i].job
        clock, last = clock + setup_between(plan, last, job) + plan.jobs[job].processing, job
        cost += job_cost(plan, job, start + clock)
        if i == len(plan.jobs) - 2:
            cost += plan.terms[0].makespan * (start + clock)
        charge(plan, 1)
        if clock > maintenance.capacity or cost > place.ceiling:
            break
        if clock + setup_between(plan, job, 0) <= maintenance.capacity:
            cut, row = work.cuts[i + 1], work.labels[i + 1]
            plan.budget[0].work += cut.n_labels >> 2
            _record(work, cut, row, start + maintenance.period, cost, type_, plan.status[0].noise / len(plan.jobs))


@inlined
def _finish(plan: Plan, work: Workspace) -> None:
    n = len(plan.jobs) - 1
    if work.cuts[n].n_labels == 0:
        return
    best = work.labels[n, work.cuts[n].n_labels - 1]
    label, s = best, n + 1
    while label.cut > 0:
        label, s = work.labels[label.cut, label.parent], s + 1
    work.tour[s] = 0
    label, i = best, n
    while i > 0:
        while i > label.cut:
            i, s = i - 1, s - 1
            work.tour[s] = work.cuts[i].job
        s -= 1
        work.tour[s] = marker(as_int(label.type))
        label = work.labels[label.cut, label.parent]
    if best.cost < work.place[0].ceiling - 2 * plan.status[0].noise:
        load(plan, work.tour)


@kernel
def resplit_paper(plan: Plan, work: Workspace) -> bool:
    place, n, n_types = work.place[0], len(plan.jobs) - 1, len(plan.types) - 2
    if n_types == 0 or n == 0:
        return True
    while not spent(plan):
        if not place.active:
            _begin(plan, work)
        if place.cut == n:
            _finish(plan, work)
            place.active = False
            return True
        if place.label == work.cuts[place.cut].n_labels:
            place.cut, place.label = place.cut + 1, 0
            continue
        for type_ in range(n_types if place.cut else 1):
            _extend(plan, work, type_ if place.cut else NEW)
        place.label += 1
    return False


def resplit(plan: Plan, work: Any) -> bool:
    """Give the plan its best cuts. False if it had to pause."""
    return resplit_paper(plan, work) if type(work) is Workspace else general_splitting.resplit(plan, work)
