"""The two halves of MST: a construction that avoids earlier restarts, and a tabu search."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.paper import construction
from pm_scheduling.operators.paper.idle_first import hopeless
from pm_scheduling.operators.pricing.between import apply_exchange, exchange, price_exchange
from pm_scheduling.operators.pricing.budget import random_below, update_incumbent
from pm_scheduling.operators.pricing.candidates import apply_trade, price_trade
from pm_scheduling.operators.pricing.shifts import run_at
from pm_scheduling.operators.pricing.within import apply_shuffle, halves, price_shuffle, shuffle, shuffle_fits
from pm_scheduling.problems.checks.validation import MOST_COUNT, number, whole_number
from pm_scheduling.problems.jit.compiling import inlined, kernel, subroutine
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import ABSENT, NO_LIMIT, Plan, Record, Records, fork, record_type
from pm_scheduling.problems.state.rules import urgency
from pm_scheduling.problems.state.timing import load, objective_of, store


@dataclass(frozen=True)
class DiverseConstruction(construction.GreedyConstruction):
    """`GreedyConstruction`, where a pair of neighbours costs more the more restarts have built it.

    A pair that every restart had costs `penalty` times the tardiness of an average job delayed by
    an average processing time.
    """

    penalty: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number("penalty", self.penalty, least=0)

    def _state(self, plan: Plan) -> tuple[Plan, construction.Workspace]:
        draft, work = super()._state(plan)
        return draft, work._replace(seen=np.zeros((len(plan.jobs),) * 2, np.uint32))

    def _advance(self, plan: Plan, workspace: tuple[Plan, construction.Workspace]) -> bool:
        finished = super()._advance(plan, workspace)
        _count_pairs(plan, workspace[1], float(self.penalty), finished)
        return finished


@kernel
def _count_pairs(plan: Plan, work: construction.Workspace, penalty: float, finished: bool) -> None:
    """Called after every stretch, so that a call with nothing to spend compiles it too."""
    n = len(plan.jobs) - 1
    if n == 0 or not finished:
        return
    for s in range(plan.batches[plan.status[0].n_batches - 1].stop):
        work.seen[plan.slots[s].job, plan.slots[s + 1].job] += 1
    work.seen[0, 0] += 1  # no such pair exists, so it counts the restarts
    processing = weight = 0.0
    for job in plan.jobs:
        processing, weight = processing + job.processing, weight + urgency(plan, job)
    work.progress[0].penalty = penalty * (processing / n) * (weight / n + plan.terms[0].makespan) / work.seen[0, 0]


WALK = record_type(
    active="?",
    iteration="i8",
    stalled="i8",
    current="f8",
    record="f8",  # least objective of this walk
    slot="i8",  # of the job being tried
    best="f8",  # change in the objective of the best admissible move, which the rest describe
    ties="i8",
    source="i8",
    target="i8",
    taken="i8",
)


class Workspace(NamedTuple):
    walk: Records
    banned_until: NDArray[np.int64]  # for each pair of neighbours


@inlined
def _pairs(plan: Plan, source: int, target: int, taken: int) -> tuple[tuple[int, int], ...]:
    """The neighbour pairs that a move would make. (0, 0) fills in, and is never banned."""
    slots = plan.slots
    before, job, after = slots[source - 1].job, slots[source].job, slots[source + 1].job
    left, right = slots[target - 1].job, slots[target + taken].job
    if taken == 0:
        return (left, job), (job, right), (before, after), (np.uint16(0), np.uint16(0))  # type: ignore[return-value]
    other = slots[target].job
    return (left, job), (job, right), (before, other), (other, after)


@subroutine
def _consider(plan: Plan, work: Workspace, target: int, taken: int, change: float) -> None:
    walk, noise = work.walk[0], plan.status[0].noise
    if walk.current + change >= walk.record - noise:
        for first, second in _pairs(plan, walk.slot, target, taken):
            if work.banned_until[first, second] > walk.iteration:
                return
    # Most moves among early jobs tie at zero, so a fixed choice would keep to one corner.
    walk.ties = walk.ties + 1 if change > walk.best - noise else 1
    if walk.ties == 1 or random_below(plan, walk.ties) == 0:
        walk.best, walk.source, walk.target, walk.taken = change, walk.slot, target, taken


@inlined
def _try_job(plan: Plan, work: Workspace, end: int, is_general: bool) -> None:
    walk, noise = work.walk[0], plan.status[0].noise
    source, tried = run_at(plan, walk.slot, 1), 0
    for taken in range(2):
        # A swap is tried from its earlier job, and one of two neighbours is already an insertion.
        for s in range(source.stop + 1 if taken else 1, end + 1):
            if source.first <= s <= source.stop or (taken and plan.slots[s].job == 0):
                continue
            tried += 1
            target, change = run_at(plan, s, taken), np.inf
            if is_general:
                change = price_trade(plan, source, target, ABSENT, True, walk.best + noise)
            elif target.batch == source.batch:
                inner = shuffle(plan, *halves(source, target))
                if shuffle_fits(plan, inner):
                    change = price_shuffle(plan, inner, walk.best + noise)
            elif not hopeless(plan, source, target, walk.best + noise):
                move = exchange(plan, source, target, True)
                if move.fits:
                    change = price_exchange(plan, move.x, move.y, move.type_x, move.type_y, walk.best + noise)
            # A move that changes nothing would only stall the walk among the early jobs.
            if change < walk.best + noise and abs(change) > noise:
                _consider(plan, work, s, taken, change)
    charge(plan, tried)


@inlined
def _make_best_move(plan: Plan, work: Workspace, walk: Record, tenure: int) -> None:
    source, target = run_at(plan, walk.source, 1), run_at(plan, walk.target, walk.taken)
    until = walk.iteration + 1 + tenure + random_below(plan, tenure + 1)
    for s in (source.first, source.stop, target.first, target.stop):
        work.banned_until[plan.slots[s - 1].job, plan.slots[s].job] = until
    if plan.terms[0].general:
        apply_trade(plan, source, target, ABSENT, True)
    elif source.batch == target.batch:
        apply_shuffle(plan, *halves(source, target))
    else:
        move = exchange(plan, source, target, True)
        apply_exchange(plan, source, target, move.type_x, move.type_y)


@kernel
def _walk(best: Plan, plan: Plan, work: Workspace, tenure: int, patience: int) -> bool:
    walk = work.walk[0]
    while not spent(plan):
        if not walk.active:
            store(best, plan.tour)
            walk.current = walk.record = load(plan, plan.tour)
            walk.iteration += 2 * tenure + 1  # lifts the last walk's bans
            walk.active, walk.stalled, walk.slot, walk.source, walk.best = True, 0, 1, 0, np.inf
        end = plan.batches[plan.status[0].n_batches - 1].stop if walk.record > 0 else 0
        if walk.slot < end:
            if plan.slots[walk.slot].job != 0:
                _try_job(plan, work, end, plan.terms[0].general)
            walk.slot += 1
            continue
        if walk.source == 0 or walk.stalled >= patience:
            walk.active = False
            return True
        _make_best_move(plan, work, walk, tenure)
        walk.current = objective_of(plan)
        walk.iteration, walk.stalled = walk.iteration + 1, walk.stalled + 1
        walk.slot, walk.source, walk.best = 1, 0, np.inf
        if walk.current < walk.record - plan.status[0].noise:
            store(plan, best.tour)
            walk.record, walk.stalled = load(best, best.tour), 0
            update_incumbent(best)
    return False


@dataclass(frozen=True)
class TabuSearch(KernelOperator):
    """Take the best admissible insertion or swap, worsening ones too, and end on the best schedule seen.

    A broken pair of neighbours may not form again for `tenure` to twice `tenure` iterations, unless that
    gives a new best. The walk ends after `patience` iterations without one.
    """

    tenure: int = 7
    patience: int = 100
    is_random = is_general = True

    def __post_init__(self) -> None:
        whole_number("tenure", self.tenure, most=MOST_COUNT)
        whole_number("patience", self.patience, least=1)

    def _state(self, plan: Plan) -> tuple[Plan, Workspace]:
        return fork(plan), Workspace(np.zeros(1, WALK), np.zeros((len(plan.jobs),) * 2, np.int64))

    def _advance(self, plan: Plan, workspace: tuple[Plan, Workspace]) -> bool:
        return _walk(plan, *workspace, int(self.tenure), min(int(self.patience), NO_LIMIT))
