"""The permutation that pymoo sees.

Values 1..n are jobs. 0 and the values above n are maintenance markers, which take the types in turn: 0 has the first
type, n + 1 the second, and so on. There are enough of each type to put one before every job but the first. Of several
in a row the last counts, and the others make empty batches for as long as the next jobs wait for a release. With
parallel machines, the last values each begin the next machine. A job on a machine that cannot take it goes to the end
of its quickest that can.

Where batches may be empty, a few schedules have no such permutation. They have a longer one, with more markers, in
which every spare marker makes an empty batch. Version 0.3.0 wrote only those.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.encodings.decoding import Permutations, decode_with_hosts
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, Ints
from pm_scheduling.problems.state.tours import NEW_MACHINE, entries_of, new_tour

_FEWEST_MARKERS = 2  # pymoo's permutation operators need two positions even when there is nothing to order


def _length_with(plan: Plan, markers_of_each_type: int) -> int:
    instance = plan.instance
    markers = max(len(instance.maintenance) * markers_of_each_type, _FEWEST_MARKERS)
    return int(instance.n_jobs + markers + len(plan.machines) - 1)


def n_variables(plan: Plan) -> int:
    """Return the length of a permutation."""
    return _length_with(plan, plan.instance.n_jobs - 1)


def literal_length(plan: Plan) -> int:
    """Return the length of a permutation that spells out every empty batch."""
    return _length_with(plan, plan.terms["most_batches"]) if plan.terms["allows_empty"] else n_variables(plan)


def as_matrix(X: Any, n_var: int, other_width: int | None = None) -> NDArray[Any]:
    """Return X as a matrix, or raise an error if its rows have the wrong length."""
    if X is None:
        raise InputError("X is None, as pymoo leaves it if a run has found nothing within the maintenance budget")
    try:
        rows = np.atleast_2d(np.asarray(X))
    except (ValueError, TypeError):
        raise InputError(f"X must be rows of {n_var} numbers each, not {shown(X)}") from None
    if rows.ndim != 2 or rows.shape[1] not in (n_var, other_width):
        raise InputError(f"X must have {n_var} columns, but its shape is {np.shape(X)}")
    return rows


def as_permutations(X: Any, n_var: int, other_width: int | None = None) -> Permutations:
    """Return a fresh matrix of X's rows, or raise an error if one is no permutation."""
    rows = as_matrix(X, n_var, other_width)
    if rows.dtype.kind not in "iuf" or (np.sort(rows, axis=1) != np.arange(rows.shape[1])).any():
        raise InputError(
            f"each row of X must be a permutation of 0..{n_var - 1}. Operators for real numbers (GA's "
            'defaults, DE, PSO) need encoding="keys". Or use sampling=GreedySampling() or '
            "PermutationRandomSampling(), crossover=BatchCrossover() or OrderCrossover(), and "
            "mutation=LocalSearchMutation(...) or InversionMutation()"
        )
    return np.array(rows, dtype=np.int64, order="C")


def decoded(plan: Plan, x: Permutations) -> Ints:
    """Return the tour that a permutation of either length stands for."""
    tour = new_tour(plan)
    decode_with_hosts(plan, x, tour, len(x) > n_variables(plan))
    return tour


@kernel
def _encode(plan: Plan, entries: Ints, x: Permutations, used: Ints) -> None:
    """Write the markers in rising order, and the spare ones last. An entry for which none is left is skipped."""
    n = len(plan.jobs) - 1
    n_types = len(used)
    first_machine_marker = len(x) - len(plan.machines) + 1
    n_markers = first_machine_marker - n
    machine = 0
    i = 0
    for entry in entries:
        if entry > 0:
            x[i] = entry
            i += 1
        elif entry <= NEW_MACHINE:
            while machine < NEW_MACHINE - entry:
                x[i] = first_machine_marker + machine
                machine += 1
                i += 1
        elif entry < 0:
            type_ = -1 - entry
            rank = used[type_] * n_types + type_
            if rank < n_markers:
                x[i] = n + rank if rank > 0 else 0
                used[type_] += 1
                i += 1
    for rank in range(n_markers):
        if rank // n_types >= used[rank % n_types]:
            x[i] = n + rank if rank > 0 else 0
            i += 1
    for spare in range(first_machine_marker + machine, len(x)):
        x[i] = spare
        i += 1


def _encoded(plan: Plan, entries: Ints, length: int) -> Permutations:
    x = np.empty(length, np.int64)
    _encode(plan, entries, x, np.zeros(max(len(plan.instance.maintenance), 1), np.int32))
    return x


def permutation_of(plan: Plan, tour: Ints, may_be_longer: bool) -> Permutations:
    """Return a tour's one canonical permutation. If it has none, return its longer one, or else a near miss."""
    entries = canonical_entries(plan, tour)
    x = _encoded(plan, entries, n_variables(plan))
    if not plan.terms["allows_empty"] or _stands_for(plan, x, entries):
        return x
    machines = np.maximum.accumulate(np.maximum(NEW_MACHINE - entries.astype(int), 0))
    roomiest = -1 - plan.types["capacity"][plan.machines["row"][machines], :ABSENT].argmax(axis=1)
    is_wait = (entries == roomiest) & (np.append(entries[1:], 0) <= 0)
    x = _encoded(plan, entries[~is_wait], n_variables(plan))  # the decoder adds those by itself
    if may_be_longer and not _stands_for(plan, x, entries):
        return literal_permutation(plan, tour)
    return x


def literal_permutation(plan: Plan, tour: Ints) -> Permutations:
    """Return a tour's longer permutation."""
    return _encoded(plan, canonical_entries(plan, tour), literal_length(plan))


def _stands_for(plan: Plan, x: Permutations, entries: Ints) -> bool:
    return np.array_equal(entries_of(decoded(plan, x)), entries)


def canonical_entries(plan: Plan, tour: Ints) -> Ints:
    """Return a tour's entries. Identical machines come in the order of their least jobs, since theirs means nothing."""
    entries = entries_of(tour).copy()
    entries[0] = min(entries[0], NEW_MACHINE)
    if len(plan.machines) == 1 or not plan.terms["identical_machines"]:
        return entries
    machines = np.split(entries, np.flatnonzero(entries <= NEW_MACHINE)[1:])
    machines.sort(key=lambda own: own[own > 0].min())
    for number, own in enumerate(machines):
        own[0] = NEW_MACHINE - number
    return np.concatenate(machines)
