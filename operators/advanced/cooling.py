"""The annealing loop: draw proposals, lower the temperature, and adjust the fine on overfull batches."""

from pm_scheduling.operators.advanced.proposals import propose_between, propose_restructuring, propose_within
from pm_scheduling.operators.pricing.meter import chance, random_below, random_exponential, random_nearby, witness
from pm_scheduling.operators.pricing.shifts import arc, lead
from pm_scheduling.problems.compiling import as_int, inlined, kernel, section
from pm_scheduling.problems.effort import spent
from pm_scheduling.problems.plan import Ints, Plan, Record, Records
from pm_scheduling.problems.timing import objective_of, store

ROUND = 64  # proposals between changes of the temperature and the fine
_RESTRUCTURING = 0.19  # share of the proposals; they cost most, and only they change types
_SETUP_SLACK = 3  # moves that add more than about this many times the usual setup time are not priced
# The fine rises slowly: a sudden rise would eject a job where better setups would have done.
_FINE_RISE, _FINE_FALL = 1.01, 0.95
# Of two schedules with equal objective the one with less load is kept, since it leaves more room.
_TIE_BREAK = 1e-7


@inlined
def _take_stock(plan: Plan, heat: Record) -> None:
    """Sum up anew, so that rounding cannot build up."""
    heat.load, heat.overfull = 0.0, 0
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        heat.load += batch.load
        heat.overfull += batch.load > plan.kinds[batch.kind].capacity
    heat.value = objective_of(plan) + heat.end_price * heat.load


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


@section
def _propose(plan: Plan, heat: Record, neighbours: Ints) -> bool:
    job = 1 + random_below(plan, len(plan.jobs) - 1)
    slot = as_int(plan.slot_of[job])
    guided = neighbours.shape[1] > 0 and chance(plan, heat.guided)
    gap = _gap_with_short_setup(plan, job, neighbours) if guided else _gap_near(plan, slot)
    if len(plan.kinds) > 2 and chance(plan, _RESTRUCTURING):
        return propose_restructuring(plan, heat, slot, gap)
    limit = _SETUP_SLACK * heat.rise * random_exponential(plan)
    # A move that adds little setup time overall has a job whose own setup grows little. Start only from those.
    if arc(plan, gap - 1, slot) - lead(plan, slot) > 0.7 * limit:
        return False
    if plan.slots[slot].batch == plan.slots[gap - 1].batch:
        return propose_within(plan, heat, slot, gap, limit)
    return propose_between(plan, heat, slot, gap, limit)


@kernel
def cool(plan: Plan, heats: Records, neighbours: Ints, best: Ints) -> bool:
    heat = heats[0]
    while heat.rounds_left > 0:
        if spent(plan):
            return False
        heat.rounds_left -= 1
        heat.temperature *= heat.cooling if heat.rounds_left >= heat.quench_at else heat.quench
        heat.load_price = heat.end_price + heat.thrift * heat.temperature
        _take_stock(plan, heat)
        if heat.value == 0 and heat.overfull == 0:
            store(plan, best)
            break
        heat.fine = (
            min(heat.fine * _FINE_RISE, 1e100) if heat.overfull else max(heat.fine * _FINE_FALL, heat.least_fine)
        )
        heat.tried = 0
        for _ in range(ROUND):
            if _propose(plan, heat, neighbours) and heat.overfull == 0:
                score = heat.value + _TIE_BREAK * heat.load
                if score < heat.record:
                    heat.record = score
                    store(plan, best)
                    witness(plan)
        plan.meter[0].priced += heat.tried
        plan.meter[0].work += 8 * ROUND + (heat.tried >> 2)
    heat.rounds_left = 0
    return True
