"""The loop that the paper's four searches between batches share.

Batches take turns, most idle first. A turn tries each of the batch's jobs against every other
batch. If the best move improves, it is made and the turns start over.
"""

import numpy as np

from pm_scheduling.operators.pricing.between import (
    Exchange,
    apply_exchange,
    exchange,
    price_exchange,
)
from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.candidates import apply_trade, price_trade
from pm_scheduling.operators.pricing.pieces import last_slot
from pm_scheduling.operators.pricing.shifts import Run, run_at, shift_floor
from pm_scheduling.problems.jit.compiling import deferred, inlined, kernel
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import ABSENT, Plan, Record, Records, record_type

TURN = record_type(
    active="?",
    batch="i8",
    idle="f8",
    slot="i8",  # of the job being tried
    best="f8",  # change in the objective of the best move so far, which the rest describe
    source="i8",
    target="i8",
    source_type="i8",
    target_type="i8",
)


def new_turn() -> Records:
    return np.zeros(1, TURN)


@inlined
def _least_growth(plan: Plan, out: Run, incoming: Run) -> float:
    """The growth of a batch's load if the new setups were 0."""
    processing = plan.slots[incoming.first].finish - plan.slots[incoming.first].begin
    freed = plan.slots[out.stop].begin - plan.slots[out.first - 1].finish
    return (processing if incoming.stop > incoming.first else 0.0) - freed


@inlined
def _least_change(plan: Plan, out: Run, incoming: Run, growth: float) -> float:
    batch, new = plan.batches[out.batch], plan.slots[incoming.first]
    change = shift_floor(plan, out.stop, batch.stop, growth)
    change -= plan.slots[out.stop - 1].cost - plan.slots[out.first - 1].cost
    if incoming.stop > incoming.first:
        delay = batch.start + plan.slots[out.first - 1].finish - plan.batches[incoming.batch].start - new.begin
        change += new.weight * max(new.lateness + delay, 0.0)
    return change


@inlined
def hopeless(plan: Plan, x: Run, y: Run, cutoff: float) -> bool:
    """Whether moving job x to gap or job y fails even with free setups.

    This settles most moves without reading the setup matrix, which at large n is not in the cache.
    """
    batch_x, batch_y = plan.batches[x.batch], plan.batches[y.batch]
    type_x, type_y = plan.types[batch_x.type], plan.types[batch_y.type]
    growth_x, growth_y = _least_growth(plan, x, y), _least_growth(plan, y, x)
    load_x, load_y = batch_x.load + growth_x, batch_y.load + growth_y
    empties = y.stop == y.first and batch_x.stop - batch_x.first == 1
    if empties and x.batch == 0:
        return False  # the second batch would get the first one's period
    if (load_x > type_x.capacity) | (load_y > type_y.capacity):
        return True
    if plan.terms[0].framed | empties | (load_x <= type_x.shrinks_below) | (load_y <= type_y.shrinks_below):
        return False  # later batches may move
    return _least_change(plan, x, y, growth_x) + _least_change(plan, y, x, growth_y) >= cutoff


@inlined
def remember(turn: Record, move: Exchange, change: float) -> None:
    turn.best, turn.source, turn.target = change, move.x.out.first, move.y.out.first
    turn.source_type, turn.target_type = move.type_x, move.type_y


@inlined
def pass_turn(plan: Plan, turn: Record, start_over: bool) -> None:
    """Go to the next batch by idle time. Picking it costs less than the turn will, so nothing is sorted."""
    ceiling, previous = (np.inf, -1) if start_over else (turn.idle, turn.batch)
    chosen, most = -1, -np.inf
    for b in range(plan.status[0].n_batches):
        idle = plan.types[plan.batches[b].type].period - plan.batches[b].load
        if idle > most and (idle < ceiling or (idle == ceiling and b > previous)):
            chosen, most = b, idle
    turn.active, turn.batch, turn.idle = chosen >= 0, chosen, most
    turn.slot, turn.source, turn.best = plan.batches[chosen].first, 0, -plan.status[0].noise


@inlined
def apply_best(plan: Plan, turn: Record, taken: int) -> None:
    source, target = run_at(plan, turn.source, 1), run_at(plan, turn.target, taken)
    if plan.terms[0].general:
        apply_trade(plan, source, target, ABSENT, True)
    else:
        apply_exchange(plan, source, target, turn.source_type, turn.target_type)


@deferred
def _best_target(plan: Plan, slot: int, taken: int, limit: float) -> tuple[float, int]:
    """`try_job` in the wider model."""
    source, best = run_at(plan, slot, 1), 0
    for s in range(1, last_slot(plan) + 1):
        target = run_at(plan, s, taken)
        if target.batch != source.batch and not (taken and plan.slots[s].job == 0):
            charge(plan, 1)
            change = price_trade(plan, source, target, ABSENT, True, limit)
            if change < limit:
                limit, best = change, s
    return limit, best


@inlined
def try_job(plan: Plan, turn: Record, taken: int) -> None:
    """Price the turn's job against every gap (taken = 0) or job (taken = 1) of the other batches."""
    if plan.terms[0].general:
        turn.best, found = _best_target(plan, turn.slot, taken, turn.best)
        if found:
            turn.source, turn.target = turn.slot, found
        return
    source, tried = run_at(plan, turn.slot, 1), 0
    for b in range(plan.status[0].n_batches):
        if b != source.batch:
            first, stop = plan.batches[b].first, plan.batches[b].stop + 1 - taken
            tried += stop - first
            for s in range(first, stop):
                target = Run(b, s, s + taken)
                if hopeless(plan, source, target, turn.best):
                    continue
                move = exchange(plan, source, target, True)
                if move.fits:
                    change = price_exchange(plan, move.x, move.y, move.type_x, move.type_y, turn.best)
                    if change < turn.best:
                        remember(turn, move, change)
    charge(plan, tried)


@kernel
def descend(plan: Plan, turns: Records, taken: int) -> bool:
    turn = turns[0]
    while not spent(plan):
        if turn.active and turn.slot < plan.batches[turn.batch].stop:
            try_job(plan, turn, taken)
            turn.slot += 1
            continue
        improved = turn.active and turn.source > 0
        if improved:
            apply_best(plan, turn, taken)
            update_incumbent(plan)
        pass_turn(plan, turn, improved or not turn.active)
        if not turn.active:
            return True
    return False
