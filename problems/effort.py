"""How kernels count their effort, and learn that they must pause."""

from pm_scheduling.problems.compiling import inlined
from pm_scheduling.problems.plan import Plan


@inlined
def charge(plan: Plan, moves: int) -> None:
    """Count candidate moves as priced."""
    plan.meter[0].priced += moves
    plan.meter[0].work += moves


@inlined
def charge_applying(plan: Plan) -> None:
    """A move that is made with none priced since the last is a candidate too."""
    charge(plan, int(plan.meter[0].applied_at == plan.meter[0].priced))
    plan.meter[0].applied_at = plan.meter[0].priced


@inlined
def spent(plan: Plan) -> bool:
    """Whether the kernel must pause and hand control back to Python."""
    meter = plan.meter[0]
    return meter.work >= meter.work_limit or meter.priced >= meter.priced_limit
