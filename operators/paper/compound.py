"""Insertions and swaps that are judged only after Or-opt has run on trials of both batches."""

from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.operators.paper import general_compound
from pm_scheduling.operators.paper.idle_first import apply_best, hopeless, new_turn, pass_turn, remember
from pm_scheduling.operators.paper.or_opt import SWEEP, or_opt_batch
from pm_scheduling.operators.pricing.between import (
    Exchange,
    Splice,
    copy_spliced,
    exchange,
    last_finish,
    new_last_batch,
    price_makespan,
    price_upkeep,
    retiming,
)
from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.shifts import ends_schedule, run_at
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import ABSENT, TRIAL, Ints, Plan, Record, Records, record_type
from pm_scheduling.problems.state.timing import last_used, put_marker, time_batch

PROGRESS = record_type(
    target="i8",  # slot that the turn's job is being tried against
    unpolished="i8",  # trials that Or-opt has yet to finish
    base="f8",  # change in the objective if both trials cost nothing
)


class Workspace(NamedTuple):
    turn: Records
    trial: Records
    sweep: Records
    best_orders: Ints  # the two trials of the best move, each ending in 0


def new_workspace(plan: Plan) -> Any:
    if plan.terms["general"][0]:
        return general_compound.new_workspace(plan)
    return Workspace(new_turn(), np.zeros(1, PROGRESS), np.zeros(1, SWEEP), np.zeros(len(plan.jobs) + 1, np.int32))


@subroutine
def _write_trial(plan: Plan, b: int, side: Splice, type_: int, delay: float, last: int) -> None:
    batch = plan.batches[b]
    batch.first = 2 * len(plan.jobs) + 1 if b == TRIAL else plan.batches[TRIAL].stop + 1
    batch.stop, batch.type = batch.first + side.size, type_
    batch.start = plan.batches[side.out.batch].start + delay
    batch.number = last_used(plan, plan.status[0].n_batches) if side.out.batch == last else -1
    for i in range(copy_spliced(plan, side.out, side.incoming, as_int(0))):
        plan.slots[batch.first + i].job = plan.tour[i]
    put_marker(plan, batch.stop, batch.stop)
    time_batch(plan, b, batch.first)


@inlined
def _start_trials(plan: Plan, move: Exchange, trial: Record, best: float) -> None:
    x, y = move.x.out.batch, move.y.out.batch
    delay_x, delay_y, others = retiming(plan, x, y, move.type_x, move.type_y)
    trial["base"] = others - plan.batches[x].cost - plan.batches[y].cost
    last = ABSENT
    if plan.terms[0].framed:
        last = new_last_batch(plan, move.x, move.y)
        trial["base"] += price_makespan(plan, move.x, move.y, move.type_x, move.type_y)
        trial["base"] += price_upkeep(plan, move.x, move.y, move.type_x, move.type_y)
        if last in (x, y):  # Or-opt may yet change this
            trial["base"] -= plan.terms[0].makespan * last_finish(plan, move.x if last == x else move.y)
    if trial["base"] < best:
        _write_trial(plan, as_int(TRIAL), move.x, move.type_x, delay_x, last)
        _write_trial(plan, as_int(TRIAL + 1), move.y, move.type_y, delay_y, last)
        trial.unpolished = 2


@inlined
def _try_job(plan: Plan, work: Workspace, taken: int) -> bool:
    turn, trial = work.turn[0], work.trial[0]
    source, end = run_at(plan, turn.slot, 1), plan.batches[plan.status[0].n_batches - 1].stop
    for s in range(max(trial.target, 1), end + 1):
        target = run_at(plan, s, taken)
        if target.batch == source.batch or (taken and plan.slots[s].job == 0):
            continue
        charge(plan, as_int(trial.unpolished == 0))
        if hopeless(plan, source, target, np.inf):
            continue
        move = exchange(plan, source, target, True)
        if move.fits and trial.unpolished == 0:
            _start_trials(plan, move, trial, turn.best)
        if trial.unpolished == 0:
            continue
        while trial.unpolished > 0:
            if not or_opt_batch(plan, TRIAL + trial.unpolished - 1, work.sweep[0]):
                trial.target = s
                return False
            trial.unpolished -= 1
        change = trial["base"] + plan.batches[TRIAL].cost + plan.batches[TRIAL + 1].cost
        for b in (TRIAL, TRIAL + 1):
            if ends_schedule(plan, b):
                change += plan.terms[0].makespan * plan.slots[plan.batches[b].stop - 1].finish
        if change < turn.best:
            remember(turn, move, change)
            first = plan.batches[TRIAL].first
            for i in range(plan.batches[TRIAL + 1].stop + 1 - first):
                work.best_orders[i] = plan.slots[first + i].job
    trial.target = 0
    return True


@inlined
def _adopt_orders(plan: Plan, orders: Ints) -> None:
    i = 0
    for _ in range(2):
        if orders[i] != 0:
            b = as_int(plan.slots[plan.slot_of[orders[i]]].batch)
            for s in range(plan.batches[b].first, plan.batches[b].stop):
                plan.slots[s].job = orders[i]
                i += 1
            time_batch(plan, b, plan.batches[b].first)
        i += 1


@kernel
def _descend(plan: Plan, work: Workspace, taken: int) -> bool:
    turn = work.turn[0]
    while not spent(plan):
        if turn.active and turn.slot < plan.batches[turn.batch].stop:
            turn.slot += _try_job(plan, work, taken)
            continue
        improved = turn.active and turn.source > 0
        if improved:
            apply_best(plan, turn, taken)
            _adopt_orders(plan, work.best_orders)
            update_incumbent(plan)
        pass_turn(plan, turn, improved or not turn.active)
        if not turn.active:
            return True
    return False


def descend_with_or_opt(plan: Plan, work: Any, taken: int) -> bool:
    return (_descend if type(work) is Workspace else general_compound.descend_with_or_opt)(plan, work, taken)
