"""The loop that the paper's four searches between batches share.

Batches take turns, most idle first. A turn tries each of the batch's jobs against every other
batch. If the best move improves, it is made and the turns start over.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.between import (
    Splice,
    apply_exchange,
    kind_after,
    price_exchange,
    splice,
    splice_fits,
)
from pm_scheduling.operators.meter import charge, spent
from pm_scheduling.operators.shifts import Run
from pm_scheduling.problems.compiling import inlined
from pm_scheduling.problems.plan import Plan, Record, Records, record_type

TURN = record_type(
    active="?",
    batch="i8",
    idle="f8",
    slot="i8",  # of the job being tried
    best="f8",  # change in tardiness of the best move so far, which the rest describe
    source="i8",
    target="i8",
    source_kind="i8",
    target_kind="i8",
)


class Exchange(NamedTuple):
    x: Splice
    y: Splice
    kind_x: int
    kind_y: int
    fits: bool


def new_turn() -> Records:
    return np.zeros(1, TURN)


@inlined
def run_at(plan: Plan, s: int, count: int) -> Run:
    """The job in slot s (count 1), or the gap before that slot (count 0)."""
    return Run(np.int64(plan.slots[s - 1].batch), s, s + count)  # type: ignore[arg-type]


@inlined
def exchange(plan: Plan, x: Run, y: Run, shrink: bool) -> Exchange:
    side_x, side_y = splice(plan, x, y), splice(plan, y, x)
    kind_y = kind_after(plan, side_y, side_x, shrink)
    if not splice_fits(plan, side_y, kind_y):
        return Exchange(side_x, side_y, kind_y, kind_y, False)
    kind_x = kind_after(plan, side_x, side_y, shrink)
    return Exchange(side_x, side_y, kind_x, kind_y, splice_fits(plan, side_x, kind_x))


@inlined
def remember(turn: Record, move: Exchange, change: float) -> None:
    turn.best, turn.source, turn.target = change, move.x.out.first, move.y.out.first
    turn.source_kind, turn.target_kind = move.kind_x, move.kind_y


@inlined
def pass_turn(plan: Plan, turn: Record, start_over: bool) -> None:
    """Go to the next batch by idle time. Picking it costs less than the turn will, so nothing is sorted."""
    ceiling, previous = (np.inf, -1) if start_over else (turn.idle, turn.batch)
    chosen, most = -1, -np.inf
    for b in range(plan.status[0].n_batches):
        idle = plan.kinds[plan.batches[b].kind].period - plan.batches[b].load
        if idle > most and (idle < ceiling or (idle == ceiling and b > previous)):
            chosen, most = b, idle
    turn.active, turn.batch, turn.idle = chosen >= 0, chosen, most
    turn.slot, turn.source, turn.best = plan.batches[chosen].first, 0, -plan.status[0].noise


@inlined
def apply_best(plan: Plan, turn: Record, taken: int) -> None:
    source, target = run_at(plan, turn.source, 1), run_at(plan, turn.target, taken)
    apply_exchange(plan, source, target, turn.source_kind, turn.target_kind)


@inlined
def try_job(plan: Plan, turn: Record, taken: int) -> None:
    """Price the turn's job against every gap (taken = 0) or job (taken = 1) of the other batches."""
    source, tried = run_at(plan, turn.slot, 1), 0
    for b in range(plan.status[0].n_batches):
        if b != source.batch:
            first, stop = plan.batches[b].first, plan.batches[b].stop + 1 - taken
            tried += stop - first
            for s in range(first, stop):
                move = exchange(plan, source, Run(b, s, s + taken), True)
                if move.fits:
                    change = price_exchange(plan, move.x, move.y, move.kind_x, move.kind_y, turn.best)
                    if change < turn.best:
                        remember(turn, move, change)
    charge(plan, tried)


@inlined
def descend(plan: Plan, turn: Record, taken: int) -> bool:
    while not spent(plan):
        if turn.active and turn.slot < plan.batches[turn.batch].stop:
            try_job(plan, turn, taken)
            turn.slot += 1
            continue
        improved = turn.active and turn.source > 0
        if improved:
            apply_best(plan, turn, taken)
        pass_turn(plan, turn, improved or not turn.active)
        if not turn.active:
            return True
    return False
