"""Refilling pairs of batches by subset sum, which gathers their idle time in one place."""

import math
from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.lns.parameters import TUNED
from pm_scheduling.operators.advanced.lns.rebuilding import keep_trial
from pm_scheduling.operators.advanced.subproblems.working_copy import WorkingCopy
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.cheapest import best_in_batch, gap_of, is_somewhere, nowhere
from pm_scheduling.operators.pricing.fines import FITTING
from pm_scheduling.operators.pricing.placing import put_in, take_out
from pm_scheduling.operators.pricing.proposals import one_job, size_of
from pm_scheduling.operators.pricing.randomness import chance, random_below, random_exponential, random_unit
from pm_scheduling.operators.pricing.tidying import drop_needless_empty
from pm_scheduling.operators.toolkit.queries import n_jobs, n_types, objective
from pm_scheduling.problems.checks.validation import MAX_JOBS, MOST_COUNT, whole_number
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.state.effort import charge, is_spent, spent
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.rules import convex_cost
from pm_scheduling.problems.state.trials import go_back, open_trial
from pm_scheduling.problems.state.values import running_objective

STATE = record_type(rounds_left="i8", temperature="f8", cooling="f8", gathering="f8", blur="f8", rate="f8", record="f8")
# `gain` is what moving the job to the other batch does for the one being filled, and `growth` to that one's load.
ITEM = record_type(job="i8", target="i8", growth="f8", gain="f8")


@inlined
def _room_in(plan: Plan, b: int) -> float:
    return plan.batches[b].capacity - plan.batches[b].load


@inlined
def _draw_items(plan: Plan, state: Record, items: Records, count: int, b: int, other: int, sign: float) -> int:
    """Add a few jobs of batch b, which might go to the other, to the items. Return how many items there are then."""
    batch = plan.batches[b]
    wanted = min(size_of(plan, b), TUNED.most_from_each)
    for s in range(batch.first, batch.stop):
        if random_below(plan, batch.stop - s) < wanted:
            slot = plan.slots[s]
            job = plan.jobs[slot.job]
            loss = convex_cost(job, plan.batches[other].start + slot.finish) - convex_cost(
                job, batch.start + slot.finish
            )
            item = items[count]
            item.job = slot.job
            item.target = other
            item.growth = sign * (slot.finish - plan.slots[s - 1].finish)
            item.gain = item.growth + state.blur * (random_unit(plan) - 0.5) - loss / state.rate
            count += 1
            wanted -= 1
    return count


@inlined
def _best_trade(items: Records, count: int, least: float, most: float) -> int:
    """Return the set of items, as bits, with most gain whose growth lies in a range. It follows a Gray code."""
    best = chosen = 0
    best_gain = -np.inf
    growth = gain = 0.0
    for step in range(1, 1 << count):
        bit = 0
        while not step >> bit & 1:
            bit += 1
        chosen ^= 1 << bit
        sign = 2.0 * (chosen >> bit & 1) - 1
        growth += sign * items[bit].growth
        gain += sign * items[bit].gain
        if (gain > best_gain) & (least <= growth) & (growth <= most):
            best = chosen
            best_gain = gain
    return best


@inlined
def _refill(plan: Plan, state: Record, items: Records, b: int, other: int) -> bool:
    """Make b as full as it can be with jobs from `other`, and say whether that is accepted."""
    count = _draw_items(plan, state, items, 0, b, other, -1.0)
    count = _draw_items(plan, state, items, count, other, b, 1.0)
    charge(plan, 1 << count)
    chosen = _best_trade(items, count, -_room_in(plan, other), _room_in(plan, b))
    before = running_objective(plan)
    gathered = -(_room_in(plan, b) ** 2) - _room_in(plan, other) ** 2
    for i in range(count):
        if chosen >> i & 1:
            take_out(plan, one_job(plan.slot_of[items[i].job]))
    for i in range(count):
        if chosen >> i & 1:
            charge(plan, size_of(plan, items[i].target) + 1)
            place = best_in_batch(plan, items[i].job, items[i].target, FITTING, 0.0, nowhere(np.inf))
            if not is_somewhere(place):
                return False
            put_in(plan, items[i].job, gap_of(plan, place), place.opening, False)
    gathered += _room_in(plan, b) ** 2 + _room_in(plan, other) ** 2
    if plan.status.empty > 0:
        drop_needless_empty(plan)
    rise = running_objective(plan) - before - state.gathering * gathered
    return plan.status.overfull == 0 and rise <= state.temperature * random_exponential(plan)


@kernel
def _repack(plan: Plan, states: Records, items: Records, best: Ints) -> bool:
    """Trade jobs between random pairs of batches while the effort lasts, and say whether the call is done."""
    state = states[0]
    while state.rounds_left > 0 and plan.status.n_batches > 1:
        if spent(plan):
            return False
        state.rounds_left -= 1
        state.temperature *= state.cooling
        last = plan.status.n_batches - 1
        b = random_below(plan, last)
        rival = random_below(plan, last)
        if _room_in(plan, rival) > _room_in(plan, b):
            b = rival
        other = random_below(plan, last + 1)
        if other == b or chance(plan, TUNED.with_the_last):
            other = last
        open_trial(plan)
        if _refill(plan, state, items, b, other):
            keep_trial(plan, state, 0.0, best)
        else:
            go_back(plan)
    state.rounds_left = 0
    return True


@dataclass(frozen=True)
class Repack(PausingOperator):
    """Trade up to four jobs for up to four between two batches, so that one of them is as full as it can be.

    Idle time that is spread over many batches is lost, while gathered it holds another job. So trades are accepted,
    as in annealing, by the objective and by how far they gather it. The result is the best schedule seen.

    sweeps: trades for each job.
    """

    sweeps: int = 100
    role = "improve"
    is_random = True

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, least=1, most=MOST_COUNT)

    def _state(self, plan: Plan) -> WorkingCopy:
        return WorkingCopy(STATE)

    def _advance(self, plan: Plan, copy: WorkingCopy) -> bool:
        if copy.is_finished:
            if is_spent(plan) or n_jobs(plan) < 2 or n_types(plan) == 0:
                return not is_spent(plan)
            copy.copy_from(plan, MAX_JOBS)
            self._begin(copy)
        finished = _repack(copy.part, copy.state, np.zeros(2 * TUNED.most_from_each, ITEM), copy.best)
        if finished:
            copy.copy_back(plan)
        return finished

    def _begin(self, copy: WorkingCopy) -> None:
        state = copy.state[0]
        scale = copy.scale
        state["rounds_left"] = self.sweeps * n_jobs(copy.part)
        state["temperature"] = TUNED.repack_temperature * scale.cost
        state["cooling"] = math.pow(TUNED.repack_cooling, 1 / state["rounds_left"])
        state["gathering"] = TUNED.gathering * scale.rate / scale.length
        state["blur"] = TUNED.blur * scale.length
        state["rate"] = copy.waiting
        state["record"] = objective(copy.part)
