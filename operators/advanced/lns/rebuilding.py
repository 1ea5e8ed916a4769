"""The loop of `RuinAndRecreate`: take jobs out, put them back, accept or undo, and adjust the penalties."""

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.advanced.lns.ruining import Removed, ruin
from pm_scheduling.operators.advanced.lns.straightening import straighten
from pm_scheduling.operators.pricing.cheapest import (
    Place,
    best_at_end,
    best_in_batch,
    gap_of,
    is_somewhere,
    may_be_best_in,
    nowhere,
)
from pm_scheduling.operators.pricing.fines import PENALTY, Fines, overload_fine
from pm_scheduling.operators.pricing.placing import put_in
from pm_scheduling.operators.pricing.proposals import size_of
from pm_scheduling.operators.pricing.randomness import random_exponential, random_unit
from pm_scheduling.operators.pricing.restructuring import machines_to_try
from pm_scheduling.operators.pricing.tidying import drop_needless_empty
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, subroutine
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.incumbent import report_if_best
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.rules import convex_cost
from pm_scheduling.problems.state.timing import store
from pm_scheduling.problems.state.trials import go_back, open_trial
from pm_scheduling.problems.state.values import recount, running_objective

ROUND = 64  # iterations between changes of the temperature and the penalties
_MOST_PENALTY = 1e5  # over the least
_TINY = 1e-300

STATE = record_type(
    rounds_left="i8",
    steps_left="i8",  # of this round
    temperature="f8",
    cooling="f8",
    overfull="f8",  # how many batches the penalties aim to leave overfull
    tightening="f8",
    least_penalty="f8",  # each batch adds its own `fine` to this
    steepness="f8",  # of the penalty: doubles it at an overload of 1 / steepness
    leeway="f8",  # overload that straightening may well remove, so that a place is not ruled out for it
    load_price="f8",
    end_price="f8",  # the part of that which is a real cost
    most="i8",  # jobs taken out
    restructuring="f8",  # share of the iterations
    record="f8",  # the least objective of a feasible schedule
)


@inlined
def _fines(state: Record, leeway: float) -> Fines:
    return Fines(False, state.load_price, state.least_penalty, state.steepness, leeway, PENALTY)


@subroutine
def _energy(plan: Plan, state: Record) -> float:
    energy = running_objective(plan) + state.load_price * plan.status.load
    for b in range(plan.status.n_batches if plan.status.overfull > 0 else 0):
        batch = plan.batches[b]
        if batch.load > batch.capacity:
            energy += overload_fine(_fines(state, 0.0), batch, batch.load - batch.capacity)
    return energy


@inlined
def _sort(plan: Plan, removed: Removed) -> None:
    """Sort the removed jobs by a rule that is drawn."""
    rule = random_unit(plan)
    for i in range(plan.status.unplaced):
        job = removed.jobs[i]
        data = plan.jobs[job]
        if rule <= TUNED.longest_first:
            key = -data.processing
        elif rule <= TUNED.due_first:
            key = data.due
        elif rule <= TUNED.heaviest_first:
            key = data.processing / (data.weight + data.rate + _TINY)
        else:
            key = random_unit(plan)
        while i > 0 and removed.keys[i - 1] > key:
            removed.jobs[i] = removed.jobs[i - 1]
            removed.keys[i] = removed.keys[i - 1]
            i -= 1
        removed.jobs[i] = job
        removed.keys[i] = key


@inlined
def _better_in(plan: Plan, job: int, b: int, fines: Fines, best: Place) -> Place:
    plan.budget.work += 1
    if not may_be_best_in(plan, job, b, fines, best.change):
        return best
    charge(plan, size_of(plan, b) + 1)
    return best_in_batch(plan, job, b, fines, TUNED.skip, best)


@inlined
def _cheapest_place(plan: Plan, state: Record, job: int, limit: float) -> Place:
    """Return the job's cheapest place below the limit, if there is one."""
    fines = _fines(state, state.leeway)
    best = nowhere(limit)
    # The batches that have just been opened up go first, since their prices rule out most others.
    for k in range(plan.trial.n_saved):
        best = _better_in(plan, job, plan.saved[k], fines, best)
    own_load = state.load_price * plan.jobs[job].processing
    for machine in range(machines_to_try(plan)):
        is_too_late = False
        for b in range(plan.first_batch[machine], plan.first_batch[machine + 1]):
            least = own_load + convex_cost(plan.jobs[job], plan.batches[b].start)
            is_too_late = least > best.change + state.temperature
            if is_too_late:
                break
            if plan.saved_in[b] != plan.trial.number:
                best = _better_in(plan, job, b, fines, best)
        if not is_too_late:
            best = best_at_end(plan, job, machine, fines, False, best)
    return best


@inlined
def _recreate(plan: Plan, state: Record, removed: Removed, before: float) -> bool:
    """Put each job in its cheapest place, and say whether the energy has risen by less than a random allowance.

    It gives up as soon as that is out of reach.
    """
    count = plan.status.unplaced
    ceiling = before + state.temperature * random_exponential(plan)
    slack = TUNED.near_miss * state.temperature if state.leeway > 0 else 0.0
    load_to_come = 0.0
    for i in range(count):
        load_to_come += plan.jobs[removed.jobs[i]].processing
    for i in range(count):
        job = as_int(removed.jobs[i])
        load_to_come -= plan.jobs[job].processing
        limit = ceiling + slack - _energy(plan, state) - state.load_price * load_to_come
        place = _cheapest_place(plan, state, job, limit)
        if not is_somewhere(place):
            return False
        put_in(plan, job, gap_of(plan, place), place.opening, False)
        batch = plan.batches[place.batch]
        if state.leeway > 0 and batch.load > batch.capacity:
            straighten(plan, place.batch, _fines(state, 0.0))
    if slack > 0 and abs(_energy(plan, state) - before) > plan.status.noise:
        for k in range(min(plan.trial.n_saved, count)):
            straighten(plan, plan.saved[k], _fines(state, 0.0))
    if plan.status.empty > 0:
        drop_needless_empty(plan)
    return _energy(plan, state) <= ceiling


@inlined
def _adjust_penalties(plan: Plan, state: Record) -> None:
    """Each batch has its own penalty, since time is worth more in some than in others."""
    n_batches = plan.status.n_batches
    aim = min(state.overfull / n_batches, 0.5)
    shared_pressure = TUNED.sharing * plan.status.overfull / n_batches
    for b in range(n_batches):
        batch = plan.batches[b]
        pressure = shared_pressure + (1 - TUNED.sharing) * (batch.load > batch.capacity)
        penalty = (state.least_penalty + batch.fine) * (1 + TUNED.adaptation * (pressure - aim))
        batch.fine = min(max(penalty - state.least_penalty, 0.0), _MOST_PENALTY * state.least_penalty)


@inlined
def keep_trial(plan: Plan, state: Record, end_price: float, best: Ints) -> None:
    """End the trial, and write the schedule to `best` if it is feasible and beats the state's record."""
    plan.trial.is_open = False
    value = running_objective(plan) + end_price * plan.status.load
    if plan.status.overfull == 0 and value < state.record - plan.status.noise:
        state.record = value
        store(plan, best)
        report_if_best(plan)


@kernel
def rebuild(plan: Plan, states: Records, neighbours: Ints, removed: Removed, best: Ints) -> bool:
    """Ruin and recreate, and keep the best feasible schedule in `best`. Return False if it had to pause."""
    state = states[0]
    while state.rounds_left > 0 and state.record > 0:
        if spent(plan):
            return False
        if state.steps_left == 0:
            state.rounds_left -= 1
            state.steps_left = ROUND
            state.temperature *= state.cooling
            state.overfull *= state.tightening
            recount(plan)  # so that rounding cannot build up
            _adjust_penalties(plan, state)
        state.steps_left -= 1
        charge(plan, 1)
        before = _energy(plan, state)
        open_trial(plan)
        ruin(plan, state, neighbours, removed)
        _sort(plan, removed)
        if _recreate(plan, state, removed, before):
            keep_trial(plan, state, state.end_price, best)
        else:
            go_back(plan)
    state.rounds_left = 0
    return True
