"""Filling periods with jobs in a given order, under all the rules."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.state.labels import add_batch, add_job, closes, finish_of, new_labels, room_in
from pm_scheduling.problems.state.plan import ABSENT, MACHINE, NEW, Ints, Plan, Records
from pm_scheduling.problems.state.rules import roomiest_type
from pm_scheduling.problems.state.timing import marker

Jobs = NDArray[np.int64]
_FITS_NOWHERE = "a job fits no period; its duration function may have changed since the instance was made"


@subroutine
def _longest_batch(plan: Plan, labels: Records, x: Jobs, first: int, stop: int, type_: int) -> int:
    """Where it ends if it follows labels[0] with this type and x[first], or `first`. It is left in labels[1]."""
    labels[2], longest = labels[0], first
    add_batch(plan, labels[2], type_)
    for i in range(first, stop):
        add_job(plan, labels[2], x[i])
        if room_in(plan, labels[2]) < 0:
            break
        if closes(plan, labels[2]):  # a shorter batch may fail where a longer one fits: closing setups differ
            labels[1], longest = labels[2], i + 1
    return longest


@inlined
def _wait(plan: Plan, labels: Records, job: int, type_: int) -> None:
    """Let a period pass empty, since the job is released too late for it."""
    add_batch(plan, labels[0], type_)
    if not plan.terms[0].allows_empty or labels[0].start >= plan.jobs[job].release:
        raise ValueError(_FITS_NOWHERE)


@kernel
def decode_general(plan: Plan, x: Jobs, tour: Ints, labels: Records) -> None:
    """`markers.decode`. A batch that is too long is cut, and a job that is not released in time gets empty ones."""
    n, n_types, terms = len(plan.jobs) - 1, len(plan.types) - 2, plan.terms[0]
    s, i, empties, usual, is_new = 0, 0, 0, 0, True
    last_release = 0.0
    for data in plan.jobs:
        last_release = max(last_release, data.release)
    while i < len(x):
        run = i
        while i < len(x) and not 1 <= x[i] <= n:
            if x[i] > len(x) - terms.machines:
                run, is_new = i + 1, True
            i += 1
        if i == len(x):
            break
        # At the very start, markers count only if a whole batch may be empty.
        for k in range(run, i if n_types else run):
            if terms.allows_empty and (is_new or k > run) and empties < terms.most_empty:
                add_batch(plan, labels[0], NEW if is_new else usual)
                tour[s], s, is_new = marker(NEW if is_new else usual), s + 1, False
                empties += labels[0].start >= last_release  # there can be only so many before that
            usual = max(x[k] - n, 0) % n_types
        stop = i
        while stop < len(x) and 1 <= x[stop] <= n:
            stop += 1
        if n_types == 0 and not is_new:  # only a machine's marker ends a batch
            for job in x[i:stop]:
                tour[s], s = job, s + 1
            i = stop
        while i < stop:
            type_ = NEW if is_new else usual
            cut = _longest_batch(plan, labels, x, i, stop, type_)
            if cut == i and not is_new:
                type_ = ABSENT
                for other in range(n_types):
                    is_shorter = type_ == ABSENT or plan.types[other].span < plan.types[type_].span
                    if is_shorter and _longest_batch(plan, labels, x, i, stop, other) > i:
                        type_ = other
                type_ = roomiest_type(plan) if type_ == ABSENT else type_
                cut = _longest_batch(plan, labels, x, i, stop, type_)
            if cut == i:
                _wait(plan, labels, x[i], type_)
            else:
                labels[0] = labels[1]
            tour[s], s, is_new = marker(type_), s + 1, False
            while i < cut:
                tour[s], s, i = x[i], s + 1, i + 1
    tour[0] = tour[max(s, 1)] = 0


@subroutine
def append_job(plan: Plan, labels: Records, job: int, thrifty: int) -> tuple[int, int]:
    """Add a job to labels[0]. Returns how many batches that opens, and the last one's type; the others are roomiest."""
    labels[1] = labels[0]
    add_job(plan, labels[1], job)
    opened, type_ = 0, ABSENT
    while not closes(plan, labels[1]):
        if type_ == roomiest_type(plan):
            _wait(plan, labels, job, type_)
        opened += type_ in (ABSENT, roomiest_type(plan))
        type_ = thrifty if type_ == ABSENT else roomiest_type(plan)
        labels[1] = labels[0]
        add_batch(plan, labels[1], type_)
        add_job(plan, labels[1], job)
    labels[0] = labels[1]
    return opened, type_


@inlined
def record_job(plan: Plan, entries: Ints, count: int, machine: int, job: int, opened: int, type_: int) -> int:
    """Write what `append_job` did as rows of (machine, entry in a tour), and return the new count."""
    for left in range(opened, -1, -1):
        entries[count, 0] = machine
        entries[count, 1] = job if left == 0 else marker(type_ if left == 1 else roomiest_type(plan))
        count += 1
    return count


@kernel
def _fill(plan: Plan, labels: Records, entries: Ints, thrifty: int, order: Jobs) -> int:
    count = as_int(0)
    for job in order:
        chosen, earliest = 2, np.inf
        for machine in range(2, len(labels) if len(labels) > 3 else 0):
            labels[0] = labels[machine]
            append_job(plan, labels, job, thrifty)
            if finish_of(labels[0]) < earliest:
                chosen, earliest = machine, finish_of(labels[0])
        labels[0] = labels[chosen]
        opened, type_ = append_job(plan, labels, job, thrifty)
        labels[chosen] = labels[0]
        count = record_job(plan, entries, count, chosen, job, opened, type_)
    plan.budget[0].work += len(order) * len(labels)
    return count


def list_schedule(plan: Plan, tour: Ints, assign: Callable[..., int], *arguments: Any) -> None:
    """Write the tour that `assign(plan, labels, entries, type, *arguments)` builds.

    `labels` has two for trials, and then each machine's. A new batch has the longest period or, under a budget, the
    one that costs least for its length.
    """
    types, machines = plan.types[:ABSENT], int(plan.terms["machines"][0])
    merits = types["capacity"] if np.isinf(plan.terms["budget"][0]) else -types["cost"] / types["capacity"]
    rows = np.full((len(plan.tour) + machines, 2), MACHINE, np.int32)
    rows[:machines, 0] = np.arange(2, 2 + machines)
    count = assign(
        plan, new_labels(2 + machines), rows[machines:], int(merits.argmax()) if len(types) else 0, *arguments
    )
    entries = rows[np.argsort(rows[: machines + count, 0], kind="stable"), 1]
    entries = entries[(entries != MACHINE) | (np.append(entries[1:], MACHINE) != MACHINE)]  # idle machines
    tour[: len(entries)] = entries
    tour[0] = tour[max(len(entries), 1)] = 0


def fill_periods(plan: Plan, order: Jobs, tour: Ints) -> None:
    """Each job goes to the end of the machine where it completes first."""
    list_schedule(plan, tour, _fill, order)
