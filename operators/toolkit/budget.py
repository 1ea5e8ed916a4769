"""What is left of the run's budget, for an operator with a loop of its own."""

from pm_scheduling.operators.toolkit.arguments import helper
from pm_scheduling.problems.compiling import kernel
from pm_scheduling.problems.native import call_back, nanoseconds
from pm_scheduling.problems.plan import Plan


@kernel
def _should_stop(plan: Plan) -> bool:
    meter = plan.meter[0]
    if meter.priced >= meter.budget or meter.over:
        return True
    return nanoseconds() >= meter.next_look and call_back(plan, "is_late")


@helper
def evaluations_left(plan: Plan) -> int:
    """Evaluations until the run's budget ends. Without such a budget it is above 10¹⁸."""
    return max(int(plan.meter[0]["budget"] - plan.meter[0]["priced"]), 0)


@helper
def should_stop(plan: Plan) -> bool:
    """Whether the run has used up its evaluations or its time, or has met its target.

    After Ctrl-C it raises KeyboardInterrupt, in compiled code too.
    """
    return _should_stop(plan)
