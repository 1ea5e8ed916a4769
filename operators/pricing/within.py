"""Moves inside one batch: two runs of jobs change places."""

from typing import NamedTuple

from pm_scheduling.operators.pricing.shifts import Run, ends_schedule, shift_cost, shift_floor
from pm_scheduling.problems.jit.compiling import as_int, inlined
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.timing import time_batch


class Shuffle(NamedTuple):
    """left, middle, right become right, middle, left. Moving a run is swapping it with its neighbour."""

    left: Run
    right: Run
    left_delay: float
    middle_delay: float
    right_delay: float
    growth: float  # of the load, which is also the delay of the jobs after `right`


@inlined
def shuffle(plan: Plan, left: Run, right: Run) -> Shuffle:
    """Both runs hold jobs, and `left` comes first."""
    slots, setup = plan.slots, plan.setup
    before, head = slots[left.first - 1], slots[right.first]
    right_delay = before.finish + setup[before.family, head.family] - head.begin
    last, middle_delay = slots[right.stop - 1], 0.0
    clock = last.finish + right_delay
    if left.stop < right.first:
        head = slots[left.stop]
        middle_delay = clock + setup[last.family, head.family] - head.begin
        last = slots[right.first - 1]
        clock = last.finish + middle_delay
    head = slots[left.first]
    left_delay = clock + setup[last.family, head.family] - head.begin
    last, after = slots[left.stop - 1], slots[right.stop]
    growth = last.finish + left_delay + setup[last.family, after.family] - after.begin
    return Shuffle(left, right, left_delay, middle_delay, right_delay, growth)


@inlined
def halves(source: Run, target: Run) -> tuple[Run, Run]:
    """The two runs that change places when `source` goes to a gap, or swaps with later jobs, in its own batch."""
    if target.stop > target.first:
        return source, target
    if target.first < source.first:
        return Run(source.batch, target.first, source.first), source
    return source, Run(source.batch, source.stop, target.first)


@inlined
def relocation(plan: Plan, run: Run, gap: int) -> Shuffle:
    """Move a run to just before slot `gap`, which lies outside it and does not border it."""
    if gap < run.first:
        return shuffle(plan, Run(run.batch, gap, run.first), run)
    return shuffle(plan, run, Run(run.batch, run.stop, gap))


@inlined
def shuffle_fits(plan: Plan, move: Shuffle) -> bool:
    batch = plan.batches[move.left.batch]
    return batch.load + move.growth <= plan.types[batch.type].capacity


@inlined
def price_shuffle(plan: Plan, move: Shuffle, cutoff: float) -> float:
    """The change in the objective if it is below `cutoff`; otherwise some value that is not."""
    left, right = move.left, move.right
    end = plan.batches[left.batch].stop
    # Start from the cheap bounds, and make them exact one by one while the move still has a chance.
    left_floor = shift_floor(plan, left.first, left.stop, move.left_delay)
    middle_floor = shift_floor(plan, left.stop, right.first, move.middle_delay)
    right_floor = shift_floor(plan, right.first, right.stop, move.right_delay)
    tail_floor = shift_floor(plan, right.stop, end, move.growth)
    change = left_floor + middle_floor + right_floor + tail_floor
    if ends_schedule(plan, left.batch):
        finish = plan.slots[left.stop - 1].finish + move.left_delay
        change += plan.terms[0].makespan * (move.growth if right.stop < end else finish - plan.slots[end - 1].finish)
    if change < cutoff:
        change += shift_cost(plan, left.first, left.stop, move.left_delay) - left_floor
    if change < cutoff:
        change += shift_cost(plan, right.first, right.stop, move.right_delay) - right_floor
    if change < cutoff:
        change += shift_cost(plan, left.stop, right.first, move.middle_delay) - middle_floor
    if change < cutoff and move.growth != 0:
        change += shift_cost(plan, right.stop, end, move.growth) - tail_floor
    return change


@inlined
def copy_jobs(plan: Plan, first: int, stop: int, at: int) -> int:
    """Copy the jobs in these slots to `plan.tour[at:]`, and return where they end."""
    for s in range(first, stop):
        plan.tour[at + s - first] = plan.slots[s].job
    return at + stop - first


@inlined
def apply_shuffle(plan: Plan, left: Run, right: Run) -> None:
    end = copy_jobs(plan, right.first, right.stop, as_int(0))
    end = copy_jobs(plan, left.stop, right.first, end)
    end = copy_jobs(plan, left.first, left.stop, end)
    for i in range(end):
        plan.slots[left.first + i].job = plan.tour[i]
    time_batch(plan, left.batch, left.first)
