"""A partial schedule that grows at its end, under all the rules. Dynamic programmes and list scheduling use it."""

import numpy as np

from pm_scheduling.problems.jit.compiling import as_int, inlined, subroutine
from pm_scheduling.problems.state.plan import NEW, Plan, Record, Records, record_type
from pm_scheduling.problems.state.rules import (
    batch_end,
    batch_load,
    batch_start,
    budget_penalty,
    full_cost,
    is_regular,
    run_job,
    setup_between,
)

LABEL = record_type(
    start="f8",  # of its last batch, which the next five describe too
    age="f8",
    waited="f8",
    type="i4",
    size="i4",
    job="i4",  # the last, or 0
    machines="i4",  # in use
    cost="f8",  # the terms that are sums
    spending="f8",
    makespan="f8",
    max_tardiness="f8",
    # For whoever searches with it:
    done="i8",
    floor="f8",
    step="i4",
    next="i4",
)
_SAME_TIME = 1e-13  # relative; sums in another order differ by less


def new_labels(count: int) -> Records:
    """Each is the empty schedule."""
    labels = np.zeros(count, LABEL)
    labels["type"], labels["machines"] = NEW, 1
    return labels


@inlined
def finish_of(label: Record) -> float:
    return label.start + (label.age + label.waited)


@inlined
def room_in(plan: Plan, label: Record) -> float:
    return plan.types[label.type].capacity - batch_load(plan, label.age, label.waited)


@inlined
def closes(plan: Plan, label: Record) -> bool:
    """Whether its batch can end here."""
    closed = label.age + setup_between(plan, as_int(label.job), 0)
    return batch_load(plan, closed, label.waited) <= plan.types[label.type].capacity


@subroutine
def add_job(plan: Plan, label: Record, job: int) -> None:
    setup = setup_between(plan, as_int(label.job), job)
    label.age, label.waited = run_job(plan, job, as_int(label.size), label.start, label.age + setup, label.waited)
    label.job, label.size, completion = job, label.size + 1, finish_of(label)
    if room_in(plan, label) >= 0:  # or the user's cost would be asked about a time that no schedule has
        label.cost += full_cost(plan, job, completion) + plan.terms[0].setup_time * setup
    label.makespan = max(label.makespan, completion)
    label.max_tardiness = max(label.max_tardiness, completion - plan.jobs[job].due)


@inlined
def end_of_label(plan: Plan, label: Record) -> float:
    closed = label.age + setup_between(plan, as_int(label.job), 0)
    return batch_end(plan, as_int(label.type), label.start, closed, label.waited)


@subroutine
def add_batch(plan: Plan, label: Record, type_: int) -> None:
    """Close its batch and open the next, which with NEW begins a machine."""
    maintenance = plan.types[type_]
    label.cost += plan.terms[0].setup_time * setup_between(plan, as_int(label.job), 0) + maintenance.weighted_cost
    label.start = batch_start(plan, type_, end_of_label(plan, label))
    label.age, label.waited, label.type, label.size, label.job = 0.0, 0.0, type_, 0, 0
    label.machines, label.spending = label.machines + (type_ == NEW), label.spending + maintenance.cost


@inlined
def value_so_far(plan: Plan, label: Record) -> float:
    """Whatever follows can only add to it."""
    value = label.cost + plan.terms[0].makespan * label.makespan + plan.terms[0].max_tardiness * label.max_tardiness
    return value + budget_penalty(plan, label.spending)


@inlined
def value_of(plan: Plan, label: Record) -> float:
    """The objective if it ended here."""
    return value_so_far(plan, label) + plan.terms[0].setup_time * setup_between(plan, as_int(label.job), 0)


@inlined
def _equal(a: float, b: float) -> bool:
    return a == b or abs(a - b) <= _SAME_TIME * a


@inlined
def dominates(plan: Plan, a: Record, b: Record) -> bool:
    """For labels with the same jobs and the same last job: whether all that can follow b does as well after a.

    Earlier is not always better. A user's cost may fall over time, and a fixed period that ends earlier may end before
    a release.
    """
    terms = plan.terms[0]
    cost = a.cost + terms.makespan * max(a.makespan - b.makespan, 0.0)
    cost += terms.max_tardiness * max(a.max_tardiness - b.max_tardiness, 0.0)
    if cost > b.cost or a.machines > b.machines or (a.spending > b.spending and terms.budget < np.inf):
        return False
    if terms.has_duration and not (a.size == b.size and _equal(a.age, b.age)):
        return False
    if not (finish_of(a) <= finish_of(b) if is_regular(plan) else _equal(finish_of(a), finish_of(b))):
        return False
    if len(plan.types) == 2:
        return True
    end_a, end_b = end_of_label(plan, a), end_of_label(plan, b)
    in_time = terms.flexible or (
        end_a <= end_b if is_regular(plan) and not terms.allows_empty else _equal(end_a, end_b)
    )
    return in_time and room_in(plan, a) >= room_in(plan, b) - _SAME_TIME * end_b
