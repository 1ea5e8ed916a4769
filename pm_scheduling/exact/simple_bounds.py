"""Bounds that hold for any instance and take little time, however weak they are."""

from typing import Any

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity

_MOST_JOBS_TO_ASSIGN = 400


def least_lengths(instance: Instance) -> Floats:
    """Each job's processing time with its shortest possible setup."""
    shortest = np.full(instance.n_jobs + 1, np.inf)
    for j, row in enumerate(instance.setup):
        kept = shortest[j]
        np.minimum(shortest, row, out=shortest)
        shortest[j] = kept
    return instance.processing + shortest[1:]


def earliest_completion(instance: Instance, work: Floats) -> Floats:
    """When this much work can be done at the earliest, with the least maintenance that it needs."""
    if not instance.maintenance:
        return work
    beyond = np.maximum(work - capacity(instance.first_period), 0)
    by_count = _fewest_stops(instance, work) * min(type_.duration for type_ in instance.maintenance)
    by_rate = beyond * min(type_.duration / capacity(type_.period) for type_ in instance.maintenance)
    # A batch may exceed its period by the fit tolerance without delaying the next.
    return work / capacity(1.0) + np.maximum(by_count, by_rate)


def simple_bound(instance: Instance) -> float:
    """The sum of a bound on each term."""
    if instance.n_jobs == 0:
        return 0.0
    lengths, total = least_lengths(instance), 0.0
    for term, share in instance.objective.items():
        if term == "makespan":
            total += share * _makespan_bound(instance, lengths)
        elif term == "maintenance_cost":
            total += (
                share
                * _fewest_stops(instance, lengths.sum())
                * min((k.cost or 0 for k in instance.maintenance), default=0)
            )
        else:
            total += share * _tardiness_bound(instance, lengths, instance.due * (term == "tardiness"))
    return total


def _fewest_stops(instance: Instance, work: Any) -> Any:
    longest = max((capacity(type_.period) for type_ in instance.maintenance), default=1.0)
    return np.ceil(np.maximum(work - capacity(instance.first_period), 0) / longest - 1e-9)


def _makespan_bound(instance: Instance, lengths: Floats) -> float:
    """All the work must be done. With one type, the last batch also starts at a known time and holds a job."""
    bound, stops = float(earliest_completion(instance, lengths.sum())), _fewest_stops(instance, lengths.sum())
    if len(instance.maintenance) == 1 and stops > 0:
        (type_,) = instance.maintenance
        bound = max(
            bound, instance.first_period + stops * (type_.duration + type_.period) - type_.period + lengths.min()
        )
    return float(bound)


def _tardiness_bound(instance: Instance, lengths: Floats, due: Floats) -> float:
    """The k-th job to finish follows at least the k - 1 shortest others. Jobs are matched to those places."""
    n, weight = instance.n_jobs, instance.weight
    shortest = np.cumsum(np.sort(lengths))
    if n <= _MOST_JOBS_TO_ASSIGN:
        from scipy.optimize import linear_sum_assignment

        work = np.maximum(shortest, lengths[:, None] + np.append(0, shortest[:-1]))
        costs = weight[:, None] * np.maximum(earliest_completion(instance, work) - due[:, None], 0)
        matched = costs[linear_sum_assignment(costs)].sum()
    else:
        matched = weight.min() * np.maximum(earliest_completion(instance, shortest) - np.sort(due), 0).sum()
    return max(float(matched), _lateness_bound(instance, lengths, due))


def _lateness_bound(instance: Instance, lengths: Floats, due: Floats) -> float:
    """The tardiness of any set of jobs is at least its lateness, which Smith's rule minimises."""
    by_due, best = np.argsort(due), 0.0
    for count in np.unique(np.linspace(1, len(lengths), 40).astype(int)):
        jobs = by_due[:count][instance.weight[by_due[:count]] > 0]
        jobs = jobs[np.argsort(lengths[jobs] / instance.weight[jobs])]
        completions = np.cumsum(lengths[jobs]) / capacity(1.0)
        best = max(best, float(instance.weight[jobs] @ (completions - due[jobs])))
    return best
