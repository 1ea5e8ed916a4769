"""A plan with a lane of slots for each batch. A job goes in or out without moving other batches, and undoing is cheap.

The same timing and pricing serve it. Lanes may be empty, or overfull at a fine. Energy is the objective, plus a
price on load, plus the fines.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.meter import chance, witness
from pm_scheduling.operators.pricing.placing import arrival, price_lengthening
from pm_scheduling.operators.pricing.shifts import lead, shift_cost, shift_floor
from pm_scheduling.operators.pricing.within import copy_jobs
from pm_scheduling.problems.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.effort import charge
from pm_scheduling.problems.plan import ABSENT, Ints, Plan, Record, Records, allocate, most_batches, record_type
from pm_scheduling.problems.timing import job_cost, load, makespan, marker, period_end, put_marker, time_batch

_MOST_TO_STRAIGHTEN = 12  # jobs in a lane; the work grows with their cube

LANE = record_type(
    fine="f8",
    longest_setup="f8",
    changed="?",  # since the last `begin`; the rest describe it before that
    kind="i8",
    size="i8",
    start="f8",
)
PRICES = record_type(
    load="f8",
    end="f8",  # the part of the price on load that is a real cost
    steepness="f8",  # of the fine: doubles it at an overload of 1 / steepness
    leeway="f8",  # overload that `straighten` may well remove, so that a place is not ruled out for it
    skip="f8",  # chance that a better place is overlooked
    n_changed="i8",
    before="f8",  # energy of the changed lanes
    record="f8",  # least objective of a feasible state
)


class Yard(NamedTuple):
    lanes: Records
    prices: Records
    changed: Ints
    saved: Ints  # [lane]: its jobs before the change


class Spot(NamedTuple):
    price: float
    lane: int
    gap: int


def lay_out(source: Plan) -> tuple[Plan, Yard]:
    """The schedule of `source`, with room to grow."""
    n, used = len(source.jobs) - 1, source.batches[: source.status["n_batches"][0]]
    count = min(len(used) + 2 + len(used) // 8, most_batches(source)) if len(source.kinds) > 2 else 1
    width = min(n, 2 * int((used["stop"] - used["first"]).max(initial=0)) + 8)
    data = source.jobs, source.setup, source.kinds, source.terms, source.meter, source.ledger
    plan = allocate(*data, n_slots=count * (width + 2) + 1)
    yard = Yard(
        np.zeros(count, LANE), np.zeros(1, PRICES), np.zeros(count, np.int32), np.zeros((count, width), np.int32)
    )
    _fill(plan, yard, source, int(source.kinds["period"][:ABSENT].argmax()) if count > 1 else 0)
    return plan, yard


@kernel
def _fill(plan: Plan, yard: Yard, source: Plan, roomiest: int) -> None:
    plan.status[0].n_batches, plan.status[0].noise = len(yard.lanes), source.status[0].noise
    for b in range(len(yard.lanes)):
        batch, old, used = plan.batches[b], source.batches[b], b < source.status[0].n_batches
        batch.number, batch.first, batch.kind = b, 1 + b * (yard.saved.shape[1] + 2), old.kind if used else roomiest
        batch.stop = batch.first + (old.stop - old.first) * used
        batch.start = period_end(plan, b - 1) + plan.kinds[batch.kind].duration if b > 0 else 0.0
        for i in range(batch.stop - batch.first):
            plan.slots[batch.first + i].job = source.slots[old.first + i].job
        put_marker(plan, batch.first - 1, b)
        retime(plan, yard, b, batch.first)
    yard.prices[0].record = value_of(plan, yard)


@subroutine
def retime(plan: Plan, yard: Yard, b: int, changed: int) -> None:
    batch = plan.batches[b]
    plan.slots[batch.stop].job = 0
    time_batch(plan, b, changed)
    longest = 0.0
    for s in range(batch.first, batch.stop + 1):
        longest = max(longest, lead(plan, s))
    yard.lanes[b].longest_setup = longest
    plan.meter[0].work += 2


@inlined
def size_of(plan: Plan, b: int) -> int:
    return plan.batches[b].stop - plan.batches[b].first


@inlined
def idle_in(plan: Plan, b: int) -> float:
    return plan.kinds[plan.batches[b].kind].capacity - plan.batches[b].load


@inlined
def _fine(lane: Record, prices: Record, excess: float) -> float:
    excess = max(excess, 0.0)
    return lane.fine * excess * (1 + prices.steepness * excess)


@inlined
def _likely_fine(lane: Record, prices: Record, excess: float) -> float:
    return _fine(lane, prices, max(excess - prices.leeway, 0.2 * excess))


@inlined
def _energy(plan: Plan, yard: Yard, b: int) -> float:
    batch, prices = plan.batches[b], yard.prices[0]
    own = batch.tardiness + plan.kinds[batch.kind].price * (batch.stop > batch.first)
    return own + prices.load * batch.load + _fine(yard.lanes[b], prices, -idle_in(plan, b))


@inlined
def _ending(plan: Plan) -> float:
    return plan.terms[0].makespan * makespan(plan) if plan.terms[0].makespan > 0 else 0.0


@inlined
def begin(plan: Plan, yard: Yard) -> None:
    """Start a change that can be undone."""
    prices = yard.prices[0]
    for i in range(prices.n_changed):
        yard.lanes[yard.changed[i]].changed = False
    prices.n_changed, prices.before = 0, _ending(plan)


@inlined
def save(plan: Plan, yard: Yard, b: int) -> None:
    """Call before changing a lane."""
    lane, batch, prices = yard.lanes[b], plan.batches[b], yard.prices[0]
    if not lane.changed:
        lane.changed, lane.kind, lane.size, lane.start = True, batch.kind, batch.stop - batch.first, batch.start
        for i in range(lane.size):
            yard.saved[b, i] = plan.slots[batch.first + i].job
        yard.changed[prices.n_changed] = b
        prices.n_changed += 1
        prices.before += _energy(plan, yard, b)


@inlined
def rise(plan: Plan, yard: Yard) -> float:
    """Of the energy, since `begin`."""
    energy = _ending(plan)
    for i in range(yard.prices[0].n_changed):
        energy += _energy(plan, yard, yard.changed[i])
    return energy - yard.prices[0].before


@inlined
def undo(plan: Plan, yard: Yard) -> None:
    for i in range(yard.prices[0].n_changed):
        b = as_int(yard.changed[i])
        lane, batch = yard.lanes[b], plan.batches[b]
        batch.kind, batch.stop, batch.start = lane.kind, batch.first + lane.size, lane.start
        for k in range(lane.size):
            plan.slots[batch.first + k].job = yard.saved[b, k]
        retime(plan, yard, b, batch.first)


@subroutine
def lift(plan: Plan, yard: Yard, b: int, first: int, count: int) -> None:
    """Take `count` jobs out, from slot `first` on."""
    save(plan, yard, b)
    batch = plan.batches[b]
    for s in range(first, first + count):
        plan.slot_of[plan.slots[s].job] = 0
    batch.stop -= count
    for s in range(first, batch.stop):
        plan.slots[s].job = plan.slots[s + count].job
    retime(plan, yard, b, first)


@inlined
def drop(plan: Plan, yard: Yard, job: int, spot: Spot) -> None:
    save(plan, yard, spot.lane)
    batch = plan.batches[spot.lane]
    for s in range(batch.stop, spot.gap, -1):
        plan.slots[s].job = plan.slots[s - 1].job
    plan.slots[spot.gap].job, batch.stop = job, batch.stop + 1
    retime(plan, yard, spot.lane, spot.gap)


@inlined
def _exchange_runs(plan: Plan, yard: Yard, b: int, first: int, middle: int, stop: int) -> None:
    end = copy_jobs(plan, first, middle, copy_jobs(plan, middle, stop, as_int(0)))
    for i in range(end):
        plan.slots[first + i].job = plan.tour[i]
    retime(plan, yard, b, first)


@subroutine
def straighten(plan: Plan, yard: Yard, b: int) -> None:
    """Let the two adjacent runs change places that save most setup time, while that lowers the energy."""
    batch, slots, setup = plan.batches[b], plan.slots, plan.setup
    while 1 < size_of(plan, b) <= _MOST_TO_STRAIGHTEN:
        least, first, middle, stop = -1e-9 * batch.load, 0, 0, 0
        for i in range(batch.first, batch.stop - 1):
            for j in range(i + 1, batch.stop):
                opening = setup[slots[i - 1].job, slots[j].job] - lead(plan, i) - lead(plan, j)
                for k in range(j + 1, batch.stop + 1 if opening - yard.lanes[b].longest_setup < least else 0):
                    growth = opening + setup[slots[k - 1].job, slots[i].job] + setup[slots[j - 1].job, slots[k].job]
                    if growth - lead(plan, k) < least:
                        least, first, middle, stop = growth - lead(plan, k), i, j, k
        charge(plan, size_of(plan, b) ** 3 >> 4)
        if stop == 0:
            return
        before = _energy(plan, yard, b)
        _exchange_runs(plan, yard, b, first, middle, stop)
        if _energy(plan, yard, b) > before:
            _exchange_runs(plan, yard, b, first, first + stop - middle, stop)
            return


@inlined
def better_spot(plan: Plan, yard: Yard, job: int, b: int, best: Spot) -> Spot:
    """The cheapest gap of a lane if it beats `best`. Prices leave out the load of the job's own processing."""
    batch, lane, prices = plan.batches[b], yard.lanes[b], yard.prices[0]
    length, idle = plan.jobs[job].processing, idle_in(plan, b)
    base = plan.kinds[batch.kind].price * (batch.stop == batch.first) - _likely_fine(lane, prices, -idle)
    # Most lanes are too full, or too late, even if the job took the place of their longest setup.
    least = base + _likely_fine(lane, prices, length - lane.longest_setup - idle) - prices.load * lane.longest_setup
    plan.meter[0].work += 1
    if least + job_cost(plan, job, batch.start + length) >= best.price or size_of(plan, b) == yard.saved.shape[1]:
        return best
    charge(plan, size_of(plan, b) + 1)
    for gap in range(batch.stop, batch.first - 1, -1):
        finish, growth = arrival(plan, job, gap)
        price = base + _likely_fine(lane, prices, growth - idle) + prices.load * (growth - length)
        price += job_cost(plan, job, batch.start + finish)
        if price + shift_floor(plan, gap, batch.stop, growth) < best.price:
            price += shift_cost(plan, gap, batch.stop, growth) + price_lengthening(plan, b, gap, finish, growth)
            if price < best.price and not chance(plan, prices.skip):
                best = Spot(price, b, gap)
    return best


@inlined
def value_of(plan: Plan, yard: Yard) -> float:
    """The objective, or infinity if a lane is overfull."""
    value = _ending(plan)
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        if idle_in(plan, b) < 0:
            return np.inf
        value += batch.tardiness + plan.kinds[batch.kind].price * (batch.stop > batch.first)
        value += yard.prices[0].end * batch.load
    plan.meter[0].work += plan.status[0].n_batches >> 2
    return value


@subroutine
def keep_if_best(plan: Plan, yard: Yard, compact: Plan, best: Ints) -> None:
    """A new record goes to `best`, without the empty lanes, and through `compact` to the run's ledger."""
    value = value_of(plan, yard)
    # The first lane must stay: in a window, the next might not fit its period.
    if value < yard.prices[0].record - plan.status[0].noise and size_of(plan, 0) > 0:
        yard.prices[0].record, at = value, 0
        for b in range(plan.status[0].n_batches):
            batch = plan.batches[b]
            if batch.stop > batch.first:
                best[at] = marker(batch.kind) if at > 0 else 0
                for i in range(batch.stop - batch.first):
                    best[at + 1 + i] = plan.slots[batch.first + i].job
                at += 1 + batch.stop - batch.first
        best[at] = 0
        load(compact, best)
        witness(compact)
