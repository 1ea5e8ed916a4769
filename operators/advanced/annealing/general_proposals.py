"""The moves of `Anneal` that only the wider model has, and how any move is judged there."""

from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.pricing.between import vacancy
from pm_scheduling.operators.pricing.budget import chance, random_below, random_nearby
from pm_scheduling.operators.pricing.candidates import (
    adding_empty,
    count_empty,
    dropping_empty,
    ends_machine,
    exchanging_tails,
    has_idle_machine,
    joining,
    moving_batch,
    retyping,
    splitting_batch,
    trading,
)
from pm_scheduling.operators.pricing.pieces import add, begin, commit, drop, keep, keep_rest
from pm_scheduling.operators.pricing.shifts import Run
from pm_scheduling.operators.pricing.walking import Penalties, walk
from pm_scheduling.problems.jit.compiling import as_int, deferred, inlined
from pm_scheduling.problems.state.plan import ABSENT, NEW, Plan, Record, most_batches
from pm_scheduling.problems.state.rules import batch_end, batch_load, batch_start, run_job, setup_between
from pm_scheduling.problems.state.timing import completion_at, end_of, marker, objective_of

_RETYPE, _SPLIT, _MERGE, _MOVE_BATCH, _ADD_EMPTY, _DROP_EMPTY, _TAILS, _NEW_MACHINE, _LEAVE = range(9)


@deferred
def _make_if_cheap(plan: Plan, penalties: Penalties, allowance: float) -> tuple[bool, float, float, int]:
    """Whether the candidate was made, and then the objective, the work and the number of overfull batches."""
    if not walk(plan, penalties, allowance) < allowance:
        return False, 0.0, 0.0, 0
    commit(plan)
    work, overfull = 0.0, 0
    for batch in plan.batches[: plan.status[0].n_batches]:
        work += plan.slots[batch.stop].begin
        overfull += batch.load > plan.types[batch.type].capacity
    return True, objective_of(plan), work, overfull


@inlined
def judge(plan: Plan, state: Record, allowance: float) -> bool:
    """The candidate that has just been written."""
    penalties = Penalties(state.load_price, state.penalty, state.steepness, state.overspending)
    made, value, work, overfull = _make_if_cheap(plan, penalties, allowance)
    if made:
        if work > state.load:
            state.rise += TUNED.forgetting * (work - state.load - state.rise)
        state.value, state.load, state.overfull = value, work, overfull
    return made


@inlined
def _same_machine(plan: Plan, a: int, b: int) -> bool:
    a, b = min(a, b), max(a, b)
    while a < b and not ends_machine(plan, a):
        a += 1
    return a == b


@deferred
def gap_at_same_time(plan: Plan, slot: int) -> int:
    """On a random machine, about where that is when this slot's job ends."""
    b, machine, time = 0, random_below(plan, plan.status[0].machines), completion_at(plan, slot)
    while machine > 0:
        b += 1
        machine -= plan.batches[b].type == NEW
    while not ends_machine(plan, b) and plan.batches[b + 1].start < time:
        b += 1
    batch = plan.batches[b]
    low, high = batch.first, batch.stop
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if completion_at(plan, middle) < time else (low, middle)
    stray = (2 * random_below(plan, 2) - 1) * random_nearby(plan, TUNED.stray)
    return min(max(low + stray, batch.first), batch.stop)


@deferred
def _refilling(plan: Plan, b: int, type_: int, replaced: int, end: int) -> bool:
    """A period of this type takes the place of `replaced` from batch b on, and the machine's later jobs fill them anew.

    Another type moves all later periods. With release dates their jobs cannot follow, so the cuts must move instead.
    """
    first, stop = plan.batches[b].first - 1, plan.batches[end - 1].stop
    following, room = b + replaced, most_batches(plan) - plan.status[0].n_batches + end - b
    begin(plan)
    keep(plan, 1, first)
    drop(plan, first, stop)
    start, age, waited, position, last = batch_start(plan, type_, end_of(plan, b - 1)), 0.0, 0.0, 0, 0
    for s in range(first + 1, stop):
        job = as_int(plan.slots[s].job)
        while job:
            aged, waits = run_job(plan, job, position, start, age + setup_between(plan, last, job), waited)
            fits = batch_load(plan, aged + setup_between(plan, job, 0), waits) <= plan.types[type_].capacity
            if position == 0:
                if room == 0 or not (fits or plan.terms[0].allows_empty):
                    return False
                add(plan, marker(type_))
                room -= 1
            if fits:
                add(plan, job)
                age, waited, position, last = aged, waits, position + 1, job
                break
            finish = batch_end(plan, type_, start, age + setup_between(plan, last, 0), waited)
            type_ = plan.batches[following].type if following < end else random_below(plan, len(plan.types) - 2)
            start, age, waited, position, last = batch_start(plan, type_, finish), 0.0, 0.0, 0, 0
            following += 1
    keep_rest(plan, stop)
    plan.budget[0].work += stop - first
    return True


@deferred
def draw_candidate(plan: Plan, i: int, j: int) -> bool:
    """Write a random one around the job in slot i and the gap before slot j. False if the draw does not apply."""
    a, b, n_types = as_int(plan.slots[i].batch), as_int(plan.slots[j - 1].batch), len(plan.types) - 2
    terms, batch, n_batches = plan.terms[0], plan.batches[a], plan.status[0].n_batches
    if n_types and plan.batches[b].type != NEW and chance(plan, TUNED.refilling):
        end = b + 1
        while not ends_machine(plan, end - 1):
            end += 1
        return _refilling(plan, b, random_below(plan, n_types), random_below(plan, 3), end)
    move = random_below(plan, _LEAVE + 1) if n_types else _TAILS + random_below(plan, 3)
    type_, has_room = random_below(plan, n_types), n_batches < most_batches(plan)
    if move == _RETYPE and plan.batches[b].type not in (NEW, type_):
        retyping(plan, b, type_)
    elif move == _SPLIT and i > batch.first and has_room:
        splitting_batch(plan, i, type_)
    elif move == _MERGE and not ends_machine(plan, a):
        joining(plan, a)
    elif move == _MOVE_BATCH and b + 1 != a != b:
        moving_batch(plan, a, b + 1)
    elif move == _ADD_EMPTY and has_room and terms.allows_empty and count_empty(plan) < terms.most_empty:
        adding_empty(plan, b, type_)
    elif move == _DROP_EMPTY and terms.allows_empty:
        while b > 0 and plan.batches[b].first < plan.batches[b].stop:
            b -= 1
        if plan.batches[b].first < plan.batches[b].stop:
            return False
        dropping_empty(plan, b)
    elif move == _NEW_MACHINE and has_room and has_idle_machine(plan):
        stop = batch.stop if chance(plan, 0.5) else i + 1
        empties = i == batch.first and stop == batch.stop
        trading(plan, Run(a, i, stop), vacancy(plan, n_batches), ABSENT if empties else batch.type, NEW)
    elif move == _LEAVE and a != b and batch.stop - batch.first == 1:
        stays = terms.allows_empty and chance(plan, 0.5)
        trading(plan, Run(a, i, i + 1), Run(b, j, j), batch.type if stays else ABSENT, plan.batches[b].type)
    elif move >= _TAILS and not _same_machine(plan, a, b):
        exchanging_tails(plan, min(i, j), max(i, j))
    else:
        return False
    return True
