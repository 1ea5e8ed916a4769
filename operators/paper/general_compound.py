"""`compound` in the wider model: each move is made on a copy of the plan, and Or-opt runs there."""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.paper.idle_first import new_turn, pass_turn
from pm_scheduling.operators.paper.or_opt import SWEEP, or_opt_batch
from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.candidates import apply_trade, price_trade
from pm_scheduling.operators.pricing.pieces import last_slot
from pm_scheduling.operators.pricing.shifts import run_at
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import ABSENT, Ints, Plan, Records, fork, new_tour, record_type
from pm_scheduling.problems.state.timing import load, objective_of, store

# Or-opt has yet to finish the batches of the jobs `first` and `second`, unless they are 0.
PROGRESS = record_type(target="i8", running="?", first="i8", second="i8")


class Workspace(NamedTuple):
    turn: Records
    progress: Records
    sweep: Records
    best: Ints
    copy: Plan


def new_workspace(plan: Plan) -> Workspace:
    return Workspace(new_turn(), np.zeros(1, PROGRESS), np.zeros(1, SWEEP), new_tour(plan), fork(plan))


@inlined
def _try_job(plan: Plan, work: Workspace, taken: int) -> bool:
    turn, progress, copy = work.turn[0], work.progress[0], work.copy
    source = run_at(plan, turn.slot, 1)
    for s in range(max(progress.target, 1), last_slot(plan) + 1):
        target, progress.target = run_at(plan, s, taken), s
        if target.batch == source.batch or (taken and plan.slots[s].job == 0):
            continue
        if not progress.running:
            if spent(plan):
                return False
            charge(plan, 1)
            if price_trade(plan, source, target, ABSENT, True, np.inf) == np.inf:
                continue
            store(plan, copy.tour)
            load(copy, copy.tour)
            apply_trade(copy, source, target, ABSENT, True)
            # Batches may have new numbers, so each is known by a job of its own.
            neighbour = max(plan.slots[source.first - 1].job, plan.slots[source.stop].job)
            progress.running, progress.first, progress.second = True, plan.slots[source.first].job, neighbour
        while progress.first:
            if not or_opt_batch(copy, as_int(copy.slots[copy.slot_of[progress.first]].batch), work.sweep[0]):
                return False
            progress.first, progress.second = progress.second, 0
        progress.running, change = False, objective_of(copy) - objective_of(plan)
        if change < turn.best:
            turn.best, turn.source = change, turn.slot
            store(copy, work.best)
    progress.target = 0
    return True


@kernel
def descend_with_or_opt(plan: Plan, work: Workspace, taken: int) -> bool:
    turn = work.turn[0]
    while not spent(plan):
        if turn.active and turn.slot < plan.batches[turn.batch].stop:
            turn.slot += _try_job(plan, work, taken)
            continue
        improved = turn.active and turn.source > 0
        if improved:
            load(plan, work.best)
            update_incumbent(plan)
        pass_turn(plan, turn, improved or not turn.active)
        if not turn.active:
            return True
    return False
