"""Refilling pairs of batches by subset sum, which gathers their idle time in one place."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.advanced.subproblems import padded as padding
from pm_scheduling.operators.advanced.subproblems.padded import Padded, Place, idle_in, pad, size_of
from pm_scheduling.operators.advanced.subproblems.working_copy import WorkingCopy
from pm_scheduling.operators.contract.builtin import KernelOperator
from pm_scheduling.operators.pricing.budget import chance, is_spent, random_below, random_exponential, random_unit
from pm_scheduling.operators.toolkit.queries import n_jobs
from pm_scheduling.problems.checks.validation import MAX_JOBS, MOST_COUNT, whole_number
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.state.effort import charge, spent
from pm_scheduling.problems.state.plan import Ints, Plan, Record, Records, record_type
from pm_scheduling.problems.state.rules import job_cost
from pm_scheduling.problems.state.timing import last_used

_PROHIBITIVE = 1e100

STATE = record_type(rounds_left="i8", temperature="f8", cooling="f8", gathering="f8", blur="f8", rate="f8")
# `gain` is what moving the job to the other batch does for the one being filled, and `growth` to that one's load.
ITEM = record_type(job="i8", row="i8", growth="f8", gain="f8")


@inlined
def _draw_items(plan: Plan, state: Record, items: Records, count: int, b: int, other: int, sign: float) -> int:
    batch, wanted = plan.batches[b], min(size_of(plan, b), TUNED.most_from_each)
    for s in range(batch.first, batch.stop):
        if random_below(plan, batch.stop - s) < wanted:
            slot, item = plan.slots[s], items[count]
            item.job, item.row, item.growth = slot.job, b, sign * (slot.finish - plan.slots[s - 1].finish)
            here, there = batch.start + slot.finish, plan.batches[other].start + slot.finish
            loss = job_cost(plan, item.job, there) - job_cost(plan, item.job, here)
            item.gain = item.growth + state.blur * (random_unit(plan) - 0.5) - loss / state.rate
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


@inlined
def _refill(plan: Plan, padded: Padded, state: Record, items: Records, b: int, other: int) -> bool:
    """Make b as full as it can be with jobs from `other`, and say whether that is accepted."""
    count = _draw_items(plan, state, items, _draw_items(plan, state, items, 0, b, other, -1.0), other, b, 1.0)
    charge(plan, 1 << count)
    chosen = _best_trade(items, count, -idle_in(plan, other), idle_in(plan, b))
    gathered = -(idle_in(plan, b) ** 2) - idle_in(plan, other) ** 2
    for i in range(count):
        if chosen >> i & 1:
            padding.take_out(plan, padded, items[i].row, as_int(plan.slot_of[items[i].job]), 1)
    for i in range(count):
        if chosen >> i & 1:
            place = padding.better_place(plan, padded, items[i].job, b + other - items[i].row, Place(np.inf, -1, 0))
            if place.row < 0:
                return False
            padding.put_in(plan, padded, items[i].job, place)
    gathered += idle_in(plan, b) ** 2 + idle_in(plan, other) ** 2
    fits = min(idle_in(plan, b), idle_in(plan, other)) >= 0
    return fits and padding.rise(plan, padded) - state.gathering * gathered <= state.temperature * random_exponential(
        plan
    )


@kernel
def _repack(plan: Plan, padded: Padded, states: Records, items: Records, compact: Plan, best: Ints) -> bool:
    state = states[0]
    while state.rounds_left > 0 and last_used(plan, len(padded.rows)) > 0:
        if spent(plan):
            return False
        state.rounds_left, state.temperature = state.rounds_left - 1, state.temperature * state.cooling
        last = last_used(plan, len(padded.rows))
        b, rival, other = random_below(plan, last), random_below(plan, last), random_below(plan, last + 1)
        b = b if idle_in(plan, b) >= idle_in(plan, rival) else rival
        other = last if other == b or chance(plan, TUNED.with_the_last) else other
        padding.begin(plan, padded)
        if not _refill(plan, padded, state, items, b, other):
            padding.undo(plan, padded)
        elif padding.rise(plan, padded) < 0:
            padding.keep_if_best(plan, padded, compact, best)
    state.rounds_left = 0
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

    def _state(self, plan: Plan) -> WorkingCopy:
        return WorkingCopy(STATE)

    def _advance(self, plan: Plan, copy: WorkingCopy) -> bool:
        items = np.zeros(2 * TUNED.most_from_each, ITEM)
        if copy.is_finished:
            if is_spent(plan) or n_jobs(plan) < 2:  # there is nothing to do but load the kernels
                return _repack(*pad(plan), copy.state, items, plan, plan.tour) and not is_spent(plan)
            copy.copy_from(plan, MAX_JOBS)
            self._begin(copy)
        spread, padded = copy.work
        finished = _repack(spread, padded, copy.state, items, copy.part, copy.best)
        if finished:
            copy.copy_back(plan)
        return finished

    def _begin(self, copy: WorkingCopy) -> None:
        state, scale = copy.state[0], copy.scale
        copy.work = pad(copy.part)
        copy.work[1].rows["penalty"] = _PROHIBITIVE
        state["rounds_left"] = self.sweeps * n_jobs(copy.part)
        state["temperature"], state["cooling"] = (
            TUNED.repack_temperature * scale.cost,
            math.pow(TUNED.repack_cooling, 1 / state["rounds_left"]),
        )
        state["gathering"], state["blur"] = TUNED.gathering * scale.rate / scale.length, TUNED.blur * scale.length
        state["rate"] = copy.waiting
