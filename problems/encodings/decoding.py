"""The one decoder: from a permutation of jobs and markers, which `markers.py` describes, to a tour.

A run of jobs that is too long for its period is cut. A job that is released too late for the next period gets as many
empty batches as it needs. So the result keeps every rule but the maintenance budget, unless a job fits no period where
it comes: it is then left in an overfull batch.
"""

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.jit.compiling import inlined, kernel, subroutine
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, Ints
from pm_scheduling.problems.state.rules import (
    before_all,
    can_close,
    can_take,
    is_past_period,
    maintenance_of,
    open_batch,
    roomiest_type,
    step,
    type_count,
)
from pm_scheduling.problems.state.state import State
from pm_scheduling.problems.state.tours import marker

Permutations = NDArray[np.int64]
_FITS_NOWHERE = "a job fits no period; its duration function may have changed since the instance was made"


@inlined
def _is_job(plan: Plan, value: int) -> bool:
    return 1 <= value < len(plan.jobs)


@inlined
def _type_of(plan: Plan, value: int) -> int:
    """Return the type that a maintenance marker stands for."""
    return max(value - (len(plan.jobs) - 1), 0) % type_count(plan)


@inlined
def _end_of_run(plan: Plan, x: Permutations, i: int) -> int:
    """Return where the jobs from x[i] on end."""
    while i < len(x) and _is_job(plan, x[i]):
        i += 1
    return i


@inlined
def _last_release(plan: Plan, x: Permutations, first: int, stop: int) -> float:
    """Return when the last of the jobs in x[first:stop] is released."""
    release = 0.0
    for i in range(first, stop):
        if _is_job(plan, x[i]):
            release = max(release, plan.jobs[x[i]].release)
    return release


@subroutine
def _longest_batch(plan: Plan, state: State, x: Permutations, first: int, stop: int) -> tuple[int, State]:
    """Return where the longest batch ends that begins in this state with x[first], and the state after it."""
    cut = first
    at_cut = state
    for i in range(first, stop):
        state = step(plan, state, x[i])
        if is_past_period(plan, state):
            break
        if can_close(plan, state):  # a shorter batch may fail where a longer one fits, since closing setups differ
            cut = i + 1
            at_cut = state
    return cut, at_cut


@inlined
def _next_batch(
    plan: Plan, state: State, machine: int, wanted: int, x: Permutations, first: int, stop: int
) -> tuple[int, State]:
    """Do what `_longest_batch` does for the wanted type, or else the shortest that holds a job, or the longest."""
    cut, after = _longest_batch(plan, open_batch(plan, state, machine, wanted), x, first, stop)
    if cut > first or machine != state.machine:
        return cut, after
    chosen = ABSENT
    after = open_batch(plan, state, machine, roomiest_type(plan, machine))
    for type_ in range(type_count(plan)):
        if chosen == ABSENT or maintenance_of(plan, machine, type_).span < maintenance_of(plan, machine, chosen).span:
            reach, reached = _longest_batch(plan, open_batch(plan, state, machine, type_), x, first, stop)
            if reach > first:
                chosen = type_
                cut = reach
                after = reached
    return cut, after


@inlined
def waiting_helps(plan: Plan, empty: State, job: int) -> bool:
    """Say whether it may be a job's release that keeps it out of this empty batch."""
    return plan.terms.allows_empty and empty.start < plan.jobs[job].release


@inlined
def check_may_not_fit(plan: Plan, machine: int, job: int) -> None:
    """Raise an error if this job, which fits no period of the machine, is known to fit one."""
    if plan.terms.jobs_fit_alone and can_take(plan, machine, job):
        raise ValueError(_FITS_NOWHERE)


@inlined
def _write_run(
    plan: Plan, state: State, machine: int, wanted: int, x: Permutations, i: int, stop: int, tour: Ints, at: int
) -> tuple[State, int, bool]:
    """Write the jobs x[i:stop] to the tour from `at` on, in as many batches as they need.

    Return the state after them, the next free place in the tour, and whether all fit.
    """
    fits = True
    while i < stop:
        cut = stop
        if type_count(plan) > 0 or machine != state.machine:  # without maintenance, a machine has one batch
            cut, state = _next_batch(plan, state, machine, wanted, x, i, stop)
            if cut == i and not waiting_helps(plan, state, x[i]):
                check_may_not_fit(plan, machine, x[i])
                state = step(plan, state, x[i])
                cut = i + 1
                fits = False
            tour[at] = marker(machine, state.type)
            at += 1
        while i < cut:
            if type_count(plan) == 0:
                fits &= can_take(plan, machine, x[i])
            tour[at] = x[i]
            at += 1
            i += 1
    return state, at, fits


@kernel
def decode(plan: Plan, x: Permutations, tour: Ints, wanted: int, is_literal: bool) -> bool:
    """Write the tour that a permutation stands for, and say whether all its batches fit.

    wanted: the type of the batches that no marker comes before.
    is_literal: a spare marker makes an empty batch even where the next jobs do not wait for a release.
    """
    last_maintenance_marker = len(x) - len(plan.machines)
    last_release = _last_release(plan, x, 0, len(x)) if plan.terms.allows_empty else 0.0
    state = before_all()
    machine = 0
    needless_empties = 0
    fits = True
    at = 0
    i = 0
    while i < len(x):
        first_marker = i
        while i < len(x) and not _is_job(plan, x[i]):
            if x[i] > last_maintenance_marker:
                machine += 1
                first_marker = i + 1
            i += 1
        stop = _end_of_run(plan, x, i)
        if i == stop:
            break

        for k in range(first_marker, i if type_count(plan) > 0 else 0):
            is_spare = k > first_marker or machine != state.machine
            if is_spare and plan.terms.allows_empty and needless_empties < plan.terms.most_empty:
                empty = open_batch(plan, state, machine, wanted)
                if is_literal or empty.start < _last_release(plan, x, i, stop):
                    state = empty
                    tour[at] = marker(machine, state.type)
                    at += 1
                    needless_empties += int(state.start >= last_release)
            wanted = _type_of(plan, x[k])

        state, at, run_fits = _write_run(plan, state, machine, wanted, x, i, stop, tour, at)
        fits &= run_fits
        i = stop
    tour[at] = tour[at + 1] = 0
    return fits


def decode_with_hosts(plan: Plan, x: Permutations, tour: Ints, is_literal: bool) -> None:
    """Do what `decode` does. If that fails, jobs go from machines that cannot take them to their quickest that can."""
    if decode(plan, x, tour, 0, is_literal) or plan.hosts[:, 1:].all():
        return
    jobs = np.where(x < len(plan.jobs), x, 0)
    machines = np.cumsum((jobs == 0) & (x > len(x) - len(plan.machines)))
    is_misplaced = (jobs > 0) & ~plan.hosts[machines, jobs]
    quickest = np.where(plan.hosts, plan.times["processing"], np.inf).argmin(axis=0)
    machines = np.where(is_misplaced, quickest[jobs], machines)
    decode(plan, x[np.lexsort((is_misplaced, machines))], tour, 0, is_literal)
