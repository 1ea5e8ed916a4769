"""A tour is a schedule as one array: each batch's marker, then its jobs, and a 0 at the very end.

The marker of a batch with maintenance is -1 - type. That of a machine's first batch is NEW_MACHINE - machine, and the
tour's first entry may also be 0, for machine 0. Identical machines are numbered as they come, whatever the markers say.
"""

import numpy as np

from pm_scheduling.problems.jit.compiling import as_int, inlined
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints

NEW_MACHINE = -(2**30)
Batches = list[tuple[int, list[int]]]  # a type and the jobs of each


@inlined
def marker(machine: int, type_: int) -> int:
    """Return the entry that begins a batch."""
    return NEW_MACHINE - as_int(machine) if type_ == NEW else -1 - type_


def new_tour(plan: Plan) -> Ints:
    """Return room for any tour of a plan."""
    return np.zeros(len(plan.tour), np.int32)


def entries_of(tour: Ints) -> Ints:
    """Return a tour's markers and jobs, without the 0 that ends it."""
    return tour[: 1 + np.argmin(tour[1:] != 0)]


class _FirstBatch(int):
    """The type NEW, which also knows its machine. It is needed only where the machine before that one is idle."""

    machine: int


def on_machine(machine: int) -> int:
    """Return the type of a machine's first batch, for a list of batches."""
    type_ = _FirstBatch(NEW)
    type_.machine = machine
    return type_


def machines_of(batches: Batches) -> list[int]:
    """Return each batch's machine. The first batch begins one, whatever its type."""
    machines = []
    machine = -1
    for type_, _ in batches:
        if type_ == NEW or machine < 0:
            machine = max(machine + 1, getattr(type_, "machine", 0))
        machines.append(machine)
    return machines


def batches_of(tour: Ints) -> Batches:
    """Return a tour as (type, jobs) pairs."""
    batches: Batches = []
    machine = -1
    for entry in entries_of(tour).tolist():
        if entry > 0:
            batches[-1][1].append(entry)
        elif entry <= NEW_MACHINE or not batches:
            following = machine + 1
            machine = max(following, NEW_MACHINE - entry)
            batches.append((NEW if machine == following else on_machine(machine), []))
        else:
            batches.append((-1 - entry, []))
    return batches


def tour_from(batches: Batches) -> Ints:
    """Return the tour of these (type, jobs) pairs."""
    batches = batches or [(NEW, [])]
    entries: list[int] = []
    for (type_, jobs), machine in zip(batches, machines_of(batches), strict=True):
        entries.append(NEW_MACHINE - machine if type_ == NEW or not entries else -1 - type_)
        entries += jobs
    return np.array([*entries, 0], np.int32)
