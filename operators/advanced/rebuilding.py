"""The loop of `RuinAndRecreate`: take jobs out, put them back, accept or undo, and adjust the fines."""

from pm_scheduling.operators.advanced.lanes import (
    Spot,
    Yard,
    begin,
    better_spot,
    drop,
    idle_in,
    keep_if_best,
    rise,
    straighten,
    undo,
)
from pm_scheduling.operators.advanced.ruining import Pile, ruin
from pm_scheduling.operators.pricing.meter import random_exponential, random_unit
from pm_scheduling.problems.compiling import as_int, inlined, kernel, section
from pm_scheduling.problems.effort import charge, spent
from pm_scheduling.problems.plan import Ints, Plan, Record, Records, record_type
from pm_scheduling.problems.timing import job_cost, last_used

ROUND = 64  # iterations between changes of the temperature and the fines
# Cumulative shares of the orders in which jobs go back: longest, earliest due, heaviest for its length; then random.
_LONGEST_FIRST, _DUE_FIRST, _HEAVIEST_FIRST = 0.4, 0.8, 0.9

_ADAPTATION = 0.1  # of a fine, in a round; a quicker one ejects jobs that would soon have fitted
_SHARING = 0.4  # how far a fine follows all lanes, and not just its own
_NEAR_MISS = 2.0  # temperatures by which a candidate may be too dear, and still have its lanes straightened

HEAT = record_type(
    rounds_left="i8",
    steps_left="i8",  # of this round
    temperature="f8",
    cooling="f8",
    overfull="f8",  # how many lanes the fines aim to leave overfull
    tightening="f8",
    least_fine="f8",
    most="i8",  # jobs taken out
    restructuring="f8",  # share of the iterations
    used="i8",  # lanes, up to the last that holds a job
)


@inlined
def _sort(plan: Plan, pile: Pile, count: int) -> None:
    rule = random_unit(plan)
    for i in range(count):
        job = pile.jobs[i]
        data = plan.jobs[job]
        if rule <= _LONGEST_FIRST:
            key = -data.processing
        elif rule <= _DUE_FIRST:
            key = data.due
        else:
            key = data.processing / (data.weight + data.rate + 1e-300) if rule <= _HEAVIEST_FIRST else random_unit(plan)
        while i > 0 and pile.keys[i - 1] > key:
            pile.jobs[i], pile.keys[i], i = pile.jobs[i - 1], pile.keys[i - 1], i - 1
        pile.jobs[i], pile.keys[i] = job, key


@section
def _recreate(plan: Plan, yard: Yard, heat: Record, pile: Pile, count: int) -> bool:
    """Put each job in its cheapest place. Gives up as soon as the energy has risen by more than a random allowance."""
    prices = yard.prices[0]
    allowance = heat.temperature * random_exponential(plan)
    slack = _NEAR_MISS * heat.temperature * (prices.leeway > 0)
    for i in range(count):
        allowance -= prices.load * plan.jobs[pile.jobs[i]].processing
    for i in range(count):
        job, best = as_int(pile.jobs[i]), Spot(allowance - rise(plan, yard) + slack, -1, 0)
        # The lanes that have just been opened up go first, since their prices rule out most others.
        for k in range(prices.n_changed + min(heat.used + 1, len(yard.lanes))):
            b = as_int(yard.changed[k]) if k < prices.n_changed else k - prices.n_changed
            if k >= prices.n_changed:
                if job_cost(plan, job, plan.batches[b].start) > best.price + heat.temperature:
                    break
                if yard.lanes[b].changed:
                    continue
            best = better_spot(plan, yard, job, b, best)
        if best.lane < 0:
            return False
        drop(plan, yard, job, best)
        allowance += prices.load * plan.jobs[job].processing
        if prices.leeway > 0 and idle_in(plan, best.lane) < 0:
            straighten(plan, yard, best.lane)
    if slack > 0 and abs(rise(plan, yard)) > plan.status[0].noise:
        for k in range(min(prices.n_changed, count)):
            straighten(plan, yard, as_int(yard.changed[k]))
    return rise(plan, yard) <= allowance


@inlined
def _adjust_fines(plan: Plan, yard: Yard, heat: Record) -> None:
    """Each lane has its own, since time is worth more in some than in others."""
    aim, overfull = min(heat.overfull / heat.used, 0.5), 0
    for b in range(heat.used):
        overfull += idle_in(plan, b) < 0
    for b in range(len(yard.lanes)):
        lane, pressure = (
            yard.lanes[b],
            (1 - _SHARING) * (idle_in(plan, b) < 0) + _SHARING * overfull / heat.used,
        )
        lane.fine = min(max(lane.fine * (1 + _ADAPTATION * (pressure - aim)), heat.least_fine), 1e5 * heat.least_fine)


@kernel
def rebuild(plan: Plan, yard: Yard, heats: Records, neighbours: Ints, pile: Pile, compact: Plan, best: Ints) -> bool:
    heat = heats[0]
    while heat.rounds_left > 0 and yard.prices[0].record > 0:
        if spent(plan):
            return False
        heat.used = last_used(plan, len(yard.lanes)) + 1
        if heat.steps_left == 0:
            heat.rounds_left, heat.steps_left = heat.rounds_left - 1, ROUND
            heat.temperature, heat.overfull = heat.temperature * heat.cooling, heat.overfull * heat.tightening
            _adjust_fines(plan, yard, heat)
        heat.steps_left -= 1
        charge(plan, 1)
        begin(plan, yard)
        count = ruin(plan, yard, heat, neighbours, pile)
        _sort(plan, pile, count)
        if _recreate(plan, yard, heat, pile, count):
            keep_if_best(plan, yard, compact, best)
        else:
            undo(plan, yard)
    heat.rounds_left = 0
    return True
