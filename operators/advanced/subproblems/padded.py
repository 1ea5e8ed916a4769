"""A plan with spare slots after each batch. A job goes in or out without moving other batches, and undoing is cheap.

The same timing and pricing serve it. Batches may be empty, or overfull at a penalty. Energy is the objective, plus a
price on load, plus the penalties.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.budget import chance, update_incumbent
from pm_scheduling.operators.pricing.placing import arrival, price_lengthening
from pm_scheduling.operators.pricing.shifts import lead, shift_cost, shift_floor
from pm_scheduling.operators.pricing.within import copy_jobs
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import ABSENT, Ints, Plan, Record, Records, fork, most_batches, record_type
from pm_scheduling.problems.state.rules import job_cost, start_after
from pm_scheduling.problems.state.timing import load, makespan, marker, put_marker, time_batch

_MOST_TO_REORDER = 12  # jobs in a batch; the work grows with their cube

ROW = record_type(
    penalty="f8",
    longest_setup="f8",
    changed="?",  # since the last `begin`; the rest describe it before that
    type="i8",
    size="i8",
    start="f8",
)
ENERGY = record_type(
    load="f8",
    end="f8",  # the part of the price on load that is a real cost
    steepness="f8",  # of the penalty: doubles it at an overload of 1 / steepness
    leeway="f8",  # overload that `reorder` may well remove, so that a place is not ruled out for it
    skip="f8",  # chance that a better place is overlooked
    n_changed="i8",
    before="f8",  # energy of the changed batches
    record="f8",  # least objective of a feasible state
)


class Padded(NamedTuple):
    rows: Records
    weights: Records
    changed: Ints
    saved: Ints  # [batch]: its jobs before the change


class Place(NamedTuple):
    price: float
    row: int
    gap: int


def pad(source: Plan) -> tuple[Plan, Padded]:
    """The schedule of `source`, with room to grow."""
    n, used = len(source.jobs) - 1, source.batches[: source.status["n_batches"][0]]
    count = min(len(used) + 2 + len(used) // 8, most_batches(source)) if len(source.types) > 2 else 1
    width = min(n, 2 * int((used["stop"] - used["first"]).max(initial=0)) + 8)
    plan = fork(source, n_slots=count * (width + 2) + 1)
    padded = Padded(
        np.zeros(count, ROW), np.zeros(1, ENERGY), np.zeros(count, np.int32), np.zeros((count, width), np.int32)
    )
    _fill(plan, padded, source, int(source.types["period"][:ABSENT].argmax()) if count > 1 else 0)
    return plan, padded


@kernel
def _fill(plan: Plan, padded: Padded, source: Plan, roomiest: int) -> None:
    plan.status[0].n_batches, plan.status[0].noise = len(padded.rows), source.status[0].noise
    for b in range(len(padded.rows)):
        batch, old, used = plan.batches[b], source.batches[b], b < source.status[0].n_batches
        batch.number, batch.first, batch.type = b, 1 + b * (padded.saved.shape[1] + 2), old.type if used else roomiest
        batch.stop = batch.first + (old.stop - old.first) * used
        batch.start = start_after(plan, b - 1, batch.type) if b > 0 else 0.0
        for i in range(batch.stop - batch.first):
            plan.slots[batch.first + i].job = source.slots[old.first + i].job
        put_marker(plan, batch.first - 1, b)
        retime(plan, padded, b, batch.first)
    padded.weights[0].record = value_of(plan, padded)


@subroutine
def retime(plan: Plan, padded: Padded, b: int, changed: int) -> None:
    batch = plan.batches[b]
    plan.slots[batch.stop].job = plan.slots[batch.stop].family = 0
    time_batch(plan, b, changed)
    longest = 0.0
    for s in range(batch.first, batch.stop + 1):
        longest = max(longest, lead(plan, s))
    padded.rows[b].longest_setup = longest
    plan.budget[0].work += 2


@inlined
def size_of(plan: Plan, b: int) -> int:
    return plan.batches[b].stop - plan.batches[b].first


@inlined
def idle_in(plan: Plan, b: int) -> float:
    return plan.types[plan.batches[b].type].capacity - plan.batches[b].load


@inlined
def _penalty(row: Record, weights: Record, excess: float) -> float:
    excess = max(excess, 0.0)
    return row.penalty * excess * (1 + weights.steepness * excess)


@inlined
def _likely_penalty(row: Record, weights: Record, excess: float) -> float:
    return _penalty(row, weights, max(excess - weights.leeway, 0.2 * excess))


@inlined
def _energy(plan: Plan, padded: Padded, b: int) -> float:
    batch, weights = plan.batches[b], padded.weights[0]
    own = batch.cost + plan.types[batch.type].weighted_cost * (batch.stop > batch.first)
    return own + weights.load * batch.load + _penalty(padded.rows[b], weights, -idle_in(plan, b))


@inlined
def _ending(plan: Plan) -> float:
    return plan.terms[0].makespan * makespan(plan) if plan.terms[0].makespan > 0 else 0.0


@inlined
def begin(plan: Plan, padded: Padded) -> None:
    """Start a change that can be undone."""
    weights = padded.weights[0]
    for i in range(weights.n_changed):
        padded.rows[padded.changed[i]].changed = False
    weights.n_changed, weights.before = 0, _ending(plan)


@inlined
def save(plan: Plan, padded: Padded, b: int) -> None:
    """Call before changing a batch."""
    row, batch, weights = padded.rows[b], plan.batches[b], padded.weights[0]
    if not row.changed:
        row.changed, row.type, row.size, row.start = True, batch.type, batch.stop - batch.first, batch.start
        for i in range(row.size):
            padded.saved[b, i] = plan.slots[batch.first + i].job
        padded.changed[weights.n_changed] = b
        weights.n_changed += 1
        weights.before += _energy(plan, padded, b)


@inlined
def rise(plan: Plan, padded: Padded) -> float:
    """Of the energy, since `begin`."""
    energy = _ending(plan)
    for i in range(padded.weights[0].n_changed):
        energy += _energy(plan, padded, padded.changed[i])
    return energy - padded.weights[0].before


@inlined
def undo(plan: Plan, padded: Padded) -> None:
    for i in range(padded.weights[0].n_changed):
        b = as_int(padded.changed[i])
        row, batch = padded.rows[b], plan.batches[b]
        batch.type, batch.stop, batch.start = row.type, batch.first + row.size, row.start
        for k in range(row.size):
            plan.slots[batch.first + k].job = padded.saved[b, k]
        retime(plan, padded, b, batch.first)


@subroutine
def take_out(plan: Plan, padded: Padded, b: int, first: int, count: int) -> None:
    """Take `count` jobs out, from slot `first` on."""
    save(plan, padded, b)
    batch = plan.batches[b]
    for s in range(first, first + count):
        plan.slot_of[plan.slots[s].job] = 0
    batch.stop -= count
    for s in range(first, batch.stop):
        plan.slots[s].job = plan.slots[s + count].job
    retime(plan, padded, b, first)


@inlined
def put_in(plan: Plan, padded: Padded, job: int, place: Place) -> None:
    save(plan, padded, place.row)
    batch = plan.batches[place.row]
    for s in range(batch.stop, place.gap, -1):
        plan.slots[s].job = plan.slots[s - 1].job
    plan.slots[place.gap].job, batch.stop = job, batch.stop + 1
    retime(plan, padded, place.row, place.gap)


@inlined
def _exchange_runs(plan: Plan, padded: Padded, b: int, first: int, middle: int, stop: int) -> None:
    end = copy_jobs(plan, first, middle, copy_jobs(plan, middle, stop, as_int(0)))
    for i in range(end):
        plan.slots[first + i].job = plan.tour[i]
    retime(plan, padded, b, first)


@subroutine
def reorder(plan: Plan, padded: Padded, b: int) -> None:
    """Let the two adjacent runs change places that save most setup time, while that lowers the energy."""
    batch, slots, setup = plan.batches[b], plan.slots, plan.setup
    while 1 < size_of(plan, b) <= _MOST_TO_REORDER:
        least, first, middle, stop = -1e-9 * batch.load, 0, 0, 0
        for i in range(batch.first, batch.stop - 1):
            for j in range(i + 1, batch.stop):
                opening = setup[slots[i - 1].family, slots[j].family] - lead(plan, i) - lead(plan, j)
                for k in range(j + 1, batch.stop + 1 if opening - padded.rows[b].longest_setup < least else 0):
                    growth = (
                        opening
                        + setup[slots[k - 1].family, slots[i].family]
                        + setup[slots[j - 1].family, slots[k].family]
                    )
                    if growth - lead(plan, k) < least:
                        least, first, middle, stop = growth - lead(plan, k), i, j, k
        charge(plan, size_of(plan, b) ** 3 >> 4)
        if stop == 0:
            return
        before = _energy(plan, padded, b)
        _exchange_runs(plan, padded, b, first, middle, stop)
        if _energy(plan, padded, b) > before:
            _exchange_runs(plan, padded, b, first, first + stop - middle, stop)
            return


@inlined
def better_place(plan: Plan, padded: Padded, job: int, b: int, best: Place) -> Place:
    """The cheapest gap of a batch if it beats `best`. Prices leave out the load of the job's own processing."""
    batch, row, weights = plan.batches[b], padded.rows[b], padded.weights[0]
    length, idle = plan.jobs[job].processing, idle_in(plan, b)
    base = plan.types[batch.type].weighted_cost * (batch.stop == batch.first) - _likely_penalty(row, weights, -idle)
    # Most batches are too full, or too late, even if the job took the place of their longest setup.
    least = base + _likely_penalty(row, weights, length - row.longest_setup - idle) - weights.load * row.longest_setup
    plan.budget[0].work += 1
    if least + job_cost(plan, job, batch.start + length) >= best.price or size_of(plan, b) == padded.saved.shape[1]:
        return best
    charge(plan, size_of(plan, b) + 1)
    for gap in range(batch.stop, batch.first - 1, -1):
        finish, growth = arrival(plan, job, gap)
        price = base + _likely_penalty(row, weights, growth - idle) + weights.load * (growth - length)
        price += job_cost(plan, job, batch.start + finish)
        if price + shift_floor(plan, gap, batch.stop, growth) < best.price:
            price += shift_cost(plan, gap, batch.stop, growth) + price_lengthening(plan, b, gap, finish, growth)
            if price < best.price and not chance(plan, weights.skip):
                best = Place(price, b, gap)
    return best


@inlined
def value_of(plan: Plan, padded: Padded) -> float:
    """The objective, or infinity if a batch is overfull."""
    value = _ending(plan)
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        if idle_in(plan, b) < 0:
            return np.inf
        value += batch.cost + plan.types[batch.type].weighted_cost * (batch.stop > batch.first)
        value += padded.weights[0].end * batch.load
    plan.budget[0].work += plan.status[0].n_batches >> 2
    return value


@subroutine
def keep_if_best(plan: Plan, padded: Padded, compact: Plan, best: Ints) -> None:
    """A new record goes to `best`, without the empty batches, and through `compact` to the run's incumbent."""
    value = value_of(plan, padded)
    # The first batch must stay: in a window, the next might not fit its period.
    if value < padded.weights[0].record - plan.status[0].noise and size_of(plan, 0) > 0:
        padded.weights[0].record, at = value, 0
        for b in range(plan.status[0].n_batches):
            batch = plan.batches[b]
            if batch.stop > batch.first:
                best[at] = marker(batch.type) if at > 0 else 0
                for i in range(batch.stop - batch.first):
                    best[at + 1 + i] = plan.slots[batch.first + i].job
                at += 1 + batch.stop - batch.first
        best[at] = 0
        load(compact, best)
        update_incumbent(compact)
