"""The loop of every dispatching rule.

Whenever a machine is free, at time t, it takes the waiting job j with the least index, of those that it can run:

    edd     d_j                                                          Jackson (1955)
    wspt    p_j / w_j                                                    Smith (1956)
    wmdd    max(p_j, d_j − t) / w_j                                      Kanet and Li (2004)
    atcs    log(p_j / w_j) + max(d_j − p_j − t, 0) / K₁p̄ + s_ij / K₂s̄     Lee, Bhaskaran and Pinedo (1997)

In the textbooks, only released jobs are considered. A construction for a search looks ahead instead. It counts a
wait for a release and a slow machine as setup time, and it prefers the jobs that fit the rest of a fixed period.
"""

import math
from typing import NamedTuple

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.encodings.filling import Lists, append, begin_lists, new_lists
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.rules import can_close, can_take, close, setup_to, step, time_of, type_count
from pm_scheduling.problems.state.state import State, state_in

RULES = ("edd", "wspt", "wmdd", "atcs")
_EDD, _WSPT, _WMDD, _ATCS = range(4)
_NONE = -1
_TINY = 1e-300
# The formulas for K₁ and K₂ give negative factors for very wide or very loose due dates.
_LEAST_K1 = 0.5
_LEAST_TIGHTNESS = 0.05

SETTINGS = record_type(
    rule="i8",
    looks_ahead="?",
    aversion="f8",  # of wmdd: what a unit of setup time adds to the numerator
    slack_scale="f8",  # K₁p̄
    setup_scale="f8",  # K₂s̄
    placed="i8",  # jobs so far
)


class Dispatcher(NamedTuple):
    """A rule, the data by which it ranks the jobs, and how far it has come."""

    settings: Records  # an array of one
    due: Floats
    weight: Floats
    log_ratios: Floats  # [row of a machine, job]: log(p / w)
    waiting: Ints  # the jobs that are not placed come first, by number
    lists: Lists


def new_dispatcher(plan: Plan, rule: str, weight: Floats) -> Dispatcher:
    """Return the textbook's rule with these weights of the jobs, ready to begin."""
    settings = np.zeros(1, SETTINGS)
    settings["rule"] = RULES.index(rule)
    settings["slack_scale"], settings["setup_scale"] = _atcs_scales(plan.instance)
    with np.errstate(divide="ignore", over="ignore"):
        log_ratios = np.log(np.maximum(plan.times["processing"], _TINY) / weight)
    waiting = np.zeros(len(plan.jobs) - 1, np.int32)
    return Dispatcher(settings, plan.jobs["stated_due"].copy(), weight.copy(), log_ratios, waiting, new_lists(plan))


def _atcs_scales(instance: Instance) -> tuple[float, float]:
    """Return K₁p̄ and K₂s̄, by the formulas in Pinedo's Scheduling, section 14.2."""
    n = instance.n_jobs
    if n == 0:
        return 1.0, 1.0
    family, times, _ = instance.machine_data(0).setups
    sizes = np.bincount(family[1:], minlength=len(times))
    mean_setup = float((sizes @ times @ sizes - sizes @ times.diagonal()) / max(n * (n - 1), 1))
    mean_length = float(instance.shortest_processing.mean()) or 1.0
    makespan = n * (mean_length + mean_setup) / instance.machines
    tightness = max(1 - instance.due.mean() / makespan, _LEAST_TIGHTNESS)
    spread = np.ptp(instance.due) / makespan
    k1 = 4.5 + spread if spread <= 0.5 else 6 - 2 * spread
    slack_scale = max(k1, _LEAST_K1) * mean_length
    setup_scale = tightness / 2 * math.sqrt(mean_setup * mean_length)
    return float(slack_scale), float(setup_scale) or 1.0


@inlined
def _index(plan: Plan, work: Dispatcher, job: int, state: State, time: float) -> float:
    """Return a job's index at this time, on a machine in this state."""
    settings = work.settings[0]
    if settings.rule == _EDD:
        return work.due[job]
    if work.weight[job] == 0:
        return np.inf
    data = plan.jobs[job]
    row = plan.machines[state.machine].row
    processing = plan.times[row, job].processing
    if settings.rule == _WSPT:
        return processing / work.weight[job]
    setup = setup_to(plan, state, data.family)
    if settings.looks_ahead:
        setup = max(setup, data.release - time) + processing - data.processing
    if settings.rule == _WMDD:
        return (max(processing, work.due[job] - time) + settings.aversion * setup) / work.weight[job]
    slack = max(work.due[job] - processing - time, 0.0)
    return work.log_ratios[row, job] + slack / settings.slack_scale + setup / settings.setup_scale


@inlined
def _first_release(plan: Plan, work: Dispatcher, machine: int, n_waiting: int) -> float:
    """Return when the first of the waiting jobs that a machine can take is released, or infinity if there is none."""
    release = np.inf
    for i in range(n_waiting):
        if can_take(plan, machine, work.waiting[i]):
            release = min(release, plan.jobs[work.waiting[i]].release)
            if release == 0:
                break
    return release


@inlined
def _machine_free_first(plan: Plan, work: Dispatcher, n_waiting: int) -> int:
    """Return the machine that is free first, of those that can take a waiting job."""
    chosen = _NONE
    earliest = np.inf
    for machine in range(len(plan.machines)):
        free_at = time_of(state_in(work.lists.machines[machine]))
        if free_at < earliest and _first_release(plan, work, machine, n_waiting) < np.inf:
            chosen = machine
            earliest = free_at
    return chosen


@subroutine
def _first_in_rank(plan: Plan, work: Dispatcher, state: State, n_waiting: int, must_fit: bool) -> int:
    """Return the place in the waiting list of the job with the least index, or `_NONE` if no job fits."""
    time = max(time_of(state), _first_release(plan, work, state.machine, n_waiting))
    latest_release = np.inf if work.settings[0].looks_ahead else time
    chosen = _NONE
    least = np.inf
    for i in range(n_waiting):
        job = as_int(work.waiting[i])
        if plan.jobs[job].release > latest_release or not can_take(plan, state.machine, job):
            continue
        index = _index(plan, work, job, state, time)
        if chosen != _NONE and index >= least:
            continue
        if not must_fit or can_close(plan, step(plan, state, job)):
            chosen = i
            least = index
    return chosen


@kernel
def dispatch(plan: Plan, work: Dispatcher) -> bool:
    """Put every job on the lists of the machines. Return False if it had to pause."""
    settings = work.settings[0]
    n = len(work.waiting)
    if settings.placed == 0:
        begin_lists(work.lists)
        for i in range(n):
            work.waiting[i] = i + 1
    fills_periods = settings.looks_ahead and type_count(plan) > 0 and not plan.terms.flexible
    while settings.placed < n:
        if spent(plan):
            return False
        n_waiting = n - settings.placed
        machine = _machine_free_first(plan, work, n_waiting)
        state = state_in(work.lists.machines[machine])
        chosen = _first_in_rank(plan, work, state, n_waiting, fills_periods)
        if chosen == _NONE:
            opening = close(plan, state, work.lists.machines[machine].usual_type)
            chosen = _first_in_rank(plan, work, opening, n_waiting, False)
        charge(plan, n_waiting)
        append(plan, work.lists, machine, as_int(work.waiting[chosen]))
        for i in range(chosen + 1, n_waiting):
            work.waiting[i - 1] = work.waiting[i]
        settings.placed += 1
    settings.placed = 0
    return True
