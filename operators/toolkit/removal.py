"""Partial schedules: taking jobs out, and finding the best place to put them back."""

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.pricing.cheapest import Place, cheapest_place, gap_of, is_somewhere, nowhere
from pm_scheduling.operators.pricing.committing import NO_ROOM
from pm_scheduling.operators.pricing.fines import NO_FINES
from pm_scheduling.operators.pricing.placing import (
    completes_untidily,
    force_in,
    propose_removal,
    put_in,
    take_out,
    unload_overfull,
)
from pm_scheduling.operators.pricing.pricer import price, settled
from pm_scheduling.operators.pricing.proposals import gap_before, one_job, size_of
from pm_scheduling.operators.pricing.restructuring import has_room_for_batch, machines_to_try
from pm_scheduling.operators.pricing.trades import (
    NO_OPENING,
    Opening,
    idle_machine,
    make_move,
    opening_before,
    price_move,
)
from pm_scheduling.operators.toolkit.arguments import checked_batch, checked_job, slot_of_placed
from pm_scheduling.operators.toolkit.helpers import helper, move_helper, plain_helper
from pm_scheduling.operators.toolkit.moves import make_opening, price_opening
from pm_scheduling.problems.jit.compiling import inlined, inlined_kernel, linked
from pm_scheduling.problems.state.effort import charge
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT
from pm_scheduling.problems.state.rules import can_take, type_count
from pm_scheduling.problems.state.values import count_unplaced, running_objective, violation_of


@move_helper
def price_remove(plan: Plan, job: int) -> float:
    """Return the change in the objective if `remove` took this job out."""
    propose_removal(plan, one_job(slot_of_placed(plan, job)))
    charge(plan, 1)
    return settled(plan, price(plan, NO_FINES, np.inf))


@move_helper
def remove(plan: Plan, job: int) -> None:
    """Take a job out. A batch that this empties keeps its period until every job is placed again."""
    take_out(plan, one_job(slot_of_placed(plan, job)))


@helper
def is_placed(plan: Plan, job: int) -> bool:
    """Say whether a job is in the schedule."""
    return plan.slot_of[checked_job(plan, job)] != 0


@inlined_kernel
def _list_unplaced(plan: Plan, jobs: NDArray[np.int64]) -> None:
    count = 0
    for job in range(1, len(plan.jobs)):
        if plan.slot_of[job] == 0 and count < len(jobs):
            jobs[count] = job
            count += 1


@plain_helper
def unplaced(plan: Plan) -> NDArray[np.int64]:
    """Return the jobs that are out, by number, as a new array."""
    jobs = np.empty(count_unplaced(plan), np.int64)
    _list_unplaced(plan, jobs)
    return jobs


@linked
def _best_gap_for_placed(plan: Plan, job: int, excluded: int) -> Place:
    best = nowhere(np.inf)
    for b in range(plan.status.n_batches):
        for position in range(size_of(plan, b) + 1 if b != excluded else 0):
            gap = gap_before(plan.batches[b].first + position)
            change = price_move(plan, one_job(plan.slot_of[job]), gap, False, best.change)
            if change < best.change:
                best = Place(change, 0.0, b, position, NO_OPENING)
    return best


@inlined
def _better_opening(plan: Plan, job: int, opening: Opening, best: Place) -> Place:
    change = price_opening(plan, job, opening, False, best.change)
    return Place(change, 0.0, opening.before, 0, opening) if change < best.change else best


@linked
def _move_to_best(plan: Plan, job: int) -> None:
    """Move a placed job to its best gap or new batch."""
    best = _best_gap_for_placed(plan, job, -1)
    if has_room_for_batch(plan):
        for type_ in range(type_count(plan)):
            for before in range(1, plan.status.n_batches + 1):
                best = _better_opening(plan, job, opening_before(plan, before, type_), best)
        for machine in range(machines_to_try(plan)):
            if plan.first_batch[machine] == plan.first_batch[machine + 1]:
                best = _better_opening(plan, job, idle_machine(plan, machine), best)
    if best.opening.type != ABSENT:
        make_opening(plan, job, best.opening, False)
    elif is_somewhere(best):
        make_move(plan, one_job(plan.slot_of[job]), gap_before(gap_of(plan, best)), False)


@move_helper
def best_insertion(plan: Plan, job: int, excluding: int = -1) -> tuple[float, int, int]:
    """Return the least `price_insert` for a job, with its batch and position, or (inf, -1, -1) if no batch has room.

    Among equal prices an unplaced job gets the place that adds least load. `excluding` is a batch to leave out.
    Each place counts as one evaluation.
    """
    if excluding != -1:
        checked_batch(plan, excluding)
    if plan.slot_of[checked_job(plan, job)] == 0:
        best = cheapest_place(plan, job, excluding, False)
    else:
        best = _best_gap_for_placed(plan, job, excluding)
    return settled(plan, best.change), best.batch, best.position


@linked
def _put_in_best(plan: Plan, job: int) -> None:
    best = cheapest_place(plan, job, -1, True)
    if is_somewhere(best):
        put_in(plan, job, gap_of(plan, best), best.opening, completes_untidily(plan))
        plan.status.forced |= violation_of(plan) > 0
    elif plan.terms.jobs_fit_alone or not has_room_for_batch(plan):
        raise ValueError(NO_ROOM)
    else:
        machine = 0
        while not can_take(plan, machine, job):
            machine += 1
        force_in(plan, job, machine)


@linked
def _mend_overfull(plan: Plan) -> None:
    unload_overfull(plan)
    for job in range(1, len(plan.jobs)):
        if plan.slot_of[job] == 0:
            _put_in_best(plan, job)


@move_helper
def insert_best(plan: Plan, job: int) -> float:
    """Put a job in its best place, a new batch if that is best, and return the change in the objective.

    A removal can overfill a batch, if the setup that it leaves is longer than all that went. So on placing the
    last unplaced job, this also finds new places for jobs that overflow: the plan then always fits its periods.
    If it can only do so by going over the maintenance budget, or if a duration has outgrown every period, the search
    does not go on from the result.
    """
    before = running_objective(plan)
    if plan.slot_of[checked_job(plan, job)] != 0:
        _move_to_best(plan, job)
    else:
        _put_in_best(plan, job)
        if plan.status.unplaced == 0 and plan.status.overfull > 0:
            _mend_overfull(plan)
    return settled(plan, running_objective(plan) - before)
