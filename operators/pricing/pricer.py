"""The one pricer of proposals.

It runs each edited batch piece by piece. A piece is skipped if nothing has moved, shifted if the rules allow, and
otherwise stepped through. Then it follows the later batches for as long as they start otherwise than today.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.delays import delay_floor, shift_cost
from pm_scheduling.operators.pricing.fines import Fines, fine_for, spending_fine
from pm_scheduling.problems.jit.compiling import inlined, linked, subroutine
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT
from pm_scheduling.problems.state.rules import (
    closing_cost,
    delay_never_pays,
    delayed,
    have_same_future,
    load_of,
    load_so_far,
    maintenance_of,
    open_batch,
    shifted,
    step,
    step_cost,
    time_of,
)
from pm_scheduling.problems.state.state import State, state_in
from pm_scheduling.problems.state.timing import completion_at, state_before
from pm_scheduling.problems.state.values import sets_a_maximum

_WORK_PER_BATCH = 2
_JOBS_PER_WORK = 4
_SAME_LOAD = 1 + 1e-12


class Run(NamedTuple):
    """A new batch as far as it has been run."""

    state: State
    cost: float
    worst: float  # lateness


@linked
def price(plan: Plan, fines: Fines, limit: float) -> float:
    """Return the price of the proposal if it is below `limit`, and otherwise a lower bound that is not."""
    change = _walk(plan, fines, limit, _may_bound_delays(plan))
    if plan.tally.is_bound and change < limit:
        change = _walk(plan, fines, limit, False)
    return change


@inlined
def _shifts_are_exact(plan: Plan) -> bool:
    return plan.terms.rigid_runs and plan.terms.convex_costs


@inlined
def _may_bound_delays(plan: Plan) -> bool:
    """Say whether `delay_floor` holds for batches that only start at another time."""
    terms = plan.terms
    if terms.has_maximum or not terms.only_delays:
        return False
    if not terms.independent_batches:
        return _shifts_are_exact(plan)
    return terms.timeless_loads or plan.status.overfull == 0  # or a delay might save a fine


@subroutine
def _walk(plan: Plan, fines: Fines, limit: float, may_bound: bool) -> float:
    """Return the proposal's price. It is only a lower bound if `plan.tally.is_bound`, or if it is not below `limit`."""
    tally = plan.tally
    tally.number += 1
    tally.cost = tally.spending = tally.edited_cost = tally.makespan = tally.max_tardiness = 0.0
    tally.moves_a_maximum = tally.is_bound = False
    tally.fits = True
    n_edits = plan.proposal.n_edits
    state = state_before(plan, plan.edits[0].batch if n_edits > 0 else 0)
    for e in range(n_edits):
        edit = plan.edits[e]
        if edit.replaces:
            _deduct(plan, fines, edit.batch)
        if edit.type != ABSENT:
            opening = open_batch(plan, state, edit.machine, edit.type)
            run = _run_batch(plan, fines, opening, edit.first_piece, edit.stop_piece, edit.batch, 0.0)
            if edit.n_jobs > 1 or plan.terms.rigid_runs:  # the paper's compound moves make no exception for a lone job
                tally.edited_cost += run.cost
            state = run.state
        first = edit.batch + edit.replaces
        is_last = e + 1 == n_edits
        stop = plan.status.n_batches if is_last else plan.edits[e + 1].batch
        if tally.fits and first < stop:
            if _starts_as_today(plan, state, first):
                state = state_before(plan, stop)
            else:
                state = _carry(plan, fines, state, first, stop, limit if is_last else np.inf, may_bound)
        if not tally.fits:
            return np.inf
    change = tally.cost + spending_fine(plan, fines, tally.spending)
    return change + _change_of_maxima(plan) if plan.terms.has_maximum else change


@inlined
def _starts_as_today(plan: Plan, state: State, b: int) -> bool:
    """Say whether an untouched batch that follows this state begins just as it does today."""
    batch = plan.batches[b]
    return have_same_future(
        plan, open_batch(plan, state, batch.machine, batch.type), state_in(plan.slots[batch.first - 1])
    )


@subroutine
def _carry(plan: Plan, fines: Fines, state: State, b: int, stop: int, limit: float, may_bound: bool) -> State:
    """Follow the untouched batches from b to just before `stop`, and return the state after the last.

    With a finite `limit` nothing comes after them, and the walk may end as soon as the price cannot be below it.
    """
    tally = plan.tally
    while b < stop and tally.fits:
        if _starts_as_today(plan, state, b):
            return state_before(plan, stop)
        batch = plan.batches[b]
        opening = open_batch(plan, state, batch.machine, batch.type)
        delay = opening.start - batch.start
        is_only_delayed = have_same_future(plan, delayed(opening, -opening.start), _from_zero(plan, b))
        if is_only_delayed and may_bound:
            end = min(stop, plan.first_batch[batch.machine + 1])
            tally.cost += delay_floor(plan, b, end, delay)
            tally.is_bound |= not (_shifts_are_exact(plan) and plan.terms.independent_batches)
            state = delayed(state_before(plan, end), delay)
            b = end
        elif is_only_delayed and plan.terms.allows_empty and plan.terms.independent_batches and batch.next_used > b:
            b = min(stop, batch.next_used)
            state = delayed(state_before(plan, b), delay)
        elif is_only_delayed and delay > 0 and _is_beyond(plan, fines, limit):
            break
        else:
            _deduct(plan, fines, b)
            spare = plan.proposal.n_pieces
            plan.pieces[spare].first = batch.first
            plan.pieces[spare].stop = batch.stop
            state = _run_batch(plan, fines, opening, spare, spare + 1, b, batch.load * _SAME_LOAD).state
            b += 1
    return state


@inlined
def _from_zero(plan: Plan, b: int) -> State:
    """Return the state in which a batch begins today, but at time 0."""
    opening = state_in(plan.slots[plan.batches[b].first - 1])
    return delayed(opening, -opening.start)


@inlined
def _is_beyond(plan: Plan, fines: Fines, limit: float) -> bool:
    """Say whether the price so far has reached the limit, and a delay of all that follows cannot lower it."""
    if limit == np.inf or plan.terms.has_maximum:
        return False
    if not delay_never_pays(plan) or not (fines.must_fit or plan.terms.timeless_loads):
        return False
    return plan.tally.cost + spending_fine(plan, fines, plan.tally.spending) >= limit


@inlined
def _deduct(plan: Plan, fines: Fines, b: int) -> None:
    """Take what a batch adds today out of the tally."""
    batch = plan.batches[b]
    maintenance = plan.types[batch.row, batch.type]
    tally = plan.tally
    tally.cost -= batch.cost + maintenance.weighted_cost + fine_for(fines, batch, batch.load, batch.capacity)
    tally.spending -= maintenance.cost
    tally.moves_a_maximum |= sets_a_maximum(plan, batch)
    batch.priced_in = tally.number


@inlined
def _run_batch(plan: Plan, fines: Fines, opening: State, first: int, stop: int, b: int, bearable: float) -> Run:
    """Run a batch made of these entries of `plan.pieces`, and add it to the tally.

    b: the batch that it replaces or comes before.
    bearable: a load that counts as fitting, since an untouched batch has it already.
    """
    maintenance = maintenance_of(plan, opening.machine, opening.type)
    most_load = max(maintenance.capacity, bearable) if fines.must_fit else np.inf
    run = Run(opening, 0.0, -np.inf)
    for k in range(first, stop):
        run = _run_piece(plan, run, plan.pieces[k].first, plan.pieces[k].stop, most_load)
    state = run.state
    load = load_of(plan, state)
    tally = plan.tally
    tally.fits = load <= most_load
    fine = fine_for(fines, plan.batches[b], load, maintenance.capacity)
    cost = run.cost + closing_cost(plan, state)
    tally.cost += cost + maintenance.weighted_cost + fine
    tally.spending += maintenance.cost
    if plan.terms.has_maximum and state.family != 0:
        tally.makespan = max(tally.makespan, time_of(state))
        tally.max_tardiness = max(tally.max_tardiness, run.worst)
    plan.budget.work += _WORK_PER_BATCH + state.position // _JOBS_PER_WORK
    return Run(state, cost, run.worst)


@inlined
def _run_piece(plan: Plan, run: Run, first: int, stop: int, most_load: float) -> Run:
    """Run the jobs in these slots next. It ends early once the batch has more than `most_load`."""
    for s in range(first, stop):
        if have_same_future(plan, run.state, state_in(plan.slots[s - 1])):
            return _skip(plan, run, s, stop)
        slot = plan.slots[s]
        state = step(plan, run.state, slot.job)
        if load_so_far(plan, state) > most_load:  # and the user's cost is not asked about a time that no schedule has
            return Run(state, run.cost, run.worst)
        cost = run.cost + step_cost(plan, run.state, slot.job, state)
        run = Run(state, cost, max(run.worst, time_of(state) - plan.jobs[slot.job].due))
        if (
            s + 1 < stop
            and _shifts_are_exact(plan)
            and (plan.terms.identical_machines or slot.machine == state.machine)
        ):
            return _shift(plan, run, s, stop)
    return run


@inlined
def _skip(plan: Plan, run: Run, first: int, stop: int) -> Run:
    """Add the jobs in these slots, which run just as they do today."""
    tail = plan.slots[stop - 1]
    cost = run.cost + (tail.cost - plan.slots[first - 1].cost)
    return Run(state_in(tail), cost, max(run.worst, _worst_lateness(plan, first, stop)))


@inlined
def _shift(plan: Plan, run: Run, s: int, stop: int) -> Run:
    """Add the jobs after slot s up to just before `stop`, which keep their distance from the job of slot s."""
    head = plan.slots[s]
    tail = plan.slots[stop - 1]
    delay = time_of(run.state) - completion_at(plan, s)
    cost = run.cost + (tail.cost - head.cost) + shift_cost(plan, s + 1, stop, delay)
    worst = max(run.worst, _worst_lateness(plan, s + 1, stop) + delay)
    return Run(shifted(run.state, state_in(head), state_in(tail)), cost, worst)


@inlined
def _worst_lateness(plan: Plan, first: int, stop: int) -> float:
    """Return the largest lateness in these slots today, if the objective needs it."""
    worst = -np.inf
    if plan.terms.max_tardiness > 0:
        for s in range(first, stop):
            worst = max(worst, completion_at(plan, s) - plan.jobs[plan.slots[s].job].due)
    return worst


@subroutine
def _change_of_maxima(plan: Plan) -> float:
    """Return what the proposal does to the makespan and the largest tardiness, with their weights."""
    tally = plan.tally
    status = plan.status
    makespan = tally.makespan
    max_tardiness = tally.max_tardiness
    if tally.moves_a_maximum:
        for b in range(status.n_batches):
            batch = plan.batches[b]
            if batch.priced_in != tally.number:
                makespan = max(makespan, batch.last_completion)
                max_tardiness = max(max_tardiness, batch.worst)
        plan.budget.work += status.n_batches // 8
    else:
        makespan = max(makespan, status.makespan)
        max_tardiness = max(max_tardiness, status.max_tardiness)
    terms = plan.terms
    return terms.makespan * (makespan - status.makespan) + terms.max_tardiness * (max_tardiness - status.max_tardiness)


@inlined
def settled(plan: Plan, change: float) -> float:
    """Return a price, or 0 if it is mere rounding. So `price < 0` cannot send a descent in circles."""
    return 0.0 if abs(change) <= plan.status.noise else change
