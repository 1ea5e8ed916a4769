"""Checks on a plan that someone else has had in hand."""

from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.state.plan import Plan, most_batches


@kernel
def is_sound(plan: Plan) -> bool:
    """Whether the batches line up and hold each placed job once, so that other kernels may read them."""
    n, n_batches, unplaced = len(plan.jobs) - 1, plan.status[0].n_batches, plan.status[0].unplaced
    if not (0 <= n_batches <= most_batches(plan) and 0 <= unplaced <= n):
        return False
    stop, end = 0, n - unplaced + n_batches
    for b in range(n_batches):
        batch = plan.batches[b]
        if not stop + 1 == batch.first <= batch.stop - (unplaced == 0) or batch.stop > end:
            return False
        if b > 0 and not 0 <= batch.type < len(plan.types) - 2:
            return False
        stop = batch.stop
        for s in range(batch.first, stop):
            job = plan.slots[s].job
            if not 1 <= job <= n or plan.slot_of[job] != s:
                return False
    return stop == end


@kernel
def first_overfull(plan: Plan) -> int:
    for b in range(plan.status[0].n_batches):
        if plan.batches[b].load > plan.types[plan.batches[b].type].capacity:
            return b
    return -1
