"""Checks on a plan that someone else has had in hand."""

from pm_scheduling.problems.jit.compiling import inlined, kernel, linked
from pm_scheduling.problems.state.plan import BENCH, Plan
from pm_scheduling.problems.state.records import NEW
from pm_scheduling.problems.state.rules import type_count


@linked
def is_sound(plan: Plan) -> bool:
    """Say whether the batches line up and hold each placed job once, so that other kernels may read them."""
    n = len(plan.jobs) - 1
    status = plan.status
    if not 0 <= status.n_batches <= plan.terms.most_batches:
        return False
    placed = 0
    for b in range(status.n_batches):
        if not _is_in_line(plan, b):
            return False
        batch = plan.batches[b]
        for s in range(batch.first, batch.stop):
            job = plan.slots[s].job
            if not 1 <= job <= n or plan.slot_of[job] != s:
                return False
        placed += batch.stop - batch.first
        is_last = b + 1 == status.n_batches or plan.batches[b + 1].type == NEW
        may_be_empty = status.unplaced > 0 or (plan.terms.allows_empty and not is_last)
        if batch.first == batch.stop and not may_be_empty:
            return False
    return placed + status.unplaced == n


@inlined
def _is_in_line(plan: Plan, b: int) -> bool:
    """Say whether a batch has slots of its own, and a machine and a type that may follow those of the last."""
    batch = plan.batches[b]
    taken = plan.batches[b - 1].limit if b > 0 else BENCH
    if not taken + 1 < batch.first <= batch.stop <= batch.limit < len(plan.slots):
        return False
    last_machine = plan.batches[b - 1].machine if b > 0 else -1
    if batch.type == NEW:
        return last_machine < batch.machine < len(plan.machines)
    return b > 0 and batch.machine == last_machine and 0 <= batch.type < type_count(plan)


@kernel
def first_overfull(plan: Plan) -> int:
    """Return the first batch that does not fit its period, or -1."""
    for b in range(plan.status.n_batches):
        if plan.batches[b].load > plan.batches[b].capacity:
            return b
    return -1
