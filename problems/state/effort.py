"""How kernels count their effort, and learn that they must pause."""

from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.state.plan import PRICED, PRICED_LIMIT, WORK, WORK_LIMIT, Plan
from pm_scheduling.problems.state.records import NO_LIMIT

STRETCH = 600_000  # the work between two pauses: about 10 ms


@inlined
def charge(plan: Plan, evaluations: int) -> None:
    """Count so many candidates as priced."""
    plan.budget.priced += evaluations
    plan.budget.work += evaluations


@inlined
def charge_applying(plan: Plan) -> None:
    """Count a move that is made as a candidate, if none has been priced since the last one."""
    budget = plan.budget
    if budget.priced == (budget.applied_at if plan.trial.is_open else budget.kept_at):
        charge(plan, 1)
    budget.applied_at = budget.priced
    if not plan.trial.is_open:
        budget.kept_at = budget.priced


@inlined
def is_due_to_pause(plan: Plan) -> bool:
    """Say whether a descent has worked for long enough to hand control back, and has something to show for it."""
    return plan.budget.has_moved and plan.budget.work >= plan.budget.pause_at


@inlined
def spent(plan: Plan) -> bool:
    """Say whether a kernel that can pause must do so now."""
    return plan.budget.work >= plan.budget.work_limit or plan.budget.priced >= plan.budget.priced_limit


def is_spent(plan: Plan) -> bool:
    """Say the same as `spent`, in Python."""
    counters = plan.counters
    return counters[WORK] >= counters[WORK_LIMIT] or counters[PRICED] >= counters[PRICED_LIMIT]


def allow(plan: Plan, work: int = NO_LIMIT, evaluations: int = NO_LIMIT) -> None:
    """Let kernels that can pause go on for this much more work, or this many more evaluations."""
    counters = plan.counters
    counters[WORK_LIMIT] = counters[WORK] + work
    counters[PRICED_LIMIT] = counters[PRICED] + evaluations
