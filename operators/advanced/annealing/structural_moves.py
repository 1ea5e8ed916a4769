"""The moves of `Anneal` on whole batches and machines. They matter where a block cannot simply go anywhere."""

from pm_scheduling.operators.advanced.annealing.parameters import TUNED
from pm_scheduling.operators.pricing.cheapest import added_load_at
from pm_scheduling.operators.pricing.proposals import (
    Piece,
    add,
    begin,
    drop,
    gap_before,
    one_job,
    put_before,
    size_of,
)
from pm_scheduling.operators.pricing.randomness import chance, random_below, random_nearby, random_sign
from pm_scheduling.operators.pricing.restructuring import (
    has_room_for_batch,
    machines_to_try,
    may_add_empty,
    propose_batch_move,
    propose_dropping,
    propose_empty_batch,
    propose_merger,
    propose_retyping,
    propose_split,
    propose_tail_swap,
)
from pm_scheduling.operators.pricing.trades import (
    empties_batch,
    idle_machine,
    propose_opening,
    propose_trade,
    tidy_after_leaving,
)
from pm_scheduling.problems.jit.compiling import as_int, inlined, linked
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, NEW
from pm_scheduling.problems.state.rules import can_close, close, step, type_count
from pm_scheduling.problems.state.timing import completion_at, state_before
from pm_scheduling.problems.state.values import ends_machine

_RETYPE, _SPLIT, _MERGE, _MOVE_BATCH, _ADD_EMPTY, _DROP_EMPTY, _TAILS, _NEW_MACHINE, _LEAVE, _N_MOVES = range(10)
_MOST_REPLACED = 2  # periods that a new one takes the place of


@inlined
def _draw_machine(plan: Plan, job: int) -> int:
    """Return a random machine. Of distinct ones it is the job's quickest among a few that are drawn."""
    if plan.terms.identical_machines:
        return random_below(plan, plan.status.n_machines)
    chosen = random_below(plan, len(plan.machines))
    for _ in range(random_below(plan, len(plan.machines))):
        rival = random_below(plan, len(plan.machines))
        if plan.times[rival, job].processing < plan.times[chosen, job].processing:
            chosen = rival
    return chosen


@inlined
def _tightest_gap(plan: Plan, batch: Record, job: int, near: int) -> int:
    """Return the gap near this one in which a job adds least load."""
    best = near
    least_load = added_load_at(plan, batch, job, near)
    for gap in range(max(near - TUNED.stray, batch.first), min(near + TUNED.stray, batch.stop) + 1):
        load = added_load_at(plan, batch, job, gap)
        if load < least_load:
            best = gap
            least_load = load
    return best


@linked
def gap_at_same_time(plan: Plan, slot: int) -> int:
    """Return a gap on a random machine, about where that is when this slot's job ends."""
    time = completion_at(plan, slot)
    job = as_int(plan.slots[slot].job)
    b = min(plan.first_batch[_draw_machine(plan, job)], plan.status.n_batches - 1)
    while not ends_machine(plan, b) and plan.batches[b + 1].start < time:
        b += 1
    batch = plan.batches[b]
    low = batch.first
    high = batch.stop
    while low < high:
        middle = (low + high) // 2
        if completion_at(plan, middle) < time:
            low = middle + 1
        else:
            high = middle
    if not plan.terms.identical_machines and chance(plan, TUNED.tightest):
        return _tightest_gap(plan, batch, job, low)
    stray = random_sign(plan) * random_nearby(plan, TUNED.stray)
    return min(max(low + stray, batch.first), batch.stop)


@inlined
def _propose_refilling(plan: Plan, b: int, type_: int, replaced: int) -> bool:
    """Let a period of this type take the place of `replaced` from batch b on, and fill the machine's later ones anew.

    Another type moves all later periods. With release dates their jobs cannot follow, so the cuts must move instead.
    """
    machine = plan.batches[b].machine
    end = plan.first_batch[machine + 1]
    room = plan.terms.most_batches - plan.status.n_batches + (end - b) - 1
    following = b + replaced
    begin(plan)
    put_before(plan, b, machine, type_)
    state = close(plan, state_before(plan, b), type_)
    for old in range(b, end):
        for s in range(plan.batches[old].first, plan.batches[old].stop):
            after = step(plan, state, plan.slots[s].job)
            while not can_close(plan, after):
                if room == 0 or (state.position == 0 and not plan.terms.allows_empty):
                    return False
                type_ = plan.batches[following].type if following < end else random_below(plan, type_count(plan))
                put_before(plan, b, machine, type_)
                following += 1
                room -= 1
                state = close(plan, state, type_)
                after = step(plan, state, plan.slots[s].job)
            add(plan, one_job(s))
            state = after
        plan.budget.work += 1 + size_of(plan, old)
    for old in range(b, end):
        drop(plan, old)
    return True


@inlined
def _propose_dropping_before(plan: Plan, b: int) -> bool:
    """Propose to drop the last empty batch up to this one."""
    while b > 0 and size_of(plan, b) > 0:
        b -= 1
    propose_dropping(plan, b)
    return size_of(plan, b) == 0


@inlined
def _propose_new_machine(plan: Plan, i: int) -> bool:
    """Propose an idle machine for the job in a slot, or for all of its batch from there on."""
    machine = machines_to_try(plan) - 1 if plan.terms.identical_machines else random_below(plan, len(plan.machines))
    if plan.first_batch[machine] < plan.first_batch[machine + 1]:
        return False
    a = as_int(plan.slots[i].batch)
    piece = Piece(i, plan.batches[a].stop if chance(plan, 0.5) else i + 1)
    is_emptied = empties_batch(plan, piece, gap_before(i))
    propose_opening(plan, piece, ABSENT if is_emptied else plan.batches[a].type, idle_machine(plan, machine))
    if is_emptied:
        tidy_after_leaving(plan, a, True)
    return True


@inlined
def _propose_leaving(plan: Plan, i: int, j: int) -> None:
    """Propose that a batch's only job goes to a gap. The batch may stay behind, empty."""
    a = as_int(plan.slots[i].batch)
    stays = plan.terms.allows_empty and chance(plan, 0.5)
    type_ = plan.batches[a].type if stays else ABSENT
    propose_trade(plan, one_job(i), gap_before(j), type_, plan.batches[plan.slots[j].batch].type)
    tidy_after_leaving(plan, a, not stays)


@linked
def propose_structural(plan: Plan, i: int, j: int) -> bool:
    """Propose a random move around the job in slot i and the gap before slot j. Return False if the draw is void."""
    a = as_int(plan.slots[i].batch)
    b = as_int(plan.slots[j].batch)
    n_types = type_count(plan)
    type_ = random_below(plan, n_types)
    if plan.batches[b].type != NEW and chance(plan, TUNED.refilling):
        return _propose_refilling(plan, b, type_, random_below(plan, _MOST_REPLACED + 1))
    first_move = _RETYPE if n_types > 0 else _TAILS
    move = first_move + random_below(plan, _N_MOVES - first_move)
    if move == _RETYPE and plan.batches[b].type not in (NEW, type_):
        propose_retyping(plan, b, type_)
    elif move == _SPLIT and i > plan.batches[a].first and has_room_for_batch(plan):
        propose_split(plan, i, type_)
    elif move == _MERGE and not ends_machine(plan, a):
        propose_merger(plan, a)
    elif move == _MOVE_BATCH and a not in (b, b + 1):
        propose_batch_move(plan, a, b + 1)
    elif move == _ADD_EMPTY and may_add_empty(plan):
        propose_empty_batch(plan, b, type_)
    elif move == _DROP_EMPTY and plan.status.empty > 0:
        return _propose_dropping_before(plan, b)
    elif move == _NEW_MACHINE and plan.status.n_machines < len(plan.machines) and has_room_for_batch(plan):
        return _propose_new_machine(plan, i)
    elif move == _LEAVE and a != b and size_of(plan, a) == 1:
        _propose_leaving(plan, i, j)
    elif move >= _TAILS and plan.batches[a].machine != plan.batches[b].machine:
        propose_tail_swap(plan, min(i, j), max(i, j))
    else:
        return False
    return True
