"""The permutation that pymoo sees.

Values 1..n are jobs. 0 and the values above n are maintenance markers, which take the types in
turn: 0 has the first type, n + 1 the second, and so on. There are enough of each type to put one
before every job but the first.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.jit.compiling import as_int, kernel, subroutine
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Batch, Schedule, checked_schedule
from pm_scheduling.problems.state.plan import NEW, Ints, Plan
from pm_scheduling.problems.state.timing import load, makespan, marker, stated_sums

Permutations = NDArray[np.int64]


def n_variables(instance: Instance) -> int:
    # pymoo's permutation operators need two positions even when there is nothing to order.
    return instance.n_jobs + max(len(instance.maintenance) * (instance.n_jobs - 1), 2)


def as_matrix(X: Any, n_var: int) -> NDArray[Any]:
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
        clock = clock + plan.setup[last, x[i]] + plan.jobs[x[i]].processing
        last = x[i]
        if clock > capacity:
            break
        # A shorter batch may fail where a longer one fits: closing setups differ.
        if clock + plan.setup[last, 0] <= capacity:
            longest = i + 1
    return longest


@kernel
def decode(plan: Plan, x: Permutations, tour: Ints) -> None:
    """Write the feasible tour that a permutation stands for."""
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


@kernel
def encode(plan: Plan, tour: Ints, x: Permutations, used: Ints) -> None:
    """Write a tour's one canonical permutation: markers in rising order, the spare ones last."""
    n, n_types = len(plan.jobs) - 1, max(len(plan.types) - 2, 1)
    for type_ in range(n_types):
        used[type_] = 0
    i = 0
    while tour[i + 1] != 0:
        x[i] = tour[i + 1]
        if x[i] < 0:
            type_ = marker(x[i])
            index = used[type_] * n_types + type_
            x[i] = n + index if index else 0
            used[type_] += 1
        i += 1
    for index in range(len(x) - n):
        if index // n_types >= used[index % n_types]:
            x[i] = n + index if index else 0
            i += 1


@kernel
def measure(plan: Plan, tour: Ints, values: Floats) -> None:
    """The objective, and then each term by itself."""
    values[0] = load(plan, tour)
    values[1], values[3] = stated_sums(plan)
    values[2] = makespan(plan)
    # Summed by type, so that equal counts give equal costs to the last bit.
    values[4] = 0.0
    for type_ in range(len(plan.types) - 2):
        done = 0
        for b in range(plan.status[0].n_batches):
            done += plan.batches[b].type == type_
        values[4] += done * plan.types[type_].cost


@kernel
def evaluate(plan: Plan, X: Permutations, values: Floats) -> None:
    for row in range(len(X)):
        decode(plan, X[row], plan.tour)
        measure(plan, plan.tour, values[row])


def permutation_of(plan: Plan, tour: Ints, n_var: int) -> Permutations:
    x = np.empty(n_var, np.int64)
    encode(plan, tour, x, np.empty(len(plan.types), np.int32))
    return x


def batches_of(tour: Ints) -> list[tuple[int, list[int]]]:
    """A tour as (type, jobs) pairs."""
    batches: list[tuple[int, list[int]]] = [(NEW, [])]
    for entry in tour[1:].tolist():
        if entry == 0:
            break
        if entry < 0:
            batches.append((-1 - entry, []))
        else:
            batches[-1][1].append(entry)
    return batches


def tour_from(batches: list[tuple[int, list[int]]]) -> Ints:
    """The inverse of `batches_of`."""
    entries = [entry for type_, jobs in batches for entry in (-1 - type_, *jobs)]
    return np.array([0, *entries[1:], 0], np.int32)


def schedule_from(instance: Instance, batches: list[tuple[int, list[int]]]) -> Schedule:
    names = [*(type_.name for type_ in instance.maintenance), None]
    return checked_schedule(instance, tuple([Batch(names[type_], tuple(jobs)) for type_, jobs in batches if jobs]))


def tour_of(instance: Instance, schedule: Schedule) -> Ints:
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule, not {type(schedule).__name__}")
    if schedule.instance.fingerprint != instance.fingerprint:
        raise InputError(
            "the schedule belongs to another instance; Schedule(instance, schedule.batches) carries it over"
        )
    types = {None: NEW} | {type_.name: k for k, type_ in enumerate(instance.maintenance)}
    return tour_from([(types[name], list(jobs)) for name, jobs in schedule.batches])
