"""The annealing loop: draw proposals, lower the temperature, and adjust the penalty on overfull batches."""

from pm_scheduling.operators.advanced.annealing.general_proposals import draw_candidate, gap_at_same_time, judge
from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.advanced.annealing.proposals import propose_between, propose_restructuring, propose_within
from pm_scheduling.operators.pricing.budget import (
    chance,
    random_below,
    random_exponential,
    random_nearby,
    update_incumbent,
)
from pm_scheduling.operators.pricing.shifts import arc, lead
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.state.effort import spent
from pm_scheduling.problems.state.plan import Ints, Plan, Record, Records
from pm_scheduling.problems.state.timing import objective_of, store

ROUND = 64  # proposals between changes of the temperature and the penalty


@inlined
def _take_stock(plan: Plan, state: Record) -> None:
    """Sum up anew, so that rounding cannot build up."""
    state.load, state.overfull = 0.0, 0
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        state.load += plan.slots[batch.stop].begin
        state.overfull += batch.load > plan.types[batch.type].capacity
    state.value = objective_of(plan) + state.end_price * state.load


@inlined
def _gap_with_short_setup(plan: Plan, job: int, neighbours: Ints) -> int:
    before = neighbours[job, random_nearby(plan, neighbours.shape[1])]
    if before == 0:
        return plan.batches[random_below(plan, plan.status[0].n_batches)].first
    return as_int(plan.slot_of[before]) + 1


@inlined
def _gap_near(plan: Plan, slot: int) -> int:
    end = len(plan.jobs) - 1 + plan.status[0].n_batches
    distance = 1 + random_nearby(plan, end)
    gap = slot + (2 * random_below(plan, 2) - 1) * distance
    return gap + end if gap < 1 else gap - end if gap > end else gap


@inlined
def _propose(plan: Plan, state: Record, neighbours: Ints) -> bool:
    job = 1 + random_below(plan, len(plan.jobs) - 1)
    slot = as_int(plan.slot_of[job])
    guided = neighbours.shape[1] > 0 and chance(plan, state.guided)
    gap = _gap_with_short_setup(plan, job, neighbours) if guided else _gap_near(plan, slot)
    if plan.terms[0].general:
        if plan.terms[0].machines > 1 and chance(plan, TUNED.across):
            gap = gap_at_same_time(plan, slot)
        if chance(plan, TUNED.general):
            state.tried += 1
            return draw_candidate(plan, slot, gap) and judge(plan, state, state.temperature * random_exponential(plan))
    if len(plan.types) > 2 and chance(plan, TUNED.restructuring):
        return propose_restructuring(plan, state, slot, gap)
    limit = TUNED.setup_slack * state.rise * random_exponential(plan)
    # A move that adds little setup time overall has a job whose own setup grows little. Start only from those.
    if arc(plan, gap - 1, slot) - lead(plan, slot) > TUNED.own_setup * limit:
        return False
    if plan.slots[slot].batch == plan.slots[gap - 1].batch:
        return propose_within(plan, state, slot, gap, limit)
    return propose_between(plan, state, slot, gap, limit)


@kernel
def cool(plan: Plan, states: Records, neighbours: Ints, best: Ints) -> bool:
    state = states[0]
    while state.rounds_left > 0:
        if spent(plan):
            return False
        state.rounds_left -= 1
        state.temperature *= state.cooling if state.rounds_left >= state.quench_at else state.quench
        state.load_price = state.end_price + state.thrift * state.temperature
        _take_stock(plan, state)
        if state.value == 0 and state.overfull == 0:
            store(plan, best)
            break
        state.penalty = (
            min(state.penalty * TUNED.penalty_rise, 1e100)
            if state.overfull
            else max(state.penalty * TUNED.penalty_fall, state.least_penalty)
        )
        if plan.status[0].spending > plan.terms[0].budget:
            state.overspending = min(state.overspending * TUNED.penalty_rise, 1e100)
        else:
            state.overspending = max(state.overspending * TUNED.penalty_fall, state.least_overspending)
        state.tried = 0
        for _ in range(ROUND):
            if _propose(plan, state, neighbours) and state.overfull == 0:
                score = state.value + TUNED.tie_break * state.load
                if score < state.record:
                    state.record = score
                    store(plan, best)
                    update_incumbent(plan)
        plan.budget[0].priced += state.tried
        plan.budget[0].work += 8 * ROUND + (state.tried >> 2)
    state.rounds_left = 0
    return True
