"""Partial schedules: taking jobs out, and finding the best place to put them back."""

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.pricing.between import vacancy
from pm_scheduling.operators.pricing.budget import update_incumbent
from pm_scheduling.operators.pricing.candidates import has_idle_machine, taking_out
from pm_scheduling.operators.pricing.cheapest import Place, cheapest_place, nowhere
from pm_scheduling.operators.pricing.placing import check_room, price_taking_out, put_in, take_out, unload_overfull
from pm_scheduling.operators.pricing.runs import apply_runs, price_runs, settled
from pm_scheduling.operators.pricing.shifts import Run, run_at
from pm_scheduling.operators.pricing.walking import NO_PENALTIES, walk
from pm_scheduling.operators.toolkit.arguments import checked_batch, checked_job, helper, index, slot_of_placed
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, linked
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import ABSENT, NEW, Plan
from pm_scheduling.problems.state.timing import objective_of


@kernel
def _remove(plan: Plan, job: int, commit: bool) -> float:
    run = run_at(plan, slot_of_placed(plan, job), 1)
    if commit:
        if plan.status[0].unplaced == 0:
            plan.status[0].whole_value = objective_of(plan)
        take_out(plan, run)
        return 0.0
    charge(plan, 1)
    if plan.terms[0].general:
        taking_out(plan, run)
        return settled(plan, walk(plan, NO_PENALTIES, np.inf))
    return settled(plan, price_taking_out(plan, run))


@kernel
def _list_unplaced(plan: Plan, jobs: NDArray[np.int64]) -> None:
    count = 0
    for job in range(1, len(plan.jobs)):
        if plan.slot_of[job] == 0 and count < len(jobs):
            jobs[count], count = job, count + 1


@inlined
def _target(plan: Plan, batch: int, position: int, opened: int) -> Run:
    return run_at(plan, plan.batches[batch].first + position, 0) if opened == ABSENT else vacancy(plan, batch)


@linked
def _best_place(plan: Plan, job: int, excluded: int, opening: bool) -> Place:
    slot = as_int(plan.slot_of[checked_job(plan, job)])
    if slot == 0:
        return cheapest_place(plan, job, excluded, opening)
    best, n_batches = nowhere(), plan.status[0].n_batches
    for type_ in range(-1, len(plan.types) - 2 if opening else 0):
        opened = ABSENT if type_ < 0 else type_
        for b in range(type_ >= 0, n_batches + (type_ >= 0)):
            gaps = 1 if type_ >= 0 else 0 if b == excluded else plan.batches[b].stop - plan.batches[b].first + 1
            for position in range(gaps):
                target = _target(plan, b, position, opened)
                change = price_runs(plan, run_at(plan, slot, 1), target, opened, False, best.change)
                if change < best.change:
                    best = Place(change, 0.0, b, position, opened)
    if opening and has_idle_machine(plan):
        change = price_runs(plan, run_at(plan, slot, 1), vacancy(plan, n_batches), NEW, False, best.change)
        best = Place(change, 0.0, n_batches, 0, NEW) if change < best.change else best
    return best


@kernel
def _best_insertion(plan: Plan, job: int, excluding: int) -> tuple[float, int, int]:
    best = _best_place(plan, job, excluding if excluding == -1 else checked_batch(plan, excluding), False)
    return settled(plan, best.change), best.batch, best.position


@inlined
def _put_in(plan: Plan, job: int, place: Place) -> None:
    if place.batch < 0:
        raise ValueError("the plan has too many emptied batches to open another; they go once every job is placed")
    put_in(plan, job, place.batch, place.position, place.opened)
    plan.status[0].forced |= plan.status[0].spending > plan.terms[0].budget


@linked
def _insert_best(plan: Plan, job: int) -> float:
    before, slot = objective_of(plan), as_int(plan.slot_of[checked_job(plan, job)])
    best = _best_place(plan, job, -1, True)
    if best.opened != ABSENT:
        check_room(plan)
    if slot != 0:
        if best.batch >= 0:
            target = _target(plan, best.batch, best.position, best.opened)
            apply_runs(plan, run_at(plan, slot, 1), target, best.opened, False)
        return settled(plan, objective_of(plan) - before)
    _put_in(plan, job, best)
    if plan.status[0].unplaced == 0:
        unload_overfull(plan)
        for other in range(1, len(plan.jobs) if plan.status[0].unplaced else 0):
            if plan.slot_of[other] == 0:
                _put_in(plan, other, cheapest_place(plan, other, -1, True))
    return settled(plan, update_incumbent(plan) - before)


@helper
def price_remove(plan: Plan, job: int) -> float:
    """The change in the objective if `remove` took this job out."""
    return _remove(plan, index(job), False)


@helper
def remove(plan: Plan, job: int) -> None:
    """Take a job out. A batch that this empties keeps its period until every job is placed again."""
    _remove(plan, index(job), True)


@helper
def is_placed(plan: Plan, job: int) -> bool:
    """Whether a job is in the schedule."""
    return bool(plan.slot_of[checked_job(plan, job)] != 0)


@helper
def unplaced(plan: Plan) -> NDArray[np.int64]:
    """The jobs that are out, by number, as a new array."""
    jobs = np.zeros(plan.status[0]["unplaced"], np.int64)
    _list_unplaced(plan, jobs)
    return jobs


@helper
def best_insertion(plan: Plan, job: int, excluding: int = -1) -> tuple[float, int, int]:
    """The least `price_insert` for a job, with its batch and position; (inf, -1, -1) if no batch has room.

    Among equal prices an unplaced job gets the place that adds least load. `excluding` is a batch to leave out.
    Each place counts as one evaluation.
    """
    return _best_insertion(plan, index(job), index(excluding))


@helper
def insert_best(plan: Plan, job: int) -> float:
    """Put a job in its best place, a new batch if that is best, and return the change in the objective.

    A removal can overfill a batch, if the setup that it leaves is longer than all that went. So on placing the
    last unplaced job, this also finds new places for jobs that overflow: the plan then always fits its periods.
    If it can only do so by going over the maintenance budget, the search does not go on from it.
    """
    return _insert_best(plan, index(job))
