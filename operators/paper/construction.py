"""The paper's greedy randomised construction."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.budget import random_below
from pm_scheduling.operators.pricing.placing import price_lengthening
from pm_scheduling.operators.pricing.shifts import shift_cost, shift_floor
from pm_scheduling.problems.checks.validation import whole_number
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import NEW, Ints, Plan, Records, fork, record_type
from pm_scheduling.problems.state.timing import job_cost, load, open_batch, put_marker, store, time_batch

PROGRESS = record_type(placed="i8", penalty="f8")


class Workspace(NamedTuple):
    by_due: Ints
    waiting: Ints
    progress: Records
    seen: NDArray[np.uint32]  # MST's count of each pair of neighbours; each sighting costs `penalty`


def due_order(plan: Plan) -> Ints:
    return (np.argsort(plan.jobs["due"][1:], kind="stable") + 1).astype(np.int32)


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
        finish = before.finish + plan.setup[before.job, job] + new.processing
        growth = finish + plan.setup[job, after.job] - after.begin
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
    alone = plan.setup[0, job] + plan.jobs[job].processing + plan.setup[job, 0]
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
    least to the objective in the current batch. If it fits nowhere there, it opens a batch of random type.
    """

    candidates: int = 3
    takes_partial: ClassVar[bool] = True
    may_worsen: ClassVar[bool] = True
    is_random: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "candidates", whole_number("candidates", self.candidates, least=1))

    def _state(self, plan: Plan) -> tuple[Plan, Workspace]:
        by_due = due_order(plan)
        return fork(plan), Workspace(by_due, by_due.copy(), np.zeros(1, PROGRESS), np.zeros((0, 0), np.uint32))

    def _advance(self, plan: Plan, workspace: tuple[Plan, Workspace]) -> bool:
        draft, work = workspace
        finished = _construct(draft, work, min(self.candidates, len(plan.jobs)))
        if finished:
            store(draft, plan.tour)
            load(plan, plan.tour)
        return finished
