"""Two lower bounds on what the rest of a batch can cost, less its jobs' duals. Both round times down to a grid.

The walk heeds setups, but may repeat jobs. The knapsack takes each job once, with its shortest setup.
"""

from typing import NamedTuple

import numpy as np

from pm_scheduling.exact.generated.parameters import TUNED
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.work import least_lengths
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints
from pm_scheduling.problems.state.rules import convex_cost


class Period(NamedTuple):
    start: float
    capacity: float
    ending: float  # the weight of its last completion


class Grid(NamedTuple):
    step: float
    lengths: Ints  # [j, k]: the setup and k's processing, in steps
    sequenced: bool  # there are setups
    usable: bool  # no length is 0, so the walk cannot go round for ever
    values: Floats  # [t, j]: the best completion after j ends at t
    seconds: Floats  # the best that goes on with another job than `nexts`
    nexts: Ints
    fine_step: float
    least: Ints  # each job's shortest length, in fine steps
    packed: Floats  # [t]: the knapsack's completion
    slopes: Floats  # scratch space
    order: Ints


def longest_load(plan: Plan, instance: Instance) -> float:
    return min(
        float(plan.types[0, NEW]["capacity"]),
        float(instance.processing.sum() + plan.setup.max(axis=0).sum()) * (1 + 1e-9),
    )


def new_grid(plan: Plan, instance: Instance) -> Grid:
    """Return an empty grid of times, as fine as the limits on work and memory allow."""
    size = len(plan.jobs)
    sequenced = bool(plan.setup.any())
    reach = longest_load(plan, instance) or 1.0
    times = plan.setup + plan.jobs["processing"]
    real = times[:, 1:][~np.eye(size, dtype=bool)[:, 1:]]
    most = max(min(TUNED.most_work / size ** (1 + sequenced), 3e6 / size), 1)
    wanted = TUNED.cells_per_job * (1 if sequenced else 4) * reach / (instance.processing.mean() or reach)
    step = reach / min(max(wanted, 1.01 * reach / (real.min() or reach)), most)
    if (times == times.round()).all() and reach <= min(most, 4 * wanted):
        step = 1.0  # then nothing is lost
    # A sum of rounded-down steps must never exceed the rounded-down sum, whatever the last bit does.
    shrink = 1.0 if step == 1.0 and (times == times.round()).all() else 1 - 1e-12
    lengths = np.minimum(times * shrink / step, 2**30).astype(np.int32)
    cells = int(reach / step) + 2
    tables = np.zeros((cells, size)), np.zeros((cells, size)), np.zeros((cells, size), np.int32)
    fine = reach / TUNED.knapsack_cells
    least = np.minimum(np.append(0, least_lengths(instance)) * (1 - 1e-12) / fine, 2**30).astype(np.int32)
    scratch = np.zeros(TUNED.knapsack_cells + 2), np.zeros(size), np.zeros(size, np.int32)
    return Grid(step, lengths, sequenced, bool(real.min() * shrink >= step), *tables, fine, least, *scratch)


@kernel
def fill_knapsack(plan: Plan, grid: Grid, period: Period, duals: Floats) -> float:
    """A tangent stands in for each job's tardiness. Then Smith's rule gives the order, and only the choice is left."""
    top = int(period.capacity / grid.fine_step)
    middle = period.start + period.capacity / 2
    count = 0
    for job in range(1, len(plan.jobs)):
        data = plan.jobs[job]
        grid.slopes[job] = data.rate + data.weight * (data.due < middle)
        if grid.least[job] <= top:
            i = count
            while i > 0 and _runs_later(grid, job, grid.order[i - 1]):
                grid.order[i] = grid.order[i - 1]
                i = i - 1
            grid.order[i] = job
            count = count + 1
    packed = grid.packed
    for t in range(len(packed)):
        packed[t] = period.ending * (period.start + t * grid.fine_step)
    for i in range(count):
        job = grid.order[i]
        data = plan.jobs[job]
        length = grid.least[job]
        slope = grid.slopes[job]
        first = (
            slope * (period.start + length * grid.fine_step) - data.weight * data.due * (data.due < middle) - duals[job]
        )
        for t in range(top - length + 1):
            packed[t] = min(packed[t], first + slope * grid.fine_step * t + packed[t + length])
    return packed[0]


@inlined
def _runs_later(grid: Grid, job: int, other: int) -> bool:
    if grid.least[job] == 0 or grid.least[other] == 0:
        return grid.least[job] > 0
    return grid.slopes[job] * grid.least[other] < grid.slopes[other] * grid.least[job]


@inlined
def completion(grid: Grid, t: int, job: int, before: int) -> float:
    """With setups, a walk never goes straight back to the job that it came from."""
    barred = grid.sequenced and before > 0 and grid.nexts[t, job] == before
    return grid.seconds[t, job] if barred else grid.values[t, job]


@kernel
def fill_walks(plan: Plan, grid: Grid, period: Period, duals: Floats) -> float:
    """The tables include the job's own cost and price. Returns the best walk's value."""
    top = int(period.capacity / grid.step)
    size = len(plan.jobs)
    for t in range(top, -1, -1):
        time = period.start + t * grid.step
        best = np.inf
        second = np.inf
        chosen = 0
        other = 0
        for job in range(size if t > 0 else 1):
            if job == 0 and t > 0 and grid.sequenced:
                continue
            if grid.sequenced or job == 0:  # without setups, one look serves all jobs
                best = np.inf
                second = np.inf
                chosen = 0
                other = 0
                if t + grid.lengths[job, 0] <= top:
                    best = period.ending * time
                for k in range(1, size):
                    later = t + grid.lengths[job, k]
                    if later <= top and grid.values[later, k] < second and k != job:
                        value = completion(grid, later, k, job)
                        if value < best:
                            second = best
                            other = chosen
                            best = value
                            chosen = k
                        elif value < second:
                            second = value
                            other = k
            own = convex_cost(plan.jobs[job], time) - duals[job]
            repeats = job > 0 and chosen == job
            grid.values[t, job] = own + (second if repeats else best)
            grid.seconds[t, job] = own + second
            grid.nexts[t, job] = other if repeats else chosen
    return grid.values[0, 0]


@kernel
def count_visits(grid: Grid, period: Period, visits: Floats) -> None:
    """Add up how often the best walk takes each job. The tables must have been filled for this period."""
    top = int(period.capacity / grid.step)
    t = 0
    job = 0
    before = 0
    while True:
        chosen = grid.nexts[t, job]
        if grid.sequenced and before > 0 and chosen == before:
            chosen = 0
            best = period.ending * (period.start + t * grid.step) if t + grid.lengths[job, 0] <= top else np.inf
            for k in range(1, len(visits)):
                later = t + grid.lengths[job, k]
                if k != job and k != before and later <= top and completion(grid, later, k, job) < best:
                    chosen = k
                    best = completion(grid, later, k, job)
        if chosen == 0:
            return
        t += grid.lengths[job, chosen]
        before = job
        job = chosen
        visits[job] += 1
