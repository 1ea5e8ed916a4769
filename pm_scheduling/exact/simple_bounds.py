"""Bounds that hold for any instance and take little time, however weak they are."""

from collections.abc import Callable

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity
from pm_scheduling.problems.model.properties import Property, has_properties
from pm_scheduling.problems.model.work import (
    fewest_stops,
    least_lengths,
    least_maintenance_cost,
    least_processing,
    least_setups,
    most_before_maintenance,
)

_MOST_JOBS_TO_ASSIGN = 400
_FIXED_PERIODS = Property.ONE_MACHINE | Property.INDEPENDENT_BATCHES


def earliest_completion(instance: Instance, work: Floats) -> Floats:
    """When the machines can have done this much work at the earliest, with the least maintenance that it needs."""
    share = work / instance.machines  # some machine does at least this much
    if not instance.maintenance:
        return share
    beyond = np.maximum(share - most_before_maintenance(instance), 0)
    stops = fewest_stops(instance, share, 1)
    by_count = stops * min(type_.duration for type_ in instance.all_maintenance)
    by_rate = beyond * min(type_.duration / capacity(type_.period) for type_ in instance.all_maintenance)
    # A batch may exceed its period by the fit tolerance without delaying the next.
    return share / capacity(1.0) + np.maximum(by_count, by_rate)


def earliest_ends(instance: Instance) -> Floats:
    """Of each job, if it went first."""
    return np.maximum(least_lengths(instance), instance.release + least_processing(instance))


def simple_bound(instance: Instance) -> float:
    """The sum of a bound on each term. That of a user's function is 0."""
    if instance.n_jobs == 0 or not has_properties(instance, Property.ONLY_DELAYS):
        return 0.0
    lengths = least_lengths(instance)
    ends = earliest_ends(instance)
    bounds: dict[object, Callable[[], float]] = {
        "tardiness": lambda: _tardiness_bound(instance, lengths, instance.due),
        "completion_time": lambda: _tardiness_bound(instance, lengths, 0 * instance.due),
        "makespan": lambda: max(_makespan_bound(instance, lengths), ends.max()),
        "maintenance_cost": lambda: least_maintenance_cost(instance),
        "late_jobs": lambda: instance.weight[ends / capacity(1.0) > instance.due].sum(),
        "max_tardiness": lambda: max(_largest_lateness(instance, lengths), (ends - instance.due).max(), 0),
        "setup_time": lambda: least_setups(instance).sum(),
    }
    return float(sum(share * bounds[term]() for term, share in instance.objective.items() if term in bounds))


def _makespan_bound(instance: Instance, lengths: Floats) -> float:
    """All the work must be done. With one type, the last batch also starts at a known time and holds a job."""
    bound = float(earliest_completion(instance, lengths.sum()))
    stops = fewest_stops(instance, lengths.sum(), 1)
    if len(instance.maintenance) == 1 and stops > 0 and has_properties(instance, _FIXED_PERIODS):
        (type_,) = instance.maintenance
        last_start = instance.first_period + stops * (type_.duration + type_.period) - type_.period
        bound = max(bound, last_start + lengths.min())
    return float(bound)


def _largest_lateness(instance: Instance, lengths: Floats) -> float:
    """One of the jobs that are due by some date ends after all their work is done (Jackson, 1955)."""
    by_due = np.argsort(instance.due)
    return float((earliest_completion(instance, lengths[by_due].cumsum()) - instance.due[by_due]).max())


def _tardiness_bound(instance: Instance, lengths: Floats, due: Floats) -> float:
    """The k-th job to finish follows at least the k - 1 shortest others. Jobs are matched to those places."""
    n = instance.n_jobs
    weight = instance.weight
    ends = earliest_ends(instance)
    shortest = np.cumsum(np.sort(lengths))
    if n <= _MOST_JOBS_TO_ASSIGN:
        from scipy.optimize import linear_sum_assignment

        work = np.maximum(shortest, lengths[:, None] + np.append(0, shortest[:-1]))
        completions = np.maximum(earliest_completion(instance, work), ends[:, None])
        costs = weight[:, None] * np.maximum(completions - due[:, None], 0)
        matched = costs[linear_sum_assignment(costs)].sum()
    else:
        completions = np.maximum(earliest_completion(instance, shortest), np.sort(ends))
        matched = max(
            weight.min() * np.maximum(completions - np.sort(due), 0).sum(), weight @ np.maximum(ends - due, 0)
        )
    return max(float(matched), _lateness_bound(instance, lengths, due))


def _lateness_bound(instance: Instance, lengths: Floats, due: Floats) -> float:
    """The tardiness of any set of jobs is at least its lateness, which Smith's rule minimises on one machine.

    Eastman, Even and Isaacs (1964) carry that over to several.
    """
    by_due = np.argsort(due)
    best = 0.0
    m = instance.machines
    for count in np.unique(np.linspace(1, len(lengths), 40).astype(int)):
        jobs = by_due[:count][instance.weight[by_due[:count]] > 0]
        jobs = jobs[np.argsort(lengths[jobs] / instance.weight[jobs])]
        completions = (np.cumsum(lengths[jobs]) + (m - 1) / 2 * lengths[jobs]) / m / capacity(1.0)
        best = max(best, float(instance.weight[jobs] @ (completions - due[jobs])))
    return best
