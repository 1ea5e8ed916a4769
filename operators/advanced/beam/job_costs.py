"""What the guide of the beam search takes a job to cost, if it ends at some time.

Under the paper's rules that is a straight line with one bend, which is exact. Under any others it is a table, by job
and time. The guide may be a little off, since the labels follow the real rules.
"""

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.jit.records import Records
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.rules import job_cost


def convex_costs(jobs: Records, completions: Floats) -> Floats:
    """Return the part of the jobs' costs that comes from tardiness and completion time."""
    return jobs["weight"] * np.maximum(completions - jobs["due"], 0) + jobs["rate"] * completions


@kernel
def _write_costs(plan: Plan, numbers: NDArray[np.int64], completions: Floats, costs: Floats) -> None:
    for k in range(len(numbers)):
        costs[k] = job_cost(plan, numbers[k], 0, completions[k])


def costs_of(plan: Plan, numbers: NDArray[np.int64], completions: Floats) -> Floats:
    """Return what jobs cost at these times, or as soon after them as they can end. The two arrays broadcast."""
    earliest = plan.jobs["release"][numbers] + plan.times["processing"][0, numbers]
    completions = np.maximum(completions, earliest)
    if plan.terms["convex_costs"]:
        return convex_costs(plan.jobs[numbers], completions)
    costs = np.empty(completions.size)
    _write_costs(plan, np.broadcast_to(numbers, completions.shape).flatten(), completions.flatten(), costs)
    return costs.reshape(completions.shape)


def needs_table(plan: Plan) -> bool:
    """Say whether a line with one bend would not do."""
    return not plan.terms["convex_costs"] or plan.instance.has_release


class CostTable:
    """The costs of some jobs, after a column of zeros for job 0, between two times.

    A job that would end before its release allows must wait. The guide has no waiting, so it pays for that time.
    """

    def __init__(self, plan: Plan, numbers: NDArray[np.int64], first: float, last: float, worth: float) -> None:
        self.first = first
        self.times = np.linspace(first, last, min(TUNED.times_per_job * len(numbers), TUNED.most_tabulated) + 1)
        jobs = numbers[1:]
        self.costs = np.zeros((len(self.times), len(numbers)))
        self.costs[:, 1:] = costs_of(plan, jobs, self.times[:, None])
        release = plan.jobs["release"][jobs]
        waits = np.maximum(release + plan.jobs["processing"][jobs] - self.times[:, None], 0) * (release > 0)
        self.costs[:, 1:] += TUNED.waiting_price * worth * waits

    def on_grid(self, step: float, count: int) -> Floats:
        """Return the costs at so many times, which are a step apart, by linear interpolation."""
        places = np.interp(self.first + step * np.arange(count), self.times, np.arange(len(self.times)))
        below = np.minimum(places.astype(int), len(self.times) - 2)
        return self.costs[below] + (places - below)[:, None] * (self.costs[below + 1] - self.costs[below])
