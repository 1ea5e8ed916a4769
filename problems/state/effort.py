"""How kernels count their effort, and learn that they must pause."""

from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.state.plan import Plan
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
    if plan.budget.applied_at == plan.budget.priced:
        charge(plan, 1)
    plan.budget.applied_at = plan.budget.priced


@inlined
def spent(plan: Plan) -> bool:
    """Say whether a kernel that can pause must do so now."""
    return plan.budget.work >= plan.budget.work_limit or plan.budget.priced >= plan.budget.priced_limit


def is_spent(plan: Plan) -> bool:
    """Say the same as `spent`, in Python."""
    budget = plan.budget
    return bool(budget["work"] >= budget["work_limit"] or budget["priced"] >= budget["priced_limit"])


def allow(plan: Plan, work: int = NO_LIMIT, evaluations: int = NO_LIMIT) -> None:
    """Let kernels that can pause go on for this much more work, or this many more evaluations."""
    budget = plan.budget
    budget["work_limit"] = budget["work"] + work
    budget["priced_limit"] = budget["priced"] + evaluations


def moves_priced(plan: Plan) -> int:
    """Return the number of evaluations that the plan's budget has counted."""
    return int(plan.budget["priced"])
