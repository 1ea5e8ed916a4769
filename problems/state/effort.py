"""How kernels count their effort, and learn that they must pause."""

from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.state.plan import Plan


@inlined
def charge(plan: Plan, moves: int) -> None:
    """Count candidate moves as priced."""
    plan.budget[0].priced += moves
    plan.budget[0].work += moves


@inlined
def charge_applying(plan: Plan) -> None:
    """A move that is made with none priced since the last is a candidate too."""
    charge(plan, int(plan.budget[0].applied_at == plan.budget[0].priced))
    plan.budget[0].applied_at = plan.budget[0].priced


@inlined
def spent(plan: Plan) -> bool:
    """Whether the kernel must pause and hand control back to Python."""
    budget = plan.budget[0]
    return budget.work >= budget.work_limit or budget.priced >= budget.priced_limit
