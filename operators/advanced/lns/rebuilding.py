"""The loop of `RuinAndRecreate`: take jobs out, put them back, accept or undo, and adjust the penalties."""

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.advanced.lns.ruining import Removed, ruin
from pm_scheduling.operators.advanced.subproblems.padded import (
    Padded,
    Place,
    begin,
    better_place,
    idle_in,
    keep_if_best,
    put_in,
    reorder,
    rise,
    undo,
)
from pm_scheduling.operators.pricing.budget import random_exponential, random_unit
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import Ints, Plan, Record, Records, record_type
from pm_scheduling.problems.state.rules import job_cost
from pm_scheduling.problems.state.timing import last_used

ROUND = 64  # iterations between changes of the temperature and the penalties


STATE = record_type(
    rounds_left="i8",
    steps_left="i8",  # of this round
    temperature="f8",
    cooling="f8",
    overfull="f8",  # how many batches the penalties aim to leave overfull
    tightening="f8",
    least_penalty="f8",
    most="i8",  # jobs taken out
    restructuring="f8",  # share of the iterations
    used="i8",  # batches, up to the last that holds a job
)


@inlined
def _sort(plan: Plan, removed: Removed, count: int) -> None:
    rule = random_unit(plan)
    for i in range(count):
        job = removed.jobs[i]
        data = plan.jobs[job]
        if rule <= TUNED.longest_first:
            key = -data.processing
        elif rule <= TUNED.due_first:
            key = data.due
        else:
            key = (
                data.processing / (data.weight + data.rate + 1e-300)
                if rule <= TUNED.heaviest_first
                else random_unit(plan)
            )
        while i > 0 and removed.keys[i - 1] > key:
            removed.jobs[i], removed.keys[i], i = removed.jobs[i - 1], removed.keys[i - 1], i - 1
        removed.jobs[i], removed.keys[i] = job, key


@inlined
def _recreate(plan: Plan, padded: Padded, state: Record, removed: Removed, count: int) -> bool:
    """Put each job in its cheapest place. Gives up as soon as the energy has risen by more than a random allowance."""
    weights = padded.weights[0]
    allowance = state.temperature * random_exponential(plan)
    slack = TUNED.near_miss * state.temperature * (weights.leeway > 0)
    for i in range(count):
        allowance -= weights.load * plan.jobs[removed.jobs[i]].processing
    for i in range(count):
        job, best = as_int(removed.jobs[i]), Place(allowance - rise(plan, padded) + slack, -1, 0)
        # The batches that have just been opened up go first, since their prices rule out most others.
        for k in range(weights.n_changed + min(state.used + 1, len(padded.rows))):
            b = as_int(padded.changed[k]) if k < weights.n_changed else k - weights.n_changed
            if k >= weights.n_changed:
                if job_cost(plan, job, plan.batches[b].start) > best.price + state.temperature:
                    break
                if padded.rows[b].changed:
                    continue
            best = better_place(plan, padded, job, b, best)
        if best.row < 0:
            return False
        put_in(plan, padded, job, best)
        allowance += weights.load * plan.jobs[job].processing
        if weights.leeway > 0 and idle_in(plan, best.row) < 0:
            reorder(plan, padded, best.row)
    if slack > 0 and abs(rise(plan, padded)) > plan.status[0].noise:
        for k in range(min(weights.n_changed, count)):
            reorder(plan, padded, as_int(padded.changed[k]))
    return rise(plan, padded) <= allowance


@inlined
def _adjust_penalties(plan: Plan, padded: Padded, state: Record) -> None:
    """Each batch has its own, since time is worth more in some than in others."""
    aim, overfull = min(state.overfull / state.used, 0.5), 0
    for b in range(state.used):
        overfull += idle_in(plan, b) < 0
    for b in range(len(padded.rows)):
        row, pressure = (
            padded.rows[b],
            (1 - TUNED.sharing) * (idle_in(plan, b) < 0) + TUNED.sharing * overfull / state.used,
        )
        row.penalty = min(
            max(row.penalty * (1 + TUNED.adaptation * (pressure - aim)), state.least_penalty), 1e5 * state.least_penalty
        )


@kernel
def rebuild(
    plan: Plan, padded: Padded, states: Records, neighbours: Ints, removed: Removed, compact: Plan, best: Ints
) -> bool:
    state = states[0]
    while state.rounds_left > 0 and padded.weights[0].record > 0:
        if spent(plan):
            return False
        state.used = last_used(plan, len(padded.rows)) + 1
        if state.steps_left == 0:
            state.rounds_left, state.steps_left = state.rounds_left - 1, ROUND
            state.temperature, state.overfull = state.temperature * state.cooling, state.overfull * state.tightening
            _adjust_penalties(plan, padded, state)
        state.steps_left -= 1
        charge(plan, 1)
        begin(plan, padded)
        count = ruin(plan, padded, state, neighbours, removed)
        _sort(plan, removed, count)
        if _recreate(plan, padded, state, removed, count):
            keep_if_best(plan, padded, compact, best)
        else:
            undo(plan, padded)
    state.rounds_left = 0
    return True
