"""The natural unit of a temperature or a penalty."""

from pm_scheduling.operators.pricing.scale import scale_of
from pm_scheduling.problems.state.plan import Plan, checked_plan


def delay_cost(plan: Plan) -> float:
    """Return about what it costs to delay an average late job by an average processing time. It runs in Python only.

    It is measured on the plan's schedule, so it suits any objective and any unit of time.
    """
    return scale_of(checked_plan(plan)).cost
