"""An instance's natural units, from which temperatures and prices are derived."""

from typing import NamedTuple

from pm_scheduling.problems.state.plan import ABSENT, Plan


class Scale(NamedTuple):
    length: float  # an average processing time
    setup: float  # an average setup
    rate: float  # what an average late job costs for each unit of delay

    @property
    def cost(self) -> float:
        """Of delaying an average late job by an average processing time."""
        return self.rate * self.length


def scale_of(plan: Plan) -> Scale:
    jobs, types = plan.jobs[1:], plan.types[:ABSENT]
    if len(jobs) == 0:
        return Scale(1.0, 0.0, 1.0)
    setup = float(plan.setup[:: 1 + len(jobs) // 200].mean())
    rate = float((jobs["weight"] + jobs["rate"]).mean())
    # These terms do not grow with the number of late jobs, so they count for less than one.
    frame = float(plan.terms["makespan"][0]) + (
        float((types["weighted_cost"] / types["span"]).mean()) if len(types) else 0.0
    )
    return Scale(float(jobs["processing"].mean()) or setup or 1.0, setup, max(rate, frame / 4) or 1.0)


def waiting_weight(plan: Plan, first: int, stop: int) -> float:
    """What the jobs in these slots lose for each unit of delay."""
    slots = plan.slots[first:stop]
    late = slots["weight"][(slots["job"] > 0) & (slots["lateness"] > 0)]
    return float(late.sum() + plan.jobs["rate"][slots["job"]].sum())
