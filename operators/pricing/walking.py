"""The one way to price under all the rules: time a candidate's pieces again, and skip what has not moved.

As soon as the machine reaches a piece's slot in the state that it is in today, the rest of that piece is as it was.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.pieces import DROPPED, entry_at
from pm_scheduling.problems.jit.compiling import deferred, inlined
from pm_scheduling.problems.state.plan import NEW, Plan
from pm_scheduling.problems.state.rules import (
    batch_end,
    batch_load,
    batch_start,
    budget_penalty,
    full_cost,
    is_regular,
    overspending,
    run_job,
)
from pm_scheduling.problems.state.timing import completion_at, type_of

_SAME_TIME = 1e-14  # relative; with a user's cost, which may jump, only equal times count as the same


class Penalties(NamedTuple):
    """What a price holds besides the objective."""

    setup: float  # for a unit of setup time
    overload: float  # for a unit of load beyond a period
    steepness: float  # doubles that at an overload of 1 / steepness
    overspending: float  # for going over the budget by a maintenance, or OWN for the objective's own penalty


OWN = -1.0
STRICT = Penalties(0.0, np.inf, 0.0, np.inf)
FITTING = Penalties(0.0, np.inf, 0.0, OWN)
NO_PENALTIES = Penalties(0.0, 0.0, 0.0, OWN)


class _Sums(NamedTuple):
    """The candidate's less today's."""

    cost: float
    setup: float
    overload: float
    spending: float


@inlined
def overload(plan: Plan, load: float, type_: int, steepness: float) -> float:
    excess = max(load - plan.types[type_].capacity, 0.0)
    return excess * (1 + steepness * excess)


@inlined
def _without(plan: Plan, sums: _Sums, s: int, steepness: float) -> _Sums:
    """Take away what slot s adds today. A marker has the overload of the batch before, and the maintenance after."""
    slot, before = plan.slots[s], plan.slots[s - 1]
    setup = sums.setup - (slot.begin - before.finish)
    if slot.job != 0:
        return _Sums(sums.cost - (slot.cost - before.cost), setup, sums.overload, sums.spending)
    closed, type_ = plan.batches[before.batch], plan.types[type_of(entry_at(plan, s))]
    excess = overload(plan, closed.load, closed.type, steepness)
    return _Sums(sums.cost - type_.weighted_cost, setup, sums.overload - excess, sums.spending - type_.cost)


@inlined
def _price(plan: Plan, penalties: Penalties, sums: _Sums, makespan: float, worst: float) -> float:
    terms, status = plan.terms[0], plan.status[0]
    price = sums.cost + (terms.setup_time + penalties.setup) * sums.setup
    price += terms.makespan * (makespan - status.makespan) + terms.max_tardiness * (worst - status.max_tardiness)
    if penalties.overload < np.inf:
        price += penalties.overload * sums.overload
    elif sums.overload > _SAME_TIME * status.makespan:
        return np.inf
    if terms.budget == np.inf or abs(sums.spending) <= _SAME_TIME * status.spending:
        return price
    spending = status.spending + sums.spending
    excess = overspending(plan, spending) - overspending(plan, status.spending)
    if 0 <= penalties.overspending < np.inf:
        return price + penalties.overspending * excess
    if excess > 0 and penalties.overspending == np.inf:
        return np.inf
    return price + (budget_penalty(plan, spending) - budget_penalty(plan, status.spending))


@deferred
def walk(plan: Plan, penalties: Penalties, limit: float) -> float:
    """The candidate's price if it is below `limit`; otherwise some value that is not."""
    terms, slots, count = plan.terms[0], plan.slots, plan.status[0].n_pieces
    has_maximum, ages = terms.makespan + terms.max_tardiness > 0, terms.flexible or terms.has_duration
    tolerance, must_fit = _SAME_TIME * is_regular(plan), penalties.overload == np.inf and plan.status[0].fits
    type_, family, position, start, age, waited = NEW, np.uint64(0), 0, 0.0, 0.0, 0.0
    sums, makespan, worst, steps = _Sums(0.0, 0.0, 0.0, 0.0), 0.0, 0.0, 0
    for k in range(count):
        piece = plan.pieces[k]
        for s in range(piece.first, piece.stop):
            steps += 1
            if piece.entry == DROPPED:
                sums = _without(plan, sums, s, penalties.steepness)
                continue
            before = slots[max(s - 1, 0)]
            batch, clock = plan.batches[before.batch], start + (age + waited)
            if (s > 0) & (family == before.family) & (type_ == batch.type):
                slack, delay = tolerance * clock, clock - (batch.start + (before.finish + before.waited))
                shift = 0.0 if terms.flexible else start - batch.start
                aged = abs(age - before.finish) > slack or (terms.has_duration and position != s - batch.first)
                if abs(delay) <= slack and abs(shift) <= slack and not (ages and aged):
                    for t in range(s, piece.stop if has_maximum else s):
                        if slots[t].job != 0:
                            makespan, worst = max(makespan, completion_at(plan, t)), max(worst, slots[t].lateness)
                    steps += has_maximum * (piece.stop - s) >> 2
                    before = slots[piece.stop - 1]
                    batch, family = plan.batches[before.batch], np.uint64(before.family)
                    type_, position, start = batch.type, piece.stop - batch.first, batch.start
                    age, waited = before.finish, before.waited
                    break
                # In the last piece, jobs that can only end later cannot lower the price.
                if k + 1 == count and tolerance > 0 and min(delay, shift) >= 0 and not (terms.has_duration and aged):
                    price = _price(plan, penalties, sums, makespan, worst)
                    if price >= limit and batch.load <= plan.types[type_].capacity:
                        plan.budget[0].work += steps
                        return price
            entry = entry_at(plan, s) if s > 0 else piece.entry
            if entry > 0:
                data = plan.jobs[entry]
                setup, family = plan.setup[family, data.family], data.family
                age, waited = run_job(plan, entry, position, start, age + setup, waited)
                if must_fit and batch_load(plan, age, waited) > plan.types[type_].capacity:
                    return np.inf
                clock, position = start + (age + waited), position + 1
                makespan, worst = max(makespan, clock), max(worst, clock - data.due)
                sums = _Sums(
                    sums.cost + full_cost(plan, entry, clock), sums.setup + setup, sums.overload, sums.spending
                )
            else:
                closing, opened = plan.setup[family, 0], type_of(entry)
                excess = overload(plan, batch_load(plan, age + closing, waited), type_, penalties.steepness)
                if must_fit and excess > 0:
                    return np.inf
                start = batch_start(plan, opened, batch_end(plan, type_, start, age + closing, waited))
                type_, family, position, age, waited = opened, np.uint64(0), 0, 0.0, 0.0
                cost, spending = sums.cost + plan.types[type_].weighted_cost, sums.spending + plan.types[type_].cost
                sums = _Sums(cost, sums.setup + closing, sums.overload + excess, spending)
            if s > 0:
                sums = _without(plan, sums, s, penalties.steepness)
    plan.budget[0].work += steps
    return _price(plan, penalties, sums, makespan, worst)
