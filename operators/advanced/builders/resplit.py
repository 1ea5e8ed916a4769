"""`problem.split` as an operator."""

from dataclasses import dataclass

from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.problems.encodings.split import Split, new_split, resplit
from pm_scheduling.problems.state.plan import Plan


@dataclass(frozen=True)
class Resplit(PausingOperator):
    """Keep the order of the jobs, and choose the best cuts, types and empty batches, and where each machine ends.

    A dynamic programme keeps, at each cut, the schedules that no other beats in both time and objective. It is exact
    while they number at most 100,000 / n (but at least 32), and beyond that it drops the least promising. With release
    dates, flexible maintenance, a budget or several machines it keeps 24 schedules, or 400 for up to 12 jobs.
    """

    role = "improve"
    reaches_local_optimum = True

    def _state(self, plan: Plan) -> Split:
        return new_split(plan)

    def _advance(self, plan: Plan, workspace: Split) -> bool:
        return resplit(plan, workspace)
