"""What the rules of an instance allow a method to assume.

The paper's model has every property. Each further rule says which of them it keeps, and each method says which it
needs. So a new rule that claims nothing is slower, but never wrong.
"""

import enum
from typing import Any, NamedTuple

from pm_scheduling.problems.model.functions import name_of


class Property(enum.Flag):
    """Kernels read each of these as a field of `plan.terms`, with the same name in small letters."""

    # No job ends earlier, and no batch is less full, than with the stated setups, the least durations and no waiting.
    ONLY_DELAYS = enum.auto()
    # On a given machine, a job always takes its processing time.
    FIXED_DURATIONS = enum.auto()
    # Jobs run back to back, so a run of them keeps its inner timing wherever it goes on its machine.
    RIGID_RUNS = enum.auto()
    # A batch depends on those before it only through their types.
    INDEPENDENT_BATCHES = enum.auto()
    # A batch's load does not depend on when the batch starts.
    TIMELESS_LOADS = enum.auto()
    # A machine that is ready earlier, and otherwise alike, ends no later job later.
    NO_OVERTAKING = enum.auto()
    # A job that fits a period alone at its release does so at any later time, so every order has a schedule.
    JOBS_FIT_ALONE = enum.auto()
    # A job's cost is its weighted tardiness, plus a multiple of its completion.
    CONVEX_COSTS = enum.auto()
    # No job's cost falls as it ends later.
    REGULAR_COSTS = enum.auto()
    # The objective has only tardiness, completion time, the makespan and the cost of maintenance.
    PAPER_TERMS = enum.auto()
    ONE_MACHINE = enum.auto()
    IDENTICAL_MACHINES = enum.auto()
    UNLIMITED_MAINTENANCE = enum.auto()


NOTHING = Property(0)
TIMING = (
    Property.ONLY_DELAYS
    | Property.FIXED_DURATIONS
    | Property.RIGID_RUNS
    | Property.INDEPENDENT_BATCHES
    | Property.TIMELESS_LOADS
    | Property.NO_OVERTAKING
    | Property.JOBS_FIT_ALONE
)
COSTS = Property.CONVEX_COSTS | Property.REGULAR_COSTS | Property.PAPER_TERMS
MACHINES = Property.ONE_MACHINE | Property.IDENTICAL_MACHINES
RESOURCES = MACHINES | Property.UNLIMITED_MAINTENANCE
PAPER_MODEL = TIMING | COSTS | RESOURCES


class AddedRule(NamedTuple):
    """A rule beyond the paper's: its name in messages, and the properties that it keeps."""

    name: str
    keeps: Property


def added_rules(instance: Any) -> list[AddedRule]:
    """List an instance's rules beyond the paper's."""
    return _rules_on_costs(instance) + _rules_on_timing(instance) + _rules_on_resources(instance)


def _rules_on_costs(instance: Any) -> list[AddedRule]:
    others = TIMING | RESOURCES
    rules = []
    for term in instance.objective:
        if term == "late_jobs":
            rules.append(AddedRule(f"the term {term}", others | Property.REGULAR_COSTS))
        elif term in ("max_tardiness", "setup_time"):
            rules.append(AddedRule(f"the term {term}", others | Property.REGULAR_COSTS | Property.CONVEX_COSTS))
        elif callable(term):
            rules.append(AddedRule(f"the cost function {name_of(term)!r}", others))
    return rules


def _rules_on_timing(instance: Any) -> list[AddedRule]:
    """List the rules that change when a job starts or how long it takes."""
    others = COSTS | RESOURCES | Property.ONLY_DELAYS | Property.NO_OVERTAKING | Property.JOBS_FIT_ALONE
    rules = []
    if instance.duration is not None:
        keeps = others | Property.INDEPENDENT_BATCHES | Property.TIMELESS_LOADS
        if "start" in instance.extra_arguments:
            keeps &= ~(Property.TIMELESS_LOADS | Property.NO_OVERTAKING)
        if "done" in instance.extra_arguments:
            keeps &= ~Property.INDEPENDENT_BATCHES
        if instance.maintenance and instance.extra_arguments & {"start", "done"}:
            keeps &= ~Property.JOBS_FIT_ALONE
        rules.append(AddedRule(f"the duration function {name_of(instance.duration)!r}", keeps))
    if instance.has_release:
        keeps = others | Property.FIXED_DURATIONS | Property.INDEPENDENT_BATCHES
        if not instance.allows_empty_batches:  # waiting counts as load only in a fixed period
            keeps |= Property.TIMELESS_LOADS
        rules.append(AddedRule("release dates", keeps))
    if instance.flexible and instance.maintenance:
        keeps = others | Property.FIXED_DURATIONS | Property.RIGID_RUNS | Property.TIMELESS_LOADS
        rules.append(AddedRule("flexible maintenance", keeps))
    return rules


def _rules_on_resources(instance: Any) -> list[AddedRule]:
    others = TIMING | COSTS
    rules = []
    if instance.maintenance_budget is not None and instance.maintenance:
        rules.append(AddedRule("a maintenance budget", others | MACHINES))
    if instance.has_distinct_machines:
        rules.append(AddedRule("distinct machines", others | Property.UNLIMITED_MAINTENANCE))
    elif instance.machines > 1:
        keeps = others | Property.IDENTICAL_MACHINES | Property.UNLIMITED_MAINTENANCE
        rules.append(AddedRule("parallel machines", keeps))
    return rules


def has_properties(instance: Any, needs: Property) -> bool:
    """Say whether all of an instance's rules keep these properties."""
    return not obstacles(instance, needs)


def obstacles(instance: Any, needs: Property) -> list[str]:
    """List the names of the rules that keep a method with these needs from an instance."""
    return [rule.name for rule in added_rules(instance) if needs not in rule.keeps]


def is_constrained(instance: Any) -> bool:
    """Say whether some orders of the jobs may have no feasible schedule, so that pymoo must be given a constraint."""
    return instance.maintenance_budget is not None or not has_properties(instance, Property.JOBS_FIT_ALONE)
