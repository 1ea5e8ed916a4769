"""What is left of the run's budget, for an operator with a loop of its own."""

from pm_scheduling.operators.toolkit.arguments import helper
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.jit.native import call_back, nanoseconds
from pm_scheduling.problems.state.plan import NO_LIMIT, Plan


@kernel
def _should_stop(plan: Plan) -> bool:
    budget = plan.budget[0]
    if budget.priced >= budget.evaluations or budget.over:
        return True
    return nanoseconds() >= budget.next_look and call_back(plan, "is_late")


@kernel
def _progress(plan: Plan) -> float:
    budget = plan.budget[0]
    if nanoseconds() >= budget.next_look:
        call_back(plan, "is_late")
    counted = (budget.priced + budget.unseen) / max(budget.evaluations + budget.unseen, 1)
    return min(max(budget.progress, counted if budget.evaluations < NO_LIMIT // 4 else 0.0), 1.0)


@helper
def progress(plan: Plan) -> float:
    """The share of the run's budget that is used, from 0 to 1: of its evaluations, its time or its generations."""
    return _progress(plan)


@helper
def evaluations_left(plan: Plan) -> int:
    """Evaluations until the run's budget ends. Without such a budget it is above 10¹⁸."""
    return max(int(plan.budget[0]["evaluations"] - plan.budget[0]["priced"]), 0)


@helper
def should_stop(plan: Plan) -> bool:
    """Whether the run has used up its evaluations or its time, or has met its target.

    After Ctrl-C it raises KeyboardInterrupt, in compiled code too.
    """
    return _should_stop(plan)
