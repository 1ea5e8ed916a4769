"""A plan's value: its cost, and how far it is from feasible."""

import numpy as np

from pm_scheduling.problems.jit.compiling import inlined, inlined_kernel, kernel, linked
from pm_scheduling.problems.jit.records import Record
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.rules import is_late, maintenance_of, setup_to, type_count
from pm_scheduling.problems.state.state import state_in

# Rounding in an objective, relative to the times and weights that went into it.
_NOISE = 1e-13
_LONGER_SUMS = 10  # times as much where moves are priced by stepping through many batches


@linked
def recount(plan: Plan) -> None:
    """Work out the plan's totals from its batches. That also clears the rounding that running sums build up."""
    status = plan.status
    cost = load = spending = makespan = max_tardiness = 0.0
    empty = overfull = 0
    for b in range(status.n_batches):
        batch = plan.batches[b]
        maintenance = maintenance_of(plan, batch.machine, batch.type)
        cost += batch.cost + maintenance.weighted_cost
        load += batch.load
        spending += maintenance.cost
        makespan = max(makespan, batch.last_completion)
        max_tardiness = max(max_tardiness, batch.worst)
        empty += int(batch.first == batch.stop)
        overfull += int(batch.load > batch.capacity)
    status.cost = cost
    status.load = load
    status.spending = spending
    status.makespan = makespan
    status.max_tardiness = max_tardiness
    status.empty = empty
    status.overfull = overfull
    if not plan.terms.independent_batches:
        _sum_later_slopes(plan)
    if plan.terms.allows_empty:
        _link_used_batches(plan)


@inlined
def _sum_later_slopes(plan: Plan) -> None:
    slope = 0.0
    for b in range(plan.status.n_batches - 1, -1, -1):
        batch = plan.batches[b]
        if ends_machine(plan, b):
            slope = 0.0
        batch.later_slope = slope
        slope += plan.slots[batch.stop].slope


@inlined
def _link_used_batches(plan: Plan) -> None:
    next_used = plan.status.n_batches
    for b in range(plan.status.n_batches - 1, -1, -1):
        batch = plan.batches[b]
        if batch.first < batch.stop:
            next_used = b
        elif ends_machine(plan, b):
            next_used = b + 1
        batch.next_used = next_used


@inlined
def ends_machine(plan: Plan, b: int) -> bool:
    """Say whether a batch is the last of its machine."""
    return b + 1 == plan.first_batch[plan.batches[b].machine + 1]


@inlined
def sets_makespan(plan: Plan, batch: Record) -> bool:
    """Say whether the makespan counts, and this batch decides it."""
    return plan.terms.makespan > 0 and batch.last_completion >= plan.status.makespan


@inlined
def sets_max_tardiness(plan: Plan, batch: Record) -> bool:
    """Say whether the largest tardiness counts, and this batch decides it."""
    return plan.terms.max_tardiness > 0 and batch.worst >= plan.status.max_tardiness > 0


@inlined
def sets_a_maximum(plan: Plan, batch: Record) -> bool:
    """Say whether the objective may fall by more than this batch's own cost if the batch changes."""
    return plan.terms.has_maximum and (sets_makespan(plan, batch) or sets_max_tardiness(plan, batch))


@inlined
def running_cost(plan: Plan) -> float:
    """Return the objective without any penalty, in constant time. It is right but for rounding."""
    status = plan.status
    return status.cost + (plan.terms.makespan * status.makespan + plan.terms.max_tardiness * status.max_tardiness)


@kernel
def cost_of(plan: Plan) -> float:
    """Return the objective without any penalty. Equal schedules give the very same number."""
    recount(plan)
    return running_cost(plan)


@inlined
def excess_of(plan: Plan, spending: float) -> float:
    """Return by how much this spending is over the maintenance budget, or 0."""
    return spending - plan.terms.stated_budget if spending > plan.terms.budget else 0.0


@inlined
def budget_penalty(plan: Plan, spending: float) -> float:
    """Return what a search adds for going over the maintenance budget. It leads the search back, and keeps it there."""
    excess = excess_of(plan, spending)
    return plan.terms.penalty * (1 + excess / plan.terms.dearest) if excess > 0 else 0.0


@inlined
def running_objective(plan: Plan) -> float:
    """Return what a search minimises, in constant time: the objective, and the penalty."""
    return running_cost(plan) + budget_penalty(plan, plan.status.spending)


@kernel
def objective_of(plan: Plan) -> float:
    """Return the same without the rounding of running sums."""
    recount(plan)
    return running_objective(plan)


@inlined_kernel
def count_unplaced(plan: Plan) -> int:
    """Return how many jobs are out of the schedule."""
    return plan.status.unplaced


@inlined
def is_needlessly_overfull(plan: Plan) -> bool:
    """Say whether a batch is overfull, though every order of the jobs has a schedule that fits."""
    return plan.status.overfull > 0 and plan.terms.jobs_fit_alone


@inlined_kernel
def violation_of(plan: Plan) -> float:
    """Return how far a plan breaks the rules that not every order can keep. It is 0 for a feasible one.

    That is the spending over the maintenance budget and, if durations may outgrow the periods, the batches' overloads.
    """
    violation = excess_of(plan, plan.status.spending)
    if plan.status.overfull > 0 and not plan.terms.jobs_fit_alone:
        for b in range(plan.status.n_batches):
            violation += max(plan.batches[b].load - plan.batches[b].capacity, 0.0)
    return violation


@inlined_kernel
def constraint_of(plan: Plan) -> float:
    """Return pymoo's G: the violation, or else minus what is left of a maintenance budget."""
    violation = violation_of(plan)
    if violation > 0 or plan.terms.stated_budget == np.inf:
        return violation
    return min(plan.status.spending - plan.terms.stated_budget, 0.0)


@linked
def measure_noise(plan: Plan) -> None:
    """Work out how small a change of the objective is mere rounding."""
    terms = plan.terms
    scale = running_objective(plan)
    for b in range(plan.status.n_batches):
        batch = plan.batches[b]
        for s in range(batch.first, batch.stop):
            scale += plan.slots[s].weight * (batch.start + batch.load)
    scale += (terms.max_tardiness + terms.setup_time * len(plan.jobs)) * plan.status.makespan
    if not (terms.rigid_runs and terms.independent_batches and terms.convex_costs):
        scale *= _LONGER_SUMS
    plan.status.noise = _NOISE * scale


@kernel
def terms_of(plan: Plan) -> tuple[float, float, float, float, float, float, float]:
    """Return every built-in term, whatever the objective, in the order of `TERMS`."""
    tardiness = makespan = completions = late_jobs = max_tardiness = setups = 0.0
    for b in range(plan.status.n_batches):
        batch = plan.batches[b]
        own_tardiness = 0.0  # summed by batch, as the objective is
        for s in range(batch.first, batch.stop):
            job = plan.jobs[plan.slots[s].job]
            completion = batch.start + plan.slots[s].clock
            own_tardiness += job.stated_weight * max(completion - job.stated_due, 0.0)
            completions += job.stated_weight * completion
            if is_late(job, completion):
                late_jobs += job.stated_weight
            makespan = max(makespan, completion)
            max_tardiness = max(max_tardiness, completion - job.stated_due)
            setups += setup_to(plan, state_in(plan.slots[s - 1]), job.family)
        tardiness += own_tardiness
        setups += setup_to(plan, state_in(plan.slots[batch.stop - 1]), 0)
    return tardiness, makespan, completions, _spending_by_type(plan), late_jobs, max_tardiness, setups


@inlined
def _spending_by_type(plan: Plan) -> float:
    """Return the cost of all maintenance, summed so that equal counts of each type give the very same number."""
    spending = 0.0
    for type_ in range(type_count(plan)):
        count = 0
        for b in range(plan.status.n_batches):
            batch = plan.batches[b]
            count += int(batch.type == type_)
            if b + 1 == plan.status.n_batches or plan.batches[b + 1].row != batch.row:
                spending += count * plan.types[batch.row, type_].cost
                count = 0
    return spending
