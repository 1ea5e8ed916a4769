"""A tour is a schedule as one array: each batch's marker, then its jobs, and a 0 at the very end.

The marker of a batch with maintenance is -1 - type. That of a machine's first batch is NEW_MACHINE - machine, and the
tour's first entry may also be 0, for machine 0. Identical machines are numbered as they come, whatever their markers say.
"""

import numpy as np

from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints

NEW_MACHINE = -(2**30)
Batches = list[tuple[int, list[int]]]  # a type and the jobs of each


@inlined
def marker(machine: int, type_: int) -> int:
    """Return the entry that begins a batch."""
    return NEW_MACHINE - machine if type_ == NEW else -1 - type_


def new_tour(plan: Plan) -> Ints:
    """Return room for any tour of a plan."""
    return np.zeros(len(plan.tour), np.int32)


def entries_of(tour: Ints) -> Ints:
    """Return a tour's markers and jobs, without the 0 that ends it."""
    return tour[: 1 + np.argmin(tour[1:] != 0)]


def batches_of(tour: Ints) -> Batches:
    """Return a tour as (type, jobs) pairs."""
    batches: Batches = []
    for entry in entries_of(tour).tolist():
        if entry > 0:
            batches[-1][1].append(entry)
        elif entry <= NEW_MACHINE or not batches:
            batches.append((NEW, []))
        else:
            batches.append((-1 - entry, []))
    return batches


def tour_from(batches: Batches) -> Ints:
    """Return the tour of these (type, jobs) pairs. The first begins a machine, whatever its type."""
    entries: list[int] = []
    machine = 0
    for type_, jobs in batches or [(NEW, [])]:
        if type_ == NEW or not entries:
            entries.append(NEW_MACHINE - machine)
            machine += 1
        else:
            entries.append(-1 - type_)
        entries += jobs
    return np.array([*entries, 0], np.int32)
