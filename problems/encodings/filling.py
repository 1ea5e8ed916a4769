"""List scheduling: jobs come one at a time, and each goes to the end of a machine."""

from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.problems.encodings.decoding import Permutations, check_may_not_fit, decode, waiting_helps
from pm_scheduling.problems.jit.compiling import inlined, kernel, subroutine
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, Ints
from pm_scheduling.problems.state.rules import can_close, can_take, close, new_machine, roomiest_type, step, time_of
from pm_scheduling.problems.state.state import STATE_FIELDS, State, put_state, state_in
from pm_scheduling.problems.state.tours import NEW_MACHINE, marker

MACHINE = record_type(**STATE_FIELDS, usual_type="i8")
ENTRY = record_type(machine="i4", entry="i4")  # of a tour


class Lists(NamedTuple):
    """Where each machine stands, and the entries of all in the order in which they were made."""

    machines: Records
    entries: Records
    n_entries: Ints  # an array of one


class Appended(NamedTuple):
    """What a job at the end of a machine leads to. The last batch that it opens has the state's type."""

    state: State
    opened: int


@inlined
def begin_lists(lists: Lists) -> None:
    """Make all machines new."""
    lists.n_entries[0] = 0
    for machine in range(len(lists.machines)):
        put_state(lists.machines[machine], new_machine(machine))


@subroutine
def appended(plan: Plan, lists: Lists, machine: int, job: int) -> Appended:
    """Try a job in a machine's last batch, then in a new one of its usual type, and then in the roomiest ones.

    The machine must be able to take the job. If the job has outgrown every period, the result is overfull.
    """
    state = state_in(lists.machines[machine])
    after = step(plan, state, job)
    opened = 0
    while not can_close(plan, after):
        opened += 1
        after = step(plan, close(plan, state, lists.machines[machine].usual_type), job)
        if not can_close(plan, after):
            state = close(plan, state, roomiest_type(plan, machine))
            after = step(plan, state, job)
            if not can_close(plan, after) and not waiting_helps(plan, state, job):
                check_may_not_fit(plan, machine, job)
                break
    return Appended(after, opened)


@inlined
def _add_entry(lists: Lists, machine: int, entry: int) -> None:
    row = lists.entries[lists.n_entries[0]]
    row.machine = machine
    row.entry = entry
    lists.n_entries[0] += 1


@subroutine
def append(plan: Plan, lists: Lists, machine: int, job: int) -> None:
    """Put a job at the end of a machine."""
    state, opened = appended(plan, lists, machine, job)
    for _ in range(opened - 1):
        _add_entry(lists, machine, marker(machine, roomiest_type(plan, machine)))
    if opened > 0:
        _add_entry(lists, machine, marker(machine, state.type))
    _add_entry(lists, machine, job)
    put_state(lists.machines[machine], state)


@kernel
def _assign_in_order(plan: Plan, lists: Lists, order: Permutations) -> None:
    """Put each job on the machine where it ends first."""
    begin_lists(lists)
    for job in order:
        chosen = -1
        earliest = (True, np.inf)
        for machine in range(len(lists.machines)):
            if can_take(plan, machine, job):
                state = appended(plan, lists, machine, job).state
                outcome = (not can_close(plan, state), time_of(state))
                if chosen < 0 or outcome < earliest:
                    chosen = machine
                    earliest = outcome
        append(plan, lists, chosen, job)
    plan.budget.work += len(order) * len(lists.machines)


def usual_types(plan: Plan) -> Any:
    """Return each machine's type with the longest period or, under a budget, with the least cost for its length."""
    types = plan.types[plan.machines["row"], :ABSENT]
    if types.size == 0:
        return np.zeros(len(types), int)
    if plan.terms["unlimited_maintenance"]:
        return types["capacity"].argmax(axis=1)
    return (types["cost"] / types["capacity"]).argmin(axis=1)


def new_lists(plan: Plan) -> Lists:
    """Return room for the lists of a plan's machines."""
    lists = Lists(np.zeros(len(plan.machines), MACHINE), np.zeros(len(plan.tour), ENTRY), np.zeros(1, np.int32))
    lists.machines["usual_type"] = usual_types(plan)
    return lists


def write_lists(lists: Lists, tour: Ints) -> None:
    """Write the machines' lists as a tour."""
    made = lists.entries[: lists.n_entries[0]]
    made = made[np.argsort(made["machine"], kind="stable")]
    machines, firsts = np.unique(made["machine"], return_index=True)
    entries = np.insert(made["entry"], firsts, NEW_MACHINE - machines)
    tour[: len(entries)] = entries
    tour[len(entries) : len(entries) + 2] = 0


def fill(plan: Plan, order: Permutations, tour: Ints, type_: int = 0) -> None:
    """Write a tour that fills the periods with the jobs in this order. One machine with no budget takes `type_`."""
    if len(plan.machines) > 1:
        lists = new_lists(plan)
        _assign_in_order(plan, lists, order)
        write_lists(lists, tour)
    elif plan.terms["unlimited_maintenance"]:
        decode(plan, order, tour, type_, False)
    else:
        decode(plan, order, tour, int(usual_types(plan)[0]), False)


def order_by_time(plan: Plan) -> Permutations:
    """Return the jobs in the order in which they can begin."""
    before = plan.slots[plan.slot_of[1:] - 1]
    ready = np.maximum(before["start"] + before["clock"], plan.jobs["release"][1:])
    return np.lexsort((plan.slot_of[1:], ready)) + 1
