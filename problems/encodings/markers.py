"""The permutation that pymoo sees.

Values 1..n are jobs. 0 and the values above n are maintenance markers, which take the types in
turn: 0 has the first type, n + 1 the second, and so on. There are enough of each type to put one
before every job but the first. Where batches may be empty there are more, and two in a row make one. With parallel
machines, the last values each begin the next machine.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.encodings.filling import decode_general, fill_periods
from pm_scheduling.problems.jit.compiling import as_int, kernel, subroutine
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Batch, Schedule, checked_schedule
from pm_scheduling.problems.state.labels import new_labels
from pm_scheduling.problems.state.plan import MACHINE, NEW, Ints, Plan, new_plan, python_forms
from pm_scheduling.problems.state.rules import setup_between
from pm_scheduling.problems.state.timing import load, marker, terms_of
from pm_scheduling.problems.state.user_code import confirm

Permutations = NDArray[np.int64]


def n_variables(plan: Plan) -> int:
    n, terms = len(plan.jobs) - 1, plan.terms[0]
    of_each_type = terms["most_batches"] if terms["allows_empty"] else n - 1
    # pymoo's permutation operators need two positions even when there is nothing to order.
    return int(n + max((len(plan.types) - 2) * of_each_type, 2) + terms["machines"] - 1)


def as_matrix(X: Any, n_var: int) -> NDArray[Any]:
    if X is None:
        raise InputError("X is None, as pymoo leaves it if a run has found nothing within the maintenance budget")
    try:
        rows = np.atleast_2d(np.asarray(X))
    except (ValueError, TypeError):
        raise InputError(f"X must be rows of {n_var} numbers each, not {shown(X)}") from None
    if rows.ndim != 2 or rows.shape[1] != n_var:
        raise InputError(f"X must have {n_var} columns, but its shape is {np.shape(X)}")
    return rows


def as_permutations(X: Any, n_var: int) -> Permutations:
    rows = as_matrix(X, n_var)
    if rows.dtype.kind not in "iuf" or (np.sort(rows, axis=1) != np.arange(n_var)).any():
        raise InputError(
            f"each row of X must be a permutation of 0..{n_var - 1}. Operators for real numbers (GA's "
            'defaults, DE, PSO) need encoding="keys". Or use sampling=GreedySampling() or '
            "PermutationRandomSampling(), crossover=BatchCrossover() or OrderCrossover(), and "
            "mutation=LocalSearchMutation(...) or InversionMutation()"
        )
    return np.array(rows, dtype=np.int64, order="C")


@subroutine
def _fitting_stop(plan: Plan, x: Permutations, first: int, stop: int, type_: int) -> int:
    """Where the longest batch of this type ends that starts with x[first]; `first` if there is none."""
    capacity = plan.types[type_].capacity
    clock, last, longest = 0.0, 0, first
    for i in range(first, stop):
        clock = clock + setup_between(plan, last, x[i]) + plan.jobs[x[i]].processing
        last = x[i]
        if clock > capacity:
            break
        # A shorter batch may fail where a longer one fits: closing setups differ.
        if clock + setup_between(plan, last, 0) <= capacity:
            longest = i + 1
    return longest


@kernel
def _decode(plan: Plan, x: Permutations, tour: Ints) -> None:
    n, n_types = len(plan.jobs) - 1, len(plan.types) - 2
    tour[0] = 0
    s, i, wanted = 1, 0, 0
    while i < len(x):
        if not 1 <= x[i] <= n:
            wanted = max(x[i] - n, 0) % max(n_types, 1)
            i += 1
            continue
        stop = i
        while stop < len(x) and 1 <= x[stop] <= n:
            stop += 1
        while i < stop:
            type_ = NEW if s == 1 or n_types == 0 else wanted
            cut = _fitting_stop(plan, x, i, stop, as_int(type_))
            if cut == i:
                for other in range(n_types):
                    reach = _fitting_stop(plan, x, i, stop, other)
                    if reach > i and (cut == i or plan.types[other].span < plan.types[type_].span):
                        type_, cut = other, reach
            if type_ != NEW:
                tour[s] = marker(type_)
                s += 1
            while i < cut:
                tour[s] = x[i]
                s, i = s + 1, i + 1
    tour[s] = 0


def decode(plan: Plan, x: Permutations, tour: Ints) -> None:
    """Write the tour that a permutation stands for. It keeps every rule but the maintenance budget."""
    if plan.terms["general"][0]:
        decode_general(plan, x, tour, new_labels(3))
    else:
        _decode(plan, x, tour)


def fill(plan: Plan, order: Permutations, tour: Ints) -> None:
    """Write a tour that fills the periods with the jobs in this order."""
    (fill_periods if plan.terms["general"][0] else _decode)(plan, order, tour)


@kernel
def _encode(plan: Plan, tour: Ints, x: Permutations, used: Ints) -> None:
    """Markers come in rising order, and the spare ones last."""
    n, n_types = len(plan.jobs) - 1, max(len(plan.types) - 2, 1)
    i, machine = 0, len(x) - plan.terms[0].machines + 1
    n_markers = machine - n
    while tour[i + 1] != 0:
        x[i] = tour[i + 1]
        if x[i] == MACHINE:
            x[i], machine = machine, machine + 1
        elif x[i] < 0:
            type_ = -1 - x[i]
            index = used[type_] * n_types + type_
            x[i] = n + index if index else 0
            used[type_] += 1
        i += 1
    for index in range(n_markers):
        if index // n_types >= used[index % n_types]:
            x[i] = n + index if index else 0
            i += 1
    for spare in range(machine, len(x)):
        x[i], i = spare, i + 1


@kernel
def measure(plan: Plan, tour: Ints, values: Floats) -> None:
    """The objective, and then each term by itself."""
    values[0] = load(plan, tour)
    values[1], values[2], values[3], values[4], values[5], values[6], values[7] = terms_of(plan)


@kernel
def evaluate(plan: Plan, X: Permutations, values: Floats) -> None:
    """In the paper's model."""
    for row in range(len(X)):
        _decode(plan, X[row], plan.tour)
        measure(plan, plan.tour, values[row])


def permutation_of(plan: Plan, tour: Ints, n_var: int) -> Permutations:
    """A tour's one canonical permutation."""
    x = np.empty(n_var, np.int64)
    _encode(plan, canonical(plan, tour), x, np.zeros(len(plan.types), np.int32))
    return x


def canonical(plan: Plan, tour: Ints) -> Ints:
    """With the machines in the order of their least jobs, since their order means nothing."""
    if plan.terms["machines"][0] == 1:
        return tour
    entries = np.append(MACHINE, tour[1 : 1 + np.argmin(tour[1:] != 0)])
    machines = np.split(entries, np.flatnonzero(entries == MACHINE)[1:])
    machines.sort(key=lambda entries: entries[entries > 0].min())
    return np.concatenate([[0], np.concatenate(machines)[1:], [0]]).astype(np.int32)


def order_by_time(plan: Plan) -> Permutations:
    """The jobs by their starts."""
    slots = plan.slots[plan.slot_of[1:]]
    starts = plan.batches["start"][slots["batch"]] + slots["begin"] + slots["waited"]
    return np.lexsort((plan.slot_of[1:], starts)) + 1


def batches_of(tour: Ints) -> list[tuple[int, list[int]]]:
    """A tour as (type, jobs) pairs."""
    batches: list[tuple[int, list[int]]] = [(NEW, [])]
    for entry in tour[1:].tolist():
        if entry == 0:
            break
        if entry < 0:
            batches.append((NEW if entry == MACHINE else -1 - entry, []))
        else:
            batches[-1][1].append(entry)
    return batches


def tour_from(batches: list[tuple[int, list[int]]]) -> Ints:
    """The inverse of `batches_of`."""
    entries = [entry for type_, jobs in batches for entry in (MACHINE if type_ == NEW else -1 - type_, *jobs)]
    return np.array([0, *entries[1:], 0], np.int32)


def _confirm_functions(instance: Instance, tour: Ints) -> None:
    """Raise an error if the user's functions, as compiled, value this schedule otherwise than in Python."""
    plan = new_plan(instance)
    load(plan, tour)
    jobs = np.flatnonzero(plan.slot_of)
    slots = plan.slots[plan.slot_of[jobs]]
    batches = plan.batches[slots["batch"]]
    positions = plan.slot_of[jobs] - batches["first"]
    completions = batches["start"] + (slots["finish"] + slots["waited"])
    for row, form in python_forms(instance).items():
        times = completions if row else slots["begin"]
        confirm(form, instance, zip(jobs.tolist(), positions.tolist(), times.tolist(), strict=True))


def schedule_from(instance: Instance, batches: list[tuple[int, list[int]]]) -> Schedule:
    names = [*(type_.name for type_ in instance.maintenance), None]
    if instance.functions:
        _confirm_functions(instance, tour_from(batches))
    kept = batches if instance.allows_empty_batches else [batch for batch in batches if batch[1]]
    return checked_schedule(instance, tuple([Batch(names[type_], tuple(jobs)) for type_, jobs in kept]))


def tour_of(instance: Instance, schedule: Schedule) -> Ints:
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule, not {type(schedule).__name__}")
    if schedule.instance.fingerprint != instance.fingerprint:
        raise InputError(
            "the schedule belongs to another instance; Schedule(instance, schedule.batches) carries it over"
        )
    if len(schedule.batches) > 2 * (instance.n_jobs + instance.waiting_periods):
        raise InputError(
            f"the schedule has {len(schedule.batches):,} batches, too many of them empty to search from it"
        )
    types = {None: NEW} | {type_.name: k for k, type_ in enumerate(instance.maintenance)}
    return tour_from([(types[name], list(jobs)) for name, jobs in schedule.batches])
