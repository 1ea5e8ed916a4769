"""A label is a partial schedule that grows at its end. The dynamic programmes are made of labels."""

import numpy as np

from pm_scheduling.problems.jit.compiling import inlined
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.rules import (
    capacity_of,
    closing_cost,
    delay_never_pays,
    end_of,
    is_past_period,
    load_so_far,
    maintenance_of,
    new_machine,
    open_batch,
    step,
    step_cost,
    time_of,
    type_count,
)
from pm_scheduling.problems.state.state import STATE_FIELDS, equal_apart_from_timing, put_state, state_in
from pm_scheduling.problems.state.values import budget_penalty

LABEL = record_type(
    **STATE_FIELDS,
    cost="f8",  # the terms that are sums
    spending="f8",
    makespan="f8",
    max_tardiness="f8",
    # The rest are for whoever searches with it.
    jobs="i8",
    rank="f8",
    step="i4",
    link="i4",
)
_SAME_TIME = 1e-13  # relative; sums in another order differ by less


def new_labels(count: int) -> Records:
    """Return room for so many labels."""
    return np.zeros(count, LABEL)


@inlined
def make_empty(label: Record, machine: int) -> None:
    """Make a label the schedule without jobs, on a new machine."""
    put_state(label, new_machine(machine))
    label.cost = label.spending = label.makespan = label.max_tardiness = 0.0


@inlined
def add_job(plan: Plan, label: Record, job: int) -> bool:
    """Add a job to the label's last batch, and say whether that batch may still come to fit."""
    before = state_in(label)
    after = step(plan, before, job)
    put_state(label, after)
    if is_past_period(plan, after):  # and the user's cost must not be asked about a time that no schedule has
        return False
    label.cost += step_cost(plan, before, job, after)
    label.makespan = max(label.makespan, time_of(after))
    label.max_tardiness = max(label.max_tardiness, time_of(after) - plan.jobs[job].due)
    return True


@inlined
def add_batch(plan: Plan, label: Record, machine: int, type_: int) -> None:
    """Close the label's last batch, and open one on this machine or a later one."""
    before = state_in(label)
    after = open_batch(plan, before, machine, type_)
    maintenance = maintenance_of(plan, machine, after.type)
    put_state(label, after)
    label.cost += closing_cost(plan, before) + maintenance.weighted_cost
    label.spending += maintenance.cost


@inlined
def value_so_far(plan: Plan, label: Record) -> float:
    """Return a value that no schedule which begins with this label can beat."""
    maxima = plan.terms.makespan * label.makespan + plan.terms.max_tardiness * label.max_tardiness
    return label.cost + maxima + budget_penalty(plan, label.spending)


@inlined
def value_of(plan: Plan, label: Record) -> float:
    """Return the label's value if it gets no more jobs."""
    return value_so_far(plan, label) + closing_cost(plan, state_in(label))


@inlined
def is_same_time(a: float, b: float) -> bool:
    """Say whether two times differ by no more than rounding."""
    return a == b or abs(a - b) <= _SAME_TIME * a


@inlined
def is_no_dearer(plan: Plan, a: Record, b: Record, cost_a: float, cost_b: float) -> bool:
    """Say whether label a, at this cost, ends up no dearer than label b if both go on alike."""
    terms = plan.terms
    if terms.has_maximum:
        cost_a += terms.makespan * max(a.makespan - b.makespan, 0.0)
        cost_a += terms.max_tardiness * max(a.max_tardiness - b.max_tardiness, 0.0)
    return cost_a <= cost_b and (terms.unlimited_maintenance or a.spending <= b.spending)


@inlined
def earlier_periods_are_better(plan: Plan) -> bool:
    """Say whether it never hurts if the next maintenance begins earlier. A fixed period may end before a release."""
    return delay_never_pays(plan) and plan.terms.timeless_loads


@inlined
def dominates(plan: Plan, a: Record, b: Record) -> bool:
    """Say whether all that can follow label b does as well after label a. Both must hold the same jobs."""
    if not is_no_dearer(plan, a, b, a.cost, b.cost):
        return False
    first = state_in(a)
    second = state_in(b)
    terms = plan.terms
    has_its_machines = a.machine <= b.machine if terms.identical_machines else a.machine == b.machine
    if not has_its_machines or not equal_apart_from_timing(first, second):
        return False
    if not terms.fixed_durations and not (a.position == b.position and is_same_time(a.age, b.age)):
        return False
    if not _is_in_time(time_of(first), time_of(second), delay_never_pays(plan)):
        return False
    if type_count(plan) == 0:
        return True
    end = end_of(plan, second)
    if not _is_in_time(end_of(plan, first), end, earlier_periods_are_better(plan)):
        return False
    room = capacity_of(plan, first) - load_so_far(plan, first)
    return room >= capacity_of(plan, second) - load_so_far(plan, second) - _SAME_TIME * end


@inlined
def _is_in_time(time: float, other: float, earlier_will_do: bool) -> bool:
    return is_same_time(time, other) or (earlier_will_do and time < other)
