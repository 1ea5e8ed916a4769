"""Annealing a priority list, for parallel machines without maintenance or setups.

Each job of the list goes to the machine that is free first, and some list gives an optimal schedule (Rodrigues, Pessoa,
Uchoa and Poggi de Aragão, 2008). A job that moves to another place in it delays all machines a little, where a move of
`Anneal` delays one a lot. So this search changes more easily which jobs are late.

It is a method for a special case, and times its lists by itself. The core judges each list before the plan takes it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.advanced.annealing.cooling import ROUND
from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.randomness import chance, random_below, random_exponential, random_nearby, uniform
from pm_scheduling.operators.pricing.scale import completions_of, scale_of
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.encodings.decoding import Permutations
from pm_scheduling.problems.encodings.filling import fill, order_by_time
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.properties import Property
from pm_scheduling.problems.state.effort import spent
from pm_scheduling.problems.state.incumbent import update_incumbent
from pm_scheduling.problems.state.plan import Plan, fork
from pm_scheduling.problems.state.rules import convex_cost, job_cost
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.values import objective_of

STATE = record_type(temperature="f8", cooling="f8", rounds_left="i8", hope="f8", doubt="f8", record="f8")
# The last two columns of a row.
_SLOPE = -2
_COST = -1


class Workspace(NamedTuple):
    state: Records
    order: Permutations
    best: Permutations
    # [k]: when the machines are free after k jobs, in rising order; infinity; those jobs' late weight, and their cost
    rows: Floats
    trial: Floats  # the same for a candidate


@inlined
def _append(plan: Plan, job: int, before: Floats, after: Floats) -> None:
    data = plan.jobs[job]
    time = max(before[0], data.release) + data.processing
    cost = job_cost(plan, job, 0, time)
    after[_COST] = before[_COST] + cost
    late_weight = data.weight if time > data.due else 0.0
    after[_SLOPE] = before[_SLOPE] + late_weight + data.rate
    for machine in range(np.uint64(len(before) - 3)):
        other = before[machine + np.uint64(1)]
        after[machine] = min(time, other)
        time = max(time, other)


@inlined
def _estimate(plan: Plan, work: Workspace, first: int, last: int, delays: bool, advances: bool) -> float:
    """If the first job goes after the last, or the last before the first, and all machines share the shift."""
    rows = work.rows
    early = work.order[first]
    late = work.order[last]
    machines = len(plan.machines)
    longer = plan.jobs[late].processing * advances
    shorter = plan.jobs[early].processing * delays
    change = (longer - shorter) / machines * (rows[last + 1 - advances, _SLOPE] - rows[first + delays, _SLOPE])
    if delays:
        completion = rows[last + 1, 0] + shorter - shorter / machines
        change += convex_cost(plan.jobs[early], completion) - (rows[first + 1, _COST] - rows[first, _COST])
    if advances:
        change += convex_cost(plan.jobs[late], rows[first, 0] + longer) - (rows[last + 1, _COST] - rows[last, _COST])
    return change


@inlined
def _move(order: Permutations, i: int, j: int, swapping: bool) -> None:
    job = order[i]
    step = 1 if i < j else -1
    if swapping:
        step = j - i
    while i != j:
        order[i] = order[i + step]
        i = i + step
    order[j] = job


@inlined
def _try_move(plan: Plan, work: Workspace, state: Record) -> None:
    """Draw a move or a swap in the list, and keep it if the annealing accepts its change."""
    _, order, _, rows, trial = work
    n = len(order)
    machines = len(plan.machines)
    distance = 1 + random_nearby(plan, 1 + random_nearby(plan, n - 1) if chance(plan, TUNED.nearer) else n - 1)
    first = random_below(plan, n - distance)
    swapping = chance(plan, TUNED.list_swaps)
    last = first + distance
    allowance = state.temperature * random_exponential(plan)
    i, j = (first, last) if chance(plan, 0.5) else (last, first)
    plan.budget.work += 2
    if _estimate(plan, work, first, last, swapping or i < j, swapping or i > j) > allowance + state.doubt:
        return
    _move(order, i, j, swapping)
    _append(plan, order[first], rows[first], trial[first + 1])
    k = first + 1
    change = 0.0
    while k < n:
        _append(plan, order[k], trial[k], trial[k + 1])
        k += 1
        if k > last:
            change = trial[k, _COST] - rows[k, _COST]
            apart = 0.0
            for machine in range(machines):
                apart += abs(trial[k, machine] - rows[k, machine])
            if apart == 0 or change > allowance + state.hope * apart:
                break
    plan.budget.work += (k - first) * (machines + 4) >> 4
    if change >= allowance:
        _move(order, j, i, swapping)
        return
    steeper = trial[k, _SLOPE] - rows[k, _SLOPE]
    for row in range(first + 1, k + 1):
        for column in range(rows.shape[1]):
            rows[row, column] = trial[row, column]
    for row in range(k + 1, n + 1):
        rows[row, _COST] += change
        rows[row, _SLOPE] += steeper


@kernel
def _cool(plan: Plan, work: Workspace) -> bool:
    """Anneal until the rounds or the effort run out, and say whether the call is done."""
    state = work.state[0]
    order = work.order
    rows = work.rows
    while state.rounds_left > 0 and not spent(plan):
        state.rounds_left = state.rounds_left - 1
        state.temperature = state.temperature * state.cooling
        for k in range(len(order)):  # anew, so that rounding cannot build up
            _append(plan, order[k], rows[k], rows[k + 1])
        for _ in range(ROUND):
            if rows[-1, _COST] < state.record:
                state.record = rows[-1, _COST]
                for k in range(len(order)):
                    work.best[k] = order[k]
            _try_move(plan, work, state)
        plan.budget.priced += ROUND
        state.rounds_left *= state.record > 0
    return state.rounds_left == 0


@dataclass(frozen=True)
class ListAnneal(PausingOperator):
    """Most calls are short, cool and start from a perturbed list. The plan changes only for the better."""

    role = "improve"
    is_random = True
    needs = Property.FIXED_DURATIONS | Property.IDENTICAL_MACHINES

    def supports(self, instance: Instance) -> bool:
        is_sum = not {"makespan", "max_tardiness"} & set(instance.objective)
        has_list = not (instance.maintenance or instance.setups.times.any())
        return super().supports(instance) and is_sum and has_list and 1 < instance.machines < instance.n_jobs

    def _state(self, plan: Plan) -> tuple[Workspace, Plan]:
        n = len(plan.jobs) - 1
        machines = plan.instance.machines
        rows = np.zeros((2, n + 1, machines + 3))
        rows[:, :, machines] = np.inf
        return Workspace(np.zeros(1, STATE), *np.zeros((2, n), np.int64), *rows), fork(plan)

    def _advance(self, plan: Plan, workspace: tuple[Workspace, Plan]) -> bool:
        work, spare = workspace
        if work.state["rounds_left"][0] == 0:
            _begin(plan, work)
        finished = _cool(plan, work)
        bar = objective_of(plan) - plan.status["noise"]
        if work.state["record"][0] < bar:
            fill(spare, work.best, spare.tour)
            if load(spare, spare.tour) < bar:
                load(plan, spare.tour)
                update_incumbent(plan)
        return finished


def _perturbed(plan: Plan) -> Permutations:
    """The jobs by their latest starts, with a few late ones at their due dates, so that others must give way."""
    jobs = plan.jobs[1:]
    ends = np.maximum(completions_of(plan)[1:], jobs["due"])
    late = np.flatnonzero(ends > jobs["due"])
    for _ in range(1 + int(TUNED.most_advanced * uniform(plan)) if len(late) else 0):
        job = late[int(len(late) * uniform(plan))]
        ends[job] = jobs["due"][job]
    return 1 + np.argsort(ends - jobs["processing"] * (1 - 1 / plan.instance.machines), kind="stable")


def _begin(plan: Plan, work: Workspace) -> None:
    """Take the list from the plan, and draw the call's length and temperature."""
    state = work.state[0]
    scale = scale_of(plan)
    perturbs = uniform(plan) < TUNED.perturbed
    work.order[:] = _perturbed(plan) if perturbs else order_by_time(plan)
    state["rounds_left"] = rounds = math.ceil(TUNED.list_sweeps[perturbs] * len(work.order) ** 2 / ROUND)
    first = TUNED.list_coolest * (TUNED.list_hottest[perturbs] / TUNED.list_coolest) ** uniform(plan)
    state["temperature"] = first * scale.cost
    state["cooling"] = (TUNED.list_last / first) ** (1 / rounds)
    state["hope"] = TUNED.list_hope * scale.rate
    state["record"] = np.inf
    can_estimate = plan.terms["rigid_runs"] and plan.terms["convex_costs"]
    state["doubt"] = TUNED.list_doubt * scale.cost if can_estimate else np.inf
