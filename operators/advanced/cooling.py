"""The annealing loop: draw proposals, lower the temperature, and adjust the fine on overfull batches."""

import numpy as np

from pm_scheduling.operators.advanced.proposals import propose_between, propose_restructuring, propose_within
from pm_scheduling.operators.pricing.meter import random_bits, witness
from pm_scheduling.problems.compiling import as_int, inlined, kernel, section
from pm_scheduling.problems.effort import spent
from pm_scheduling.problems.plan import Ints, Plan, Record, Records
from pm_scheduling.problems.timing import store

ROUND = 64  # proposals between changes of the temperature and the fine
_RESTRUCTURING = 48  # of 256 proposals
# Quantiles of the exponential distribution, to draw from without a logarithm.
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
# Of two schedules with equal tardiness the one with less load is kept, since it leaves more room.
_TIE_BREAK = 1e-7


@inlined
def _take_stock(plan: Plan, heat: Record) -> None:
    """Sum up anew, so that rounding cannot build up."""
    heat.value, heat.load, heat.overfull = 0.0, 0.0, 0
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        kind = plan.kinds[batch.kind]
        heat.value += batch.tardiness + heat.span_price * kind.span + heat.end_price * batch.load
        heat.load += batch.load
        heat.overfull += batch.load > kind.capacity


@section
def _propose(plan: Plan, heat: Record, neighbours: Ints) -> bool:
    # Two draws supply every choice, a few bits each.
    bits, more = as_int(random_bits(plan) >> np.uint64(1)), as_int(random_bits(plan) >> np.uint64(1))
    n, n_batches = len(plan.jobs) - 1, plan.status[0].n_batches
    job = 1 + (((bits & 0xFFFFF) * n) >> 20)
    allowance = heat.temperature * _EXPONENTIAL[(bits >> 20) & 1023]
    limit = 3 * heat.rise * _EXPONENTIAL[(bits >> 30) & 1023]  # moves that add more setup time are not priced
    near = ((bits >> 40) & 0xFFFF) ** 2 >> 16  # of 2^16, mostly small
    i, end = as_int(plan.slot_of[job]), n + n_batches
    if (bits >> 56) & 3 < heat.guided and neighbours.shape[1] > 0:
        before = neighbours[job, (near * neighbours.shape[1]) >> 16]
        j = plan.batches[(((more >> 48) & 0x7FFF) * n_batches) >> 15].first
        if before > 0:
            j = as_int(plan.slot_of[before]) + 1
    else:
        distance = 1 + ((near * end) >> 16)
        j = i + distance if (bits >> 58) & 1 else i - distance
        j += end if j < 1 else -end if j > end else 0
    if (more >> 40) & 255 < _RESTRUCTURING and len(plan.kinds) > 2:
        return propose_restructuring(plan, heat, i, j, allowance, more)
    # A move that adds little setup time overall has a job whose own setup grows little. Start only from those.
    if plan.setup[plan.slots[j - 1].job, job] - (plan.slots[i].begin - plan.slots[i - 1].finish) > 0.7 * limit:
        return False
    if plan.slots[i].batch == plan.slots[j - 1].batch:
        return propose_within(plan, heat, i, j, allowance, limit, more)
    return propose_between(plan, heat, i, j, allowance, limit)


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
        # The fine rises slowly: a sudden rise would eject a job where better setups would have done.
        heat.fine = min(heat.fine * 1.01, 1e100) if heat.overfull else max(heat.fine * 0.95, heat.least_fine)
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
