"""Refilling pairs of batches by subset sum, which gathers their idle time in one place."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pm_scheduling.operators.advanced import lanes
from pm_scheduling.operators.advanced.furnace import Furnace
from pm_scheduling.operators.advanced.lanes import Spot, Yard, idle_in, lay_out, size_of
from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.meter import chance, is_spent, random_below, random_exponential, random_unit
from pm_scheduling.operators.toolkit.queries import n_jobs
from pm_scheduling.problems.compiling import as_int, inlined, kernel, section
from pm_scheduling.problems.effort import charge, spent
from pm_scheduling.problems.plan import Ints, Plan, Record, Records, record_type
from pm_scheduling.problems.timing import job_cost, last_used
from pm_scheduling.problems.validation import MAX_JOBS, MOST_COUNT, whole_number

_MOST_FROM_EACH = 4  # jobs; the subsets to try grow fourfold with each
_WITH_THE_LAST = 0.15  # share of the pairs, since only the last batch can shorten the schedule
_TEMPERATURE, _COOLING = 0.04, 0.2
_GATHERING = 2.0  # reward for the squares of the idle times; more makes it ignore the objective
_BLUR = 0.15  # of the jobs' lengths, in average jobs, so that the fullest set does not always win
_PROHIBITIVE = 1e100

HEAT = record_type(rounds_left="i8", temperature="f8", cooling="f8", gathering="f8", blur="f8", rate="f8")
# `gain` is what moving the job to the other batch does for the one being filled, and `growth` to that one's load.
ITEM = record_type(job="i8", lane="i8", growth="f8", gain="f8")


@inlined
def _draw_items(plan: Plan, heat: Record, items: Records, count: int, b: int, other: int, sign: float) -> int:
    batch, wanted = plan.batches[b], min(size_of(plan, b), _MOST_FROM_EACH)
    for s in range(batch.first, batch.stop):
        if random_below(plan, batch.stop - s) < wanted:
            slot, item = plan.slots[s], items[count]
            item.job, item.lane, item.growth = slot.job, b, sign * (slot.finish - plan.slots[s - 1].finish)
            here, there = batch.start + slot.finish, plan.batches[other].start + slot.finish
            loss = job_cost(plan, item.job, there) - job_cost(plan, item.job, here)
            item.gain = item.growth + heat.blur * (random_unit(plan) - 0.5) - loss / heat.rate
            count, wanted = count + 1, wanted - 1
    return count


@inlined
def _best_trade(items: Records, count: int, least: float, most: float) -> int:
    """The set of items, as bits, with most gain whose growth lies in a range. Each step of a Gray code flips one."""
    best, record, chosen, growth, gain = 0, -np.inf, 0, 0.0, 0.0
    for step in range(1, 1 << count):
        bit = 0
        while not step >> bit & 1:
            bit += 1
        chosen ^= 1 << bit
        sign = 2.0 * (chosen >> bit & 1) - 1
        growth, gain = growth + sign * items[bit].growth, gain + sign * items[bit].gain
        if (gain > record) & (least <= growth) & (growth <= most):
            best, record = chosen, gain
    return best


@section
def _refill(plan: Plan, yard: Yard, heat: Record, items: Records, b: int, other: int) -> bool:
    """Make b as full as it can be with jobs from `other`, and say whether that is accepted."""
    count = _draw_items(plan, heat, items, _draw_items(plan, heat, items, 0, b, other, -1.0), other, b, 1.0)
    charge(plan, 1 << count)
    chosen = _best_trade(items, count, -idle_in(plan, other), idle_in(plan, b))
    gathered = -(idle_in(plan, b) ** 2) - idle_in(plan, other) ** 2
    for i in range(count):
        if chosen >> i & 1:
            lanes.lift(plan, yard, items[i].lane, as_int(plan.slot_of[items[i].job]), 1)
    for i in range(count):
        if chosen >> i & 1:
            spot = lanes.better_spot(plan, yard, items[i].job, b + other - items[i].lane, Spot(np.inf, -1, 0))
            if spot.lane < 0:
                return False
            lanes.drop(plan, yard, items[i].job, spot)
    gathered += idle_in(plan, b) ** 2 + idle_in(plan, other) ** 2
    fits = min(idle_in(plan, b), idle_in(plan, other)) >= 0
    return fits and lanes.rise(plan, yard) - heat.gathering * gathered <= heat.temperature * random_exponential(plan)


@kernel
def _repack(plan: Plan, yard: Yard, heats: Records, items: Records, compact: Plan, best: Ints) -> bool:
    heat = heats[0]
    while heat.rounds_left > 0 and last_used(plan, len(yard.lanes)) > 0:
        if spent(plan):
            return False
        heat.rounds_left, heat.temperature = heat.rounds_left - 1, heat.temperature * heat.cooling
        last = last_used(plan, len(yard.lanes))
        b, rival, other = random_below(plan, last), random_below(plan, last), random_below(plan, last + 1)
        b = b if idle_in(plan, b) >= idle_in(plan, rival) else rival
        other = last if other == b or chance(plan, _WITH_THE_LAST) else other
        lanes.begin(plan, yard)
        if not _refill(plan, yard, heat, items, b, other):
            lanes.undo(plan, yard)
        elif lanes.rise(plan, yard) < 0:
            lanes.keep_if_best(plan, yard, compact, best)
    heat.rounds_left = 0
    return True


@dataclass(frozen=True)
class Repack(KernelOperator):
    """Trade up to four jobs for up to four between two batches, so that one of them is as full as it can be.

    Idle time that is spread over many batches is lost, while gathered it holds another job. So trades are accepted,
    as in annealing, by the objective and by how far they gather it. The result is the best schedule seen.

    sweeps: trades for each job.
    """

    sweeps: int = 100
    is_random: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, least=1, most=MOST_COUNT)

    def _state(self, plan: Plan) -> Furnace:
        return Furnace(HEAT)

    def _advance(self, plan: Plan, furnace: Furnace) -> bool:
        items = np.zeros(2 * _MOST_FROM_EACH, ITEM)
        if furnace.is_cold:
            if is_spent(plan) or n_jobs(plan) < 2:  # there is nothing to do but load the kernels
                return _repack(*lay_out(plan), furnace.heat, items, plan, plan.tour) and not is_spent(plan)
            furnace.fill(plan, MAX_JOBS)
            self._reheat(furnace)
        spread, yard = furnace.work
        finished = _repack(spread, yard, furnace.heat, items, furnace.part, furnace.best)
        if finished:
            furnace.pour(plan)
        return finished

    def _reheat(self, furnace: Furnace) -> None:
        heat, scale = furnace.heat[0], furnace.scale
        furnace.work = lay_out(furnace.part)
        furnace.work[1].lanes["fine"] = _PROHIBITIVE
        heat["rounds_left"] = self.sweeps * n_jobs(furnace.part)
        heat["temperature"], heat["cooling"] = (
            _TEMPERATURE * scale.cost,
            math.pow(_COOLING, 1 / heat["rounds_left"]),
        )
        heat["gathering"], heat["blur"] = _GATHERING * scale.rate / scale.length, _BLUR * scale.length
        heat["rate"] = furnace.waiting
