"""The annealing loop: draw proposals, lower the temperature, and adjust the penalty on overfull batches."""

from pm_scheduling.operators.advanced.annealing.block_moves import (
    propose_between,
    propose_retyping_trade,
    propose_within,
)
from pm_scheduling.operators.advanced.annealing.energy import draw_allowance, make_if_cheap
from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.advanced.annealing.structural_moves import gap_at_same_time, propose_structural
from pm_scheduling.operators.pricing.floors import arc, setup_before
from pm_scheduling.operators.pricing.randomness import (
    chance,
    random_below,
    random_exponential,
    random_nearby,
    random_sign,
)
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.jit.records import Record, Records
from pm_scheduling.problems.state.effort import spent
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.rules import type_count
from pm_scheduling.problems.state.timing import store
from pm_scheduling.problems.state.values import recount, running_objective

ROUND = 64  # proposals between changes of the temperature and the penalty
PROHIBITIVE = 1e100
_WORK_PER_PROPOSAL = 5


@inlined
def _gap_with_short_setup(plan: Plan, job: int, neighbours: Ints) -> int:
    before = neighbours[job, random_nearby(plan, neighbours.shape[1])]
    if before == 0:
        return plan.batches[random_below(plan, plan.status.n_batches)].first
    return plan.slot_of[before] + 1


@inlined
def _gap_near(plan: Plan, slot: int) -> int:
    """Return a gap a random distance away, which is mostly small. Other batches are taken to be of average size."""
    n_batches = plan.status.n_batches
    n_gaps = len(plan.jobs) - 1 + n_batches
    direction = random_sign(plan)
    gap = slot + direction * (1 + random_nearby(plan, n_gaps))
    b = plan.slots[slot].batch
    beyond = max(gap - plan.batches[b].stop, plan.batches[b].first - gap) - 1
    if beyond < 0:
        return gap
    batches_beyond = beyond * n_batches / n_gaps
    b += direction * (1 + int(batches_beyond))
    other = plan.batches[b + n_batches * (int(b < 0) - int(b >= n_batches))]
    depth = int((batches_beyond - int(batches_beyond)) * (other.stop - other.first + 1))
    return other.first + depth if direction > 0 else other.stop - depth


@inlined
def _propose(plan: Plan, state: Record, neighbours: Ints) -> bool:
    """Draw a job and a gap, try some moves around them, and say whether one was made."""
    job = 1 + random_below(plan, len(plan.jobs) - 1)
    slot = plan.slot_of[job]
    if not plan.terms.one_machine and chance(plan, TUNED.across[int(plan.terms.identical_machines)]):
        gap = gap_at_same_time(plan, slot)
    elif neighbours.shape[1] > 0 and chance(plan, state.guided):
        gap = _gap_with_short_setup(plan, job, neighbours)
    else:
        gap = _gap_near(plan, slot)
    if state.structural > 0 and chance(plan, state.structural):
        state.tried += 1
        return propose_structural(plan, slot, gap) and make_if_cheap(plan, state, draw_allowance(plan, state))
    if type_count(plan) > 0 and chance(plan, TUNED.restructuring):
        return propose_retyping_trade(plan, state, slot, gap)
    most_added = TUNED.setup_slack * state.rise * random_exponential(plan)
    # A move that adds little setup time overall has a job whose own setup grows little. Start only from those.
    target = plan.batches[plan.slots[gap].batch]
    if arc(plan, target, gap - 1, slot) - setup_before(plan, slot) > TUNED.own_setup * most_added:
        return False
    if plan.slots[slot].batch == plan.slots[gap].batch:
        return propose_within(plan, state, slot, gap, most_added)
    return propose_between(plan, state, slot, gap, most_added)


@inlined
def _adjusted(penalty: float, is_broken: bool, least: float) -> float:
    return min(penalty * TUNED.penalty_rise, PROHIBITIVE) if is_broken else max(penalty * TUNED.penalty_fall, least)


@inlined
def _begin_round(plan: Plan, state: Record) -> None:
    state.rounds_left -= 1
    state.temperature *= state.cooling if state.rounds_left >= state.quench_at else state.quench
    state.load_price = state.end_price + state.thrift * state.temperature
    recount(plan)  # so that rounding cannot build up
    state.penalty = _adjusted(state.penalty, plan.status.overfull > 0, state.least_penalty)
    is_over_budget = plan.status.spending > plan.terms.budget
    state.overspending = _adjusted(state.overspending, is_over_budget, state.least_overspending)
    state.tried = 0


@kernel
def cool(plan: Plan, states: Records, neighbours: Ints, best: Ints) -> bool:
    """Anneal, and keep the best feasible schedule in `best`. Return False if it had to pause."""
    state = states[0]
    status = plan.status
    while state.rounds_left > 0:
        if spent(plan):
            return False
        _begin_round(plan, state)
        if status.overfull == 0 and running_objective(plan) + state.end_price * status.load == 0:
            store(plan, best)
            break
        for _ in range(ROUND):
            if _propose(plan, state, neighbours) and status.overfull == 0:
                score = running_objective(plan) + (state.end_price + TUNED.tie_break) * status.load
                if score < state.record:
                    state.record = score
                    store(plan, best)
        plan.budget.priced += state.tried
        plan.budget.work += _WORK_PER_PROPOSAL * ROUND + state.tried // 4
    state.rounds_left = 0
    return True
