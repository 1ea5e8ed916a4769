"""How `RuinAndRecreate` chooses what to take out: strings of jobs that may fit each other's places."""

from typing import NamedTuple

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.pricing.committing import commit
from pm_scheduling.operators.pricing.placing import take_out
from pm_scheduling.operators.pricing.proposals import Piece, begin, one_job, size_of, whole
from pm_scheduling.operators.pricing.randomness import (
    chance,
    random_below,
    random_exponential,
    random_nearby,
    random_sign,
)
from pm_scheduling.operators.pricing.restructuring import propose_retyping, retype
from pm_scheduling.operators.pricing.trades import propose_trade
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import as_int, inlined, subroutine
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints
from pm_scheduling.problems.state.rules import type_count


class Removed(NamedTuple):
    """The jobs that are out. There are as many as the plan has unplaced."""

    jobs: Ints
    keys: Floats  # to sort them by


@subroutine
def _take(plan: Plan, removed: Removed, piece: Piece) -> None:
    for s in range(piece.first, piece.stop):
        removed.jobs[plan.status.unplaced + s - piece.first] = plan.slots[s].job
    take_out(plan, piece)


@inlined
def _restructure(plan: Plan, b: int) -> int:
    """Give batch b another type, or swap its type or all of it with another batch. Return that other batch."""
    if chance(plan, TUNED.near_partner):
        other = b + 1 + random_below(plan, TUNED.neighbouring)
    else:
        other = 1 + random_below(plan, plan.status.n_batches)
    if other >= plan.status.n_batches:
        other = b
    type_ = plan.batches[b].type
    other_type = plan.batches[other].type
    both_have_types = type_ != NEW and other_type != NEW
    begin(plan)
    if other != b and (type_count(plan) == 1 or not both_have_types or chance(plan, TUNED.reordering)):
        if both_have_types:
            type_, other_type = other_type, type_
        propose_trade(plan, whole(plan, b), whole(plan, other), type_, other_type)
    elif type_ != other_type and chance(plan, TUNED.swapping_types):
        retype(plan, min(b, other), plan.batches[max(b, other)].type)
        retype(plan, max(b, other), plan.batches[min(b, other)].type)
    elif type_ != NEW:
        propose_retyping(plan, b, (type_ + 1 + random_below(plan, type_count(plan) - 1)) % type_count(plan))
    commit(plan)
    return other


@inlined
def _next_string(plan: Plan, neighbours: Ints, home: int, last_job: int) -> tuple[int, int]:
    """Return a batch, which may not exist, and a slot in it to start from or else 0."""
    if neighbours.shape[1] > 0 and chance(plan, TUNED.guided):  # free a gap where the last job would have a short setup
        slot = plan.slot_of[neighbours[last_job, random_nearby(plan, neighbours.shape[1])]]
        if slot == 0:
            return as_int(-1), as_int(0)
        return as_int(plan.slots[slot].batch), slot + 1
    if chance(plan, TUNED.far):
        return random_below(plan, plan.status.n_batches), as_int(0)
    distance = int(0.75 + TUNED.reach * random_exponential(plan))
    return home + random_sign(plan) * distance, as_int(0)


@inlined
def ruin(plan: Plan, state: Record, neighbours: Ints, removed: Removed) -> None:
    """Take out a few strings around a random job, now and then after a change to its batch."""
    last_job = 1 + random_below(plan, len(plan.jobs) - 1)
    home = as_int(plan.slots[plan.slot_of[last_job]].batch)
    if type_count(plan) > 0 and chance(plan, state.restructuring):
        for b in (home, _restructure(plan, home)):
            batch = plan.batches[b]
            while batch.load > batch.capacity:
                _take(plan, removed, one_job(batch.first + random_below(plan, size_of(plan, b))))
    wanted = plan.status.unplaced + 2 + random_below(plan, state.most - 1)
    b = home
    first = as_int(0)
    for _ in range(TUNED.attempts):
        if 0 <= b < plan.status.n_batches and max(first, plan.batches[b].first) < plan.batches[b].stop:
            batch = plan.batches[b]
            length = min(1 + random_below(plan, TUNED.longest_string), wanted - plan.status.unplaced)
            length = min(length, batch.stop - max(first, batch.first))
            if first == 0:
                first = batch.first + random_below(plan, size_of(plan, b) - length + 1)
            last_job = as_int(plan.slots[first].job)
            _take(plan, removed, Piece(first, first + length))
            if plan.status.unplaced == wanted:
                break
        b, first = _next_string(plan, neighbours, home, last_job)
