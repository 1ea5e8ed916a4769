"""Running a plan again and again while its machines fail. The plan's rules time it, and failures only hold it up.

In each replication a machine has one stream of failures, a Poisson process of rate 1 along its cumulative hazard, and a
job has one factor of noise. Both follow from the seed alone. So two schedules that wear a machine alike meet the same
failures at about the same places.
"""

import math
from typing import NamedTuple

import numpy as np

from pm_scheduling.operators.pricing.randomness import random_unit, scrambled
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.model.functions import Question
from pm_scheduling.problems.state.asking import DURATION, ask
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW
from pm_scheduling.problems.state.rules import close, delayed, end_of, held_up, new_machine, setup_to, step, time_of
from pm_scheduling.problems.state.state import State, put_state
from pm_scheduling.problems.state.values import terms_of

# `hazard` is H at the machine's present virtual age, and `until_failure` how much more it takes for the next one.
LUCK = record_type(hazard="f8", until_failure="f8", failures="i8")


class Setting(NamedTuple):
    wear: Records  # of each machine
    ages: Floats  # [row of a machine, type]
    planned_ends: Floats  # when the maintenance after each batch should begin
    factors: Floats  # of each job's time, in this replication
    luck: Records  # of the machine that is running
    sigma: float  # of the logarithm of a factor
    seed: int


@inlined
def _begin_stream(plan: Plan, setting: Setting, replication: int, stream: int) -> None:
    """Let the plan's random numbers depend on the seed, the replication and the stream alone."""
    bits = scrambled(setting.seed) + np.uint64(replication)
    plan.budget.random = scrambled(scrambled(bits) + np.uint64(stream))


@inlined
def _draw_factors(plan: Plan, setting: Setting, replication: int) -> None:
    """Draw each job's lognormal factor with mean 1, by the method of Box and Muller."""
    _begin_stream(plan, setting, replication, 0)
    for job in range(1, len(plan.jobs)):
        radius = math.sqrt(-2 * math.log(random_unit(plan)))
        normal = radius * math.cos(2 * math.pi * random_unit(plan))
        setting.factors[job] = math.exp(setting.sigma * normal - setting.sigma**2 / 2)


@inlined
def _hazard_at(plan: Plan, setting: Setting, state: State, more_work: float) -> float:
    """Return the cumulative hazard once the machine has done this much more work."""
    wear = setting.wear[state.machine]
    age = setting.ages[plan.machines[state.machine].row, state.type] + state.age + more_work
    return wear.lam * age**wear.beta


@inlined
def _repairs(plan: Plan, setting: Setting, state: State, more_work: float) -> float:
    """Return the time that repairs take since this was last asked, up to this much more work."""
    luck = setting.luck[0]
    hazard = _hazard_at(plan, setting, state, more_work)
    luck.until_failure -= hazard - luck.hazard
    luck.hazard = hazard
    failures = 0
    while luck.until_failure < 0:
        failures += 1
        luck.until_failure -= math.log(random_unit(plan))
    luck.failures += failures
    return failures * setting.wear[state.machine].repair


@inlined
def _run_job(plan: Plan, setting: Setting, state: State, job: int) -> State:
    """Return the state after a job. Repairs during its setup come first, since a wait for it can absorb them."""
    setup = setup_to(plan, state, plan.jobs[job].family)
    after = step(plan, held_up(state, 0.0, _repairs(plan, setting, state, setup)), job)
    extra_work = (setting.factors[job] - 1) * (after.age - state.age - setup)
    return held_up(after, extra_work, _repairs(plan, setting, after, extra_work))


@inlined
def _maintain(plan: Plan, setting: Setting, state: State, b: int) -> State:
    """Return the state in which batch b begins, after the one before it has ended in this state."""
    opening = close(plan, state, plan.batches[b].type)
    if plan.terms.flexible:
        return opening
    done = time_of(state) + setup_to(plan, state, 0)
    return delayed(opening, max(setting.planned_ends[b - 1], done) - end_of(plan, state))


@inlined
def _run_plan(plan: Plan, setting: Setting, replication: int) -> None:
    """Write the times of one replication over those in the plan's slots."""
    luck = setting.luck[0]
    luck.failures = 0
    state = new_machine(0)
    for b in range(plan.status.n_batches):
        batch = plan.batches[b]
        if batch.type == NEW:
            state = new_machine(batch.machine)
            _begin_stream(plan, setting, replication, 1 + batch.machine)
            luck.until_failure = -math.log(random_unit(plan))
        else:
            state = _maintain(plan, setting, state, b)
        batch.start = state.start
        luck.hazard = _hazard_at(plan, setting, state, 0.0)
        for s in range(batch.first, batch.stop):
            state = _run_job(plan, setting, state, as_int(plan.slots[s].job))
            put_state(plan.slots[s], state)
        state = held_up(state, 0.0, _repairs(plan, setting, state, setup_to(plan, state, 0)))


@inlined
def _sum_of(plan: Plan, function: int) -> float:
    """Return one of the user's costs, summed over the jobs."""
    cost = 0.0
    for job in range(1, len(plan.jobs)):
        slot = plan.slots[plan.slot_of[job]]
        cost += ask(plan, function, Question(job, 0, slot.start + slot.clock, 0.0, 0, as_int(slot.machine)))
    return cost


@kernel
def replicate(plan: Plan, setting: Setting, first: int, values: Floats) -> None:
    """Write a row for each replication from `first` on: the built-in terms, the user's costs, and the failures."""
    for row in range(len(values)):
        if setting.sigma > 0:
            _draw_factors(plan, setting, first + row)
        _run_plan(plan, setting, first + row)
        terms = terms_of(plan)
        for column, term in enumerate(terms):
            values[row, column] = term
        for function in range(DURATION + 1, len(plan.functions)):
            values[row, len(terms) + function - 1] = _sum_of(plan, function)
        values[row, -1] = setting.luck[0].failures
