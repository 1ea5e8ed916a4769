"""The paper's greedy randomised construction."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.budget import chance, random_below, random_unit
from pm_scheduling.operators.pricing.candidates import ends_machine, placing, put_in_general
from pm_scheduling.operators.pricing.placing import arrival, price_lengthening
from pm_scheduling.operators.pricing.shifts import shift_cost, shift_floor
from pm_scheduling.operators.pricing.walking import FITTING, walk
from pm_scheduling.problems.checks.validation import whole_number
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import ABSENT, MACHINE, NEW, Ints, Plan, Records, fork, most_batches, record_type
from pm_scheduling.problems.state.rules import job_cost, roomiest_type, setup_between
from pm_scheduling.problems.state.timing import (
    completion_at,
    load,
    load_partial,
    open_batch,
    put_marker,
    store,
    time_batch,
)

_ECONOMY = 2.0  # under a budget, each construction draws its share of economical types from up to this
PROGRESS = record_type(placed="i8", penalty="f8", economy="f8")


class Workspace(NamedTuple):
    by_due: Ints
    waiting: Ints
    progress: Records
    seen: NDArray[np.uint32]  # MST's count of each pair of neighbours; each sighting costs `penalty`


def due_order(plan: Plan) -> Ints:
    """A job that is released after its due date is due when it can be done."""
    jobs = plan.jobs[1:]
    due = np.where(jobs["release"] > 0, np.maximum(jobs["due"], jobs["release"] + jobs["processing"]), jobs["due"])
    return (np.argsort(due, kind="stable") + 1).astype(np.int32)


@inlined
def _draw_job(plan: Plan, work: Workspace, candidates: int) -> int:
    """One of the earliest due jobs that remain. The others keep their order."""
    placed = work.progress[0].placed
    drawn = placed + random_below(plan, min(candidates, len(work.waiting) - placed))
    job = work.waiting[drawn]
    for i in range(drawn, placed, -1):
        work.waiting[i] = work.waiting[i - 1]
    return job


@inlined
def _best_gap(plan: Plan, work: Workspace, job: int) -> int:
    """The gap of the last batch that fits and costs least, then adds least load; 0 if none fits."""
    batch, new, penalty = plan.batches[plan.status[0].n_batches - 1], plan.jobs[job], work.progress[0].penalty
    best, least, least_growth = 0, np.inf, np.inf
    for gap in range(batch.stop, batch.first - 1, -1):
        before, after = plan.slots[gap - 1], plan.slots[gap]
        finish = before.finish + plan.setup[before.family, plan.jobs[job].family] + new.processing
        growth = finish + plan.setup[plan.jobs[job].family, after.family] - after.begin
        if batch.load + growth > plan.types[batch.type].capacity:
            continue
        added = job_cost(plan, job, batch.start + finish)
        added += price_lengthening(plan, plan.status[0].n_batches - 1, gap, finish, growth)
        if penalty > 0:
            added += penalty * (float(work.seen[before.job, job]) + float(work.seen[job, after.job]))
        if added + shift_floor(plan, gap, batch.stop, growth) <= least:
            added += shift_cost(plan, gap, batch.stop, growth)
            if added < least or (added == least and growth < least_growth):
                best, least, least_growth = gap, added, growth
    charge(plan, batch.stop - batch.first + 1)
    return best


@inlined
def _draw_type(plan: Plan, job: int) -> int:
    """A type drawn evenly from those that can hold the job."""
    alone = setup_between(plan, 0, job) + plan.jobs[job].processing + setup_between(plan, job, 0)
    drawn = able = 0
    for type_ in range(len(plan.types) - 2):
        if alone <= plan.types[type_].capacity:
            able += 1
            if random_below(plan, able) == 0:
                drawn = type_
    return drawn


@inlined
def _place(plan: Plan, job: int, gap: int) -> None:
    b = plan.status[0].n_batches - 1
    batch = plan.batches[b]
    for s in range(batch.stop, gap, -1):
        plan.slots[s].job = plan.slots[s - 1].job
    plan.slots[gap].job = job
    batch.stop += 1
    put_marker(plan, batch.stop, b + 1)
    time_batch(plan, b, gap)


@inlined
def _current_batch(plan: Plan) -> int:
    """The last batch of the machine that is free first."""
    chosen, earliest = 0, np.inf
    for b in range(plan.status[0].n_batches):
        if ends_machine(plan, b) and completion_at(plan, plan.batches[b].stop - 1) < earliest:
            chosen, earliest = b, completion_at(plan, plan.batches[b].stop - 1)
    return chosen


@inlined
def _open_for(plan: Plan, job: int, b: int, economy: float) -> None:
    """A batch after b, and empty ones before it until the job is released. Its type is drawn, or economical."""
    type_ = _draw_type(plan, job)
    if plan.terms[0].budget < np.inf and chance(plan, economy):
        for other in range(len(plan.types) - 2):
            if (
                plan.types[other].cost * plan.types[type_].capacity
                < plan.types[type_].cost * plan.types[other].capacity
            ):
                type_ = other
    for empties in range(most_batches(plan) - plan.status[0].n_batches):
        for opened in (type_, roomiest_type(plan)):
            charge(plan, 1)
            placing(plan, job, b + 1, empties, opened, False)
            if walk(plan, FITTING, np.inf) < np.inf:
                put_in_general(plan, job, b + 1, empties, opened)
                return
    raise ValueError("a job fits no period; its duration function may have changed since the instance was made")


@kernel
def _construct_general(draft: Plan, work: Workspace, candidates: int) -> bool:
    progress = work.progress[0]
    if progress.placed == 0 and len(work.waiting) and not spent(draft):
        machines = draft.terms[0].machines
        for s in range(machines + 1):
            draft.tour[s] = MACHINE if 0 < s < machines else 0
        load_partial(draft, draft.tour)
        for i in range(len(work.waiting)):
            work.waiting[i] = work.by_due[i]
        progress.economy = _ECONOMY * random_unit(draft)
    while progress.placed < len(work.waiting):
        if spent(draft):
            return False
        job, b = as_int(_draw_job(draft, work, candidates)), _current_batch(draft)
        batch, best, least, least_growth = draft.batches[b], -1, np.inf, np.inf
        for gap in range(batch.stop, batch.first - 1, -1):
            placing(draft, job, b, gap - batch.first, ABSENT, False)
            added, growth = walk(draft, FITTING, least + draft.status[0].noise), arrival(draft, job, gap)[1]
            if progress.penalty > 0:
                pairs = float(work.seen[draft.slots[gap - 1].job, job]) + float(work.seen[job, draft.slots[gap].job])
                added += progress.penalty * pairs
            if added < least or (added == least < np.inf and growth < least_growth):
                best, least, least_growth = gap - batch.first, added, growth
        charge(draft, batch.stop - batch.first + 1)
        if best >= 0:
            put_in_general(draft, job, b, best, ABSENT)
        else:
            _open_for(draft, job, b, progress.economy)
        progress.placed += 1
    progress.placed = 0
    return True


@kernel
def _construct(draft: Plan, work: Workspace, candidates: int) -> bool:
    progress = work.progress[0]
    if progress.placed == 0:
        draft.status[0].n_batches = 0
        for i in range(len(work.waiting)):
            work.waiting[i] = work.by_due[i]
    while progress.placed < len(work.waiting):
        if spent(draft):
            return False
        job = _draw_job(draft, work, candidates)
        b = draft.status[0].n_batches
        gap = _best_gap(draft, work, job) if b > 0 else 0
        if gap == 0:
            charge(draft, 1)
            open_batch(draft, b, _draw_type(draft, job) if b > 0 else NEW)
            gap = draft.batches[b].first
        _place(draft, job, gap)
        progress.placed += 1
    progress.placed = 0
    return True


@dataclass(frozen=True)
class GreedyConstruction(KernelOperator):
    """Build a schedule from nothing, whatever the plan held.

    Each job is drawn from the `candidates` (the paper's r) earliest due that remain, and goes where it adds
    least to the objective in the current batch. If it fits nowhere there, it opens a batch of random type. With
    parallel machines, the current batch is on the one that is free first.
    """

    candidates: int = 3
    takes_partial: ClassVar[bool] = True
    may_worsen: ClassVar[bool] = True
    is_random: ClassVar[bool] = True
    is_general: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "candidates", whole_number("candidates", self.candidates, least=1))

    def _state(self, plan: Plan) -> tuple[Plan, Workspace]:
        by_due = due_order(plan)
        return fork(plan), Workspace(by_due, by_due.copy(), np.zeros(1, PROGRESS), np.zeros((0, 0), np.uint32))

    def _advance(self, plan: Plan, workspace: tuple[Plan, Workspace]) -> bool:
        draft, work = workspace
        finished = (_construct_general if plan.terms["general"][0] else _construct)(
            draft, work, min(self.candidates, len(plan.jobs))
        )
        if finished:
            store(draft, plan.tour)
            load(plan, plan.tour)
        return finished
