"""What is left of the run's budget, for an operator with a loop of its own."""

from pm_scheduling.operators.toolkit.helpers import clock_helper, helper
from pm_scheduling.problems.jit.compiling import inlined, linked
from pm_scheduling.problems.jit.native import call_back, nanoseconds
from pm_scheduling.problems.state.effort import is_due_to_pause
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NO_LIMIT

_NANOSECONDS_BETWEEN_LOOKS = 500_000  # at Python's clock, which is also when Ctrl-C is heard
# Even a glance at the processor's clock costs as much as a few moves, so it is left until so much work has been done.
_WORK_BETWEEN_GLANCES = 1000
_WORK_PER_QUESTION = 125


@linked
def look_at_clock(plan: Plan) -> None:
    """Bring `over` and `progress` in the plan's budget up to date."""
    budget = plan.budget
    budget.next_glance = budget.work + _WORK_BETWEEN_GLANCES
    now = nanoseconds()
    if now >= budget.next_look:
        budget.next_look = now + _NANOSECONDS_BETWEEN_LOOKS
        call_back(plan, "is_late")


@inlined
def is_over(plan: Plan) -> bool:
    """Say whether the run's budget was used up at the last look."""
    return plan.budget.over or plan.budget.priced >= plan.budget.evaluations


@helper
def progress(plan: Plan) -> float:
    """Return the share of the run's budget that is used, from 0 to 1: of its evaluations, time or generations."""
    look_at_clock(plan)
    budget = plan.budget
    share = budget.progress
    if budget.evaluations < NO_LIMIT // 4:
        share = max(share, (budget.priced + budget.unseen) / max(budget.evaluations + budget.unseen, 1))
    return min(share, 1.0)


@helper
def evaluations_left(plan: Plan) -> int:
    """Return the evaluations until the run's budget ends. Without such a budget it is above 10¹⁸."""
    return max(plan.budget.evaluations - plan.budget.priced, 0)


@clock_helper
def should_stop(plan: Plan) -> bool:
    """Say whether the run has used up its evaluations or its time, or has met its target.

    It also says so to a long descent that `Search.descend` will call again. After Ctrl-C it raises KeyboardInterrupt,
    in compiled code too.
    """
    budget = plan.budget
    budget.next_glance -= _WORK_PER_QUESTION
    if budget.work >= budget.next_glance:
        look_at_clock(plan)
    return is_over(plan) or is_due_to_pause(plan)
