"""Checks on a plan that someone else has had in hand."""

from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.state.plan import NEW, Plan, most_batches


@kernel
def is_sound(plan: Plan) -> bool:
    """Whether the batches line up and hold each placed job once, so that other kernels may read them."""
    n, n_batches, unplaced = len(plan.jobs) - 1, plan.status[0].n_batches, plan.status[0].unplaced
    if not (0 <= n_batches <= most_batches(plan) and 0 <= unplaced <= n):
        return False
    stop, end, machines = 0, n - unplaced + n_batches, 0
    for b in range(n_batches):
        batch = plan.batches[b]
        is_last = b + 1 == n_batches or plan.batches[b + 1].type == NEW
        needs_job = unplaced == 0 and (is_last or not plan.terms[0].allows_empty)
        if not stop + 1 == batch.first <= batch.stop - needs_job or batch.stop > end:
            return False
        machines += batch.type == NEW
        if not NEW <= batch.type < len(plan.types) - 2 or not 1 <= machines <= plan.terms[0].machines:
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


def overspent(plan: Plan) -> float:
    """By how much its maintenance costs more than the budget."""
    spending, (budget, stated) = float(plan.status["spending"][0]), plan.terms[["budget", "stated_budget"]].item()
    return spending - stated if spending > budget else 0.0
