"""How `RuinAndRecreate` chooses what to take out: strings of jobs that may fit each other's places."""

from typing import NamedTuple

from pm_scheduling.operators.advanced.lanes import Yard, idle_in, lift, retime, save, size_of
from pm_scheduling.operators.pricing.meter import chance, random_below, random_exponential, random_nearby
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.compiling import as_int, inlined, section
from pm_scheduling.problems.plan import Ints, Plan, Record
from pm_scheduling.problems.timing import period_end

_ATTEMPTS = 20  # at finding the next string
_LONGEST_STRING = 3
_GUIDED = 0.25  # share of the strings that follow a job with a short setup to the last string
_FAR = 0.2  # share of the others that come from any lane
_REACH = 3.0  # mean distance of the rest from the first, in lanes
_REORDERING = 0.5  # share of the restructurings that swap two batches
_NEIGHBOURING = 3  # lanes this far apart may swap their types or their jobs


class Pile(NamedTuple):
    """The jobs that are out."""

    jobs: Ints
    keys: Floats  # to sort them by


@inlined
def _take(plan: Plan, yard: Yard, pile: Pile, count: int, b: int, first: int, length: int) -> int:
    for i in range(length):
        pile.jobs[count + i] = plan.slots[first + i].job
    lift(plan, yard, b, first, length)
    return count + length


@section
def _restructure(plan: Plan, yard: Yard, heat: Record, b: int) -> int:
    """Give lane b another type, or swap its type or its whole batch with another lane, which is returned."""
    other = b + 1 + random_below(plan, _NEIGHBOURING) if chance(plan, 0.7) else 1 + random_below(plan, heat.used)
    other = other if other < heat.used else b
    batch, partner, n_types = plan.batches[b], plan.batches[other], len(plan.kinds) - 2
    save(plan, yard, b)
    save(plan, yard, other)
    if other != b and (n_types == 1 or b == 0 or chance(plan, _REORDERING)):
        for target, source in ((b, other), (other, b)):
            lane, size = plan.batches[target], yard.lanes[source].size
            for i in range(size):
                plan.slots[lane.first + i].job = yard.saved[source, i]
            lane.stop = lane.first + size
        if b > 0:
            batch.kind, partner.kind = partner.kind, batch.kind
    elif batch.kind != partner.kind and chance(plan, 0.7):
        batch.kind, partner.kind = partner.kind, batch.kind
    elif b > 0:
        batch.kind = (batch.kind + 1 + random_below(plan, n_types - 1)) % n_types
    for later in range(min(b, other), len(yard.lanes)):
        lane = plan.batches[later]
        start = period_end(plan, later - 1) + plan.kinds[lane.kind].duration if later > 0 else 0.0
        if yard.lanes[later].changed or abs(start - lane.start) > 1e-13 * start:
            save(plan, yard, later)
            lane.start = start
            retime(plan, yard, later, lane.first)
    return other


@inlined
def _next_string(plan: Plan, heat: Record, neighbours: Ints, home: int, last_job: int) -> tuple[int, int]:
    """A lane, and a slot in it to start from or else 0. The lane may not exist."""
    if neighbours.shape[1] > 0 and chance(plan, _GUIDED):  # free a gap where the last job would have a short setup
        slot = as_int(plan.slot_of[neighbours[last_job, random_nearby(plan, neighbours.shape[1])]])
        return (as_int(plan.slots[slot].batch), slot + 1) if slot else (-1, 0)
    if chance(plan, _FAR):
        return random_below(plan, heat.used), 0
    distance = int(0.75 + _REACH * random_exponential(plan))
    return home + (2 * random_below(plan, 2) - 1) * distance, 0


@section
def ruin(plan: Plan, yard: Yard, heat: Record, neighbours: Ints, pile: Pile) -> int:
    """Returns how many jobs are on the pile."""
    last_job, count = 1 + random_below(plan, len(plan.jobs) - 1), 0
    home = as_int(plan.slots[plan.slot_of[last_job]].batch)
    if len(yard.lanes) > 1 and chance(plan, heat.restructuring):
        partner = _restructure(plan, yard, heat, home)
        for b in (home, partner):
            while idle_in(plan, b) < 0 and size_of(plan, b) > 0:
                count = _take(
                    plan, yard, pile, count, b, plan.batches[b].first + random_below(plan, size_of(plan, b)), 1
                )
    wanted = count + 2 + random_below(plan, heat.most - 1)
    b, first = home, 0
    for _ in range(_ATTEMPTS):
        if 0 <= b < heat.used and size_of(plan, b) > 0 and first < plan.batches[b].stop:
            batch = plan.batches[b]
            length = min(1 + random_below(plan, _LONGEST_STRING), wanted - count, batch.stop - max(first, batch.first))
            first = first or batch.first + random_below(plan, size_of(plan, b) - length + 1)
            last_job = as_int(plan.slots[first].job)
            count = _take(plan, yard, pile, count, b, first, length)
            if count == wanted:
                break
        b, first = _next_string(plan, heat, neighbours, home, last_job)
    return count
