"""How `RuinAndRecreate` chooses what to take out: strings of jobs that may fit each other's places."""

from typing import NamedTuple

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.advanced.subproblems.padded import Padded, idle_in, retime, save, size_of, take_out
from pm_scheduling.operators.pricing.budget import chance, random_below, random_exponential, random_nearby
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import as_int, inlined
from pm_scheduling.problems.state.plan import Ints, Plan, Record
from pm_scheduling.problems.state.rules import start_after


class Removed(NamedTuple):
    """The jobs that are out."""

    jobs: Ints
    keys: Floats  # to sort them by


@inlined
def _take(plan: Plan, padded: Padded, removed: Removed, count: int, b: int, first: int, length: int) -> int:
    for i in range(length):
        removed.jobs[count + i] = plan.slots[first + i].job
    take_out(plan, padded, b, first, length)
    return count + length


@inlined
def _restructure(plan: Plan, padded: Padded, state: Record, b: int) -> int:
    """Give batch b another type, or swap its type or its whole batch with another batch, which is returned."""
    other = (
        b + 1 + random_below(plan, TUNED.neighbouring)
        if chance(plan, TUNED.near_partner)
        else 1 + random_below(plan, state.used)
    )
    other = other if other < state.used else b
    batch, partner, n_types = plan.batches[b], plan.batches[other], len(plan.types) - 2
    save(plan, padded, b)
    save(plan, padded, other)
    if other != b and (n_types == 1 or b == 0 or chance(plan, TUNED.reordering)):
        for target, source in ((b, other), (other, b)):
            row, size = plan.batches[target], padded.rows[source].size
            for i in range(size):
                plan.slots[row.first + i].job = padded.saved[source, i]
            row.stop = row.first + size
        if b > 0:
            batch.type, partner.type = partner.type, batch.type
    elif batch.type != partner.type and chance(plan, TUNED.swapping_types):
        batch.type, partner.type = partner.type, batch.type
    elif b > 0:
        batch.type = (batch.type + 1 + random_below(plan, n_types - 1)) % n_types
    for later in range(min(b, other), len(padded.rows)):
        row = plan.batches[later]
        start = start_after(plan, later - 1, row.type) if later > 0 else 0.0
        if padded.rows[later].changed or abs(start - row.start) > 1e-13 * start:
            save(plan, padded, later)
            row.start = start
            retime(plan, padded, later, row.first)
    return other


@inlined
def _next_string(plan: Plan, state: Record, neighbours: Ints, home: int, last_job: int) -> tuple[int, int]:
    """A batch, and a slot in it to start from or else 0. The batch may not exist."""
    if neighbours.shape[1] > 0 and chance(plan, TUNED.guided):  # free a gap where the last job would have a short setup
        slot = as_int(plan.slot_of[neighbours[last_job, random_nearby(plan, neighbours.shape[1])]])
        return (as_int(plan.slots[slot].batch), slot + 1) if slot else (-1, 0)
    if chance(plan, TUNED.far):
        return random_below(plan, state.used), 0
    distance = int(0.75 + TUNED.reach * random_exponential(plan))
    return home + (2 * random_below(plan, 2) - 1) * distance, 0


@inlined
def ruin(plan: Plan, padded: Padded, state: Record, neighbours: Ints, removed: Removed) -> int:
    """Returns how many jobs it took out."""
    last_job, count = 1 + random_below(plan, len(plan.jobs) - 1), 0
    home = as_int(plan.slots[plan.slot_of[last_job]].batch)
    if len(padded.rows) > 1 and chance(plan, state.restructuring):
        partner = _restructure(plan, padded, state, home)
        for b in (home, partner):
            while idle_in(plan, b) < 0 and size_of(plan, b) > 0:
                count = _take(
                    plan, padded, removed, count, b, plan.batches[b].first + random_below(plan, size_of(plan, b)), 1
                )
    wanted = count + 2 + random_below(plan, state.most - 1)
    b, first = home, 0
    for _ in range(TUNED.attempts):
        if 0 <= b < state.used and size_of(plan, b) > 0 and first < plan.batches[b].stop:
            batch = plan.batches[b]
            length = min(
                1 + random_below(plan, TUNED.longest_string), wanted - count, batch.stop - max(first, batch.first)
            )
            first = first or batch.first + random_below(plan, size_of(plan, b) - length + 1)
            last_job = as_int(plan.slots[first].job)
            count = _take(plan, padded, removed, count, b, first, length)
            if count == wanted:
                break
        b, first = _next_string(plan, state, neighbours, home, last_job)
    return count
