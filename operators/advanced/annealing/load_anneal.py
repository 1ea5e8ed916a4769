"""Annealing the loads of parallel machines, for the makespan without maintenance.

Few moves change the makespan itself, so it gives a search no direction. This one lowers the energy

    E = Σ end + μ · Σ max(0, end − aim)

over the machines' ends, where the aim lies just below the best makespan so far. So every move that frees time counts.
A move takes a job to the cheapest position on one of its quickest machines, and may take another job back.

It is a method for a special case, and keeps its own lists. The core judges each schedule before the plan takes it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.randomness import chance, random_below, random_exponential
from pm_scheduling.operators.pricing.scale import used_batches
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.properties import Property
from pm_scheduling.problems.state.effort import spent
from pm_scheduling.problems.state.incumbent import report_if_best
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import marker

ROUND = 256  # moves between changes of the temperature
_NO_POSITION = 0
_WORK_PER_MOVE = 3

STATE = record_type(
    sweeps="i8", rounds_left="i8", temperature="f8", cooling="f8", aim="f8", record="f8", least_gain="f8"
)
MACHINE = record_type(size="i8", end="f8", longest_setup="f8")
# `setup` is the one before the job. A list begins and ends with job 0.
ENTRY = record_type(job="i4", family="i4", setup="f8")


class Workspace(NamedTuple):
    state: Records
    machines: Records
    lists: Records  # [machine, position], where its first job has position 1
    machine_of: Ints
    ranking: Ints  # [job, k]: its k-th quickest machine


@inlined
def _setup(plan: Plan, machine: int, before: int, after: int) -> float:
    """Return the setup between two families."""
    return plan.setup[plan.machines[machine].setups + before, after]


@inlined
def _processing(plan: Plan, machine: int, job: int) -> float:
    return plan.times[plan.machines[machine].row, job].processing


@inlined
def _energy_change(state: Record, end: float, growth: float) -> float:
    """Return what it does to the energy if a machine's end grows by this much."""
    return growth + TUNED.overrun * (max(end + growth - state.aim, 0.0) - max(end - state.aim, 0.0))


@inlined
def _bridge(plan: Plan, work: Workspace, machine: int, position: int) -> float:
    """Return the setup between the two neighbours of a position."""
    return _setup(plan, machine, work.lists[machine, position - 1].family, work.lists[machine, position + 1].family)


@inlined
def _freed(plan: Plan, work: Workspace, machine: int, position: int) -> float:
    """Return the time that a machine saves without the job at a position."""
    entry = work.lists[machine, position]
    setups = entry.setup + work.lists[machine, position + 1].setup - _bridge(plan, work, machine, position)
    return setups + _processing(plan, machine, entry.job)


@inlined
def _cheapest(plan: Plan, work: Workspace, machine: int, job: int, leaving: int) -> tuple[float, int]:
    """Return the least time that a job adds to a machine, and its position, once the job at `leaving` has gone."""
    family = plan.jobs[job].family
    least = np.inf
    best = 1
    before = 0
    for position in range(1, work.machines[machine].size + 2):
        if position != leaving:
            after = work.lists[machine, position].family
            added = _setup(plan, machine, before, family) + _setup(plan, machine, family, after)
            added -= _setup(plan, machine, before, after)
            best = position if added < least else best
            least = min(least, added)
            before = after
    if best > leaving != _NO_POSITION:
        best -= 1
    return least + _processing(plan, machine, job), best


@subroutine
def _replace(plan: Plan, work: Workspace, machine: int, leaving: int, job: int, position: int) -> None:
    """Take the job at `leaving` off a machine, and then put one at `position`. Either may be `_NO_POSITION`."""
    own = work.machines[machine]
    if leaving != _NO_POSITION:
        for k in range(leaving, own.size + 1):
            work.lists[machine, k].job = work.lists[machine, k + 1].job
        own.size -= 1
    if position != _NO_POSITION:
        own.size += 1
        for k in range(own.size + 1, position, -1):
            work.lists[machine, k].job = work.lists[machine, k - 1].job
        work.lists[machine, position].job = job
        work.machine_of[job] = machine
    own.end = own.longest_setup = 0.0
    for k in range(1, own.size + 2):
        entry = work.lists[machine, k]
        entry.family = plan.jobs[entry.job].family
        entry.setup = _setup(plan, machine, work.lists[machine, k - 1].family, entry.family)
        own.end += entry.setup + _processing(plan, machine, entry.job)
        own.longest_setup = max(own.longest_setup, entry.setup)


@inlined
def _draw_target(plan: Plan, work: Workspace, job: int) -> int:
    """Return a random machine, which is mostly one of the job's quickest."""
    choices = len(plan.machines)
    if not plan.terms.identical_machines and chance(plan, TUNED.to_quick):
        choices = min(choices, TUNED.quick_machines)
    return as_int(work.ranking[job, random_below(plan, choices)])


@inlined
def _try_move(plan: Plan, work: Workspace, state: Record) -> bool:
    """Draw a move, make it by Metropolis's rule, and say whether it was made. Most fail on a bound."""
    job = 1 + random_below(plan, len(plan.jobs) - 1)
    target = _draw_target(plan, work, job)
    source = as_int(work.machine_of[job])
    position = 1
    while work.lists[source, position].job != job:
        position += 1
    freed = _freed(plan, work, source, position)
    if source == target:
        added, place = _cheapest(plan, work, source, job, position)
        if place == position or added > freed:
            return False
        _replace(plan, work, source, position, job, place)
        return True

    giver = work.machines[source]
    taker = work.machines[target]
    allowance = state.temperature * random_exponential(plan)
    other_position = _NO_POSITION
    other = 0
    growth = -freed  # of the source; at first it is a guess from below
    other_freed = 0.0
    if taker.size > 0 and chance(plan, TUNED.load_swaps):
        other_position = 1 + random_below(plan, taker.size)
        other = as_int(work.lists[target, other_position].job)
        growth += _processing(plan, source, other) - max(giver.longest_setup, _bridge(plan, work, source, position))
        other_freed = _freed(plan, work, target, other_position)
    rise = _energy_change(state, giver.end, growth)
    least_added = _processing(plan, target, job) - taker.longest_setup
    if rise + _energy_change(state, taker.end, least_added - other_freed) > allowance:
        return False
    added, place = _cheapest(plan, work, target, job, other_position)
    allowance -= _energy_change(state, taker.end, added - other_freed)
    other_place = _NO_POSITION
    if other != 0 and rise <= allowance:
        other_added, other_place = _cheapest(plan, work, source, other, position)
        rise = _energy_change(state, giver.end, other_added - freed)
    if rise > allowance:
        return False
    _replace(plan, work, source, position, other, other_place)
    _replace(plan, work, target, other_position, job, place)
    return True


@subroutine
def _keep_if_best(plan: Plan, work: Workspace, state: Record) -> None:
    """Hand the lists to the plan if every machine ends before the record."""
    makespan = 0.0
    for machine in work.machines:
        if machine.end >= state.record:
            return
        makespan = max(makespan, machine.end)
    state.record = makespan - plan.status.noise
    state.aim = min(state.aim, makespan - state.least_gain)
    at = 0
    for machine in range(len(work.machines)):
        size = work.machines[machine].size
        for position in range(size + 1 if size > 0 else 0):
            plan.tour[at] = work.lists[machine, position].job if position > 0 else marker(machine, NEW)
            at += 1
    plan.tour[at] = 0
    load(plan, plan.tour)
    report_if_best(plan)


@kernel
def _cool(plan: Plan, work: Workspace) -> bool:
    """Anneal until the rounds or the effort run out, and say whether the call is done."""
    state = work.state[0]
    while state.rounds_left > 0 and state.record > 0:
        if spent(plan):
            return False
        state.rounds_left -= 1
        state.temperature *= state.cooling
        for _ in range(ROUND):
            if _try_move(plan, work, state):
                _keep_if_best(plan, work, state)
        plan.budget.priced += ROUND
        plan.budget.work += ROUND * (_WORK_PER_MOVE + len(plan.jobs) // len(plan.machines) // 4)
    state.rounds_left = 0
    return True


@kernel
def _copy_lists(plan: Plan, work: Workspace) -> None:
    for machine in range(len(work.machines)):
        work.machines[machine].size = 0
        work.lists[machine, 1].job = 0
        for b in range(plan.first_batch[machine], plan.first_batch[machine + 1]):
            batch = plan.batches[b]
            work.machines[machine].size = batch.stop - batch.first
            for s in range(batch.first, batch.stop + 1):
                work.lists[machine, 1 + s - batch.first].job = plan.slots[s].job
                work.machine_of[plan.slots[s].job] = machine
        _replace(plan, work, machine, _NO_POSITION, 0, _NO_POSITION)


@dataclass(frozen=True)
class LoadAnneal(PausingOperator):
    """Each call is one cooling, and twice as long as the last. The plan changes only for the better."""

    role = "improve"
    is_random = True
    needs = Property.FIXED_DURATIONS | Property.RIGID_RUNS

    def supports(self, instance: Instance) -> bool:
        is_for_makespan = list(instance.objective) == ["makespan"] and not instance.maintenance
        return super().supports(instance) and is_for_makespan and min(instance.machines, instance.n_jobs) > 1

    def _state(self, plan: Plan) -> Workspace:
        n_machines = len(plan.machines)
        times = plan.times["processing"][plan.machines["row"]]
        ranking = np.argsort(times.T, axis=1, kind="stable").astype(np.int32, order="C")
        lists = np.zeros((n_machines, len(plan.jobs) + 2), ENTRY)
        machine_of = np.zeros(len(plan.jobs), np.int32)
        return Workspace(np.zeros(1, STATE), np.zeros(n_machines, MACHINE), lists, machine_of, ranking)

    def _advance(self, plan: Plan, work: Workspace) -> bool:
        if work.state["rounds_left"][0] == 0:
            _begin(plan, work)
        return _cool(plan, work)


def _begin(plan: Plan, work: Workspace) -> None:
    """Take each machine's jobs from the plan, and set the call's length and temperature."""
    _copy_lists(plan, work)
    state = work.state[0]
    n = len(plan.jobs) - 1
    makespan = float(plan.status["makespan"])
    best = makespan
    if plan.incumbent is not None and plan.incumbent.best > 0 and not plan.status["foreign"]:
        best = min(best, plan.incumbent.best / plan.terms["makespan"])
    mean_load = best * len(plan.machines) / n
    is_whole = not (used_batches(plan)["load"] % 1).any() and not (plan.jobs["processing"] % 1).any()
    state["least_gain"] = 1.0 if is_whole else TUNED.least_gain * mean_load
    state["aim"] = best - state["least_gain"]
    state["record"] = makespan - plan.status["noise"]
    state["sweeps"] = min(max(2 * state["sweeps"], TUNED.first_sweeps), TUNED.most_sweeps)
    state["rounds_left"] = math.ceil(state["sweeps"] * n / ROUND)
    state["temperature"] = TUNED.load_hottest * mean_load
    state["cooling"] = (TUNED.load_coolest / TUNED.load_hottest) ** (1 / state["rounds_left"])
