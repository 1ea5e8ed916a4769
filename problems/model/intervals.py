"""Bounds on what a user's function can return, by interval arithmetic (Moore, 1966).

The function is called with a whole interval in the place of a number. What it does with that holds for every number
in the interval. Where it asks something that differs within the interval, nothing is known, and the bound is 0.
"""

import math
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.model.functions import COST, DURATION, Job, PythonForm, Question
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity

_GROWTH = 1.1  # from one time that `useless_from` tries to the next
_TRIES = 60
_MARGIN = 1 - 1e-13  # for the rounding in a bound


class _Undecided(BaseException):
    """The function has asked what differs within the interval. Its own `except Exception` must not catch that."""


class _Interval:
    __array_ufunc__ = None  # NumPy would guess

    def __init__(self, *ends: float) -> None:
        self.low = min(ends)
        self.high = max(ends)

    def __add__(self, other: Any) -> "_Interval":
        return _Interval(self.low + _of(other).low, self.high + _of(other).high)

    def __mul__(self, other: Any) -> "_Interval":
        return _Interval(*(a and b and a * b for a in (self.low, self.high) for b in (_of(other).low, _of(other).high)))

    def __neg__(self) -> "_Interval":
        return self * -1

    def __sub__(self, other: Any) -> "_Interval":
        return self + -_of(other)

    def __rsub__(self, other: Any) -> "_Interval":
        return -self + other

    def __truediv__(self, other: Any) -> "_Interval":
        return self * (1 / other)

    def __rtruediv__(self, number: float) -> "_Interval":
        if not self > 0:
            raise _Undecided
        return _Interval(number / self.low, number / self.high)

    def __rpow__(self, base: float) -> "_Interval":
        if not base > 0:
            raise _Undecided
        return _Interval(base**self.low, base**self.high)

    def __abs__(self) -> "_Interval":
        return self if self >= 0 else -self

    def __pow__(self, exponent: float) -> "_Interval":
        if self.low < 0 or (self.low == 0 and not exponent > 0):
            raise _Undecided
        return _Interval(self.low**exponent, self.high**exponent)

    def __gt__(self, other: Any) -> bool:
        if self.low <= _of(other).high and self.high >= _of(other).low:
            raise _Undecided
        return bool(self.low > _of(other).high)

    def __lt__(self, other: Any) -> bool:
        return not self > other

    def __eq__(self, other: object) -> bool:
        return self > other and False

    def __bool__(self) -> bool:
        return self != 0

    __radd__ = __add__
    __rmul__ = __mul__
    __ge__ = __gt__
    __le__ = __lt__


def _of(value: Any) -> _Interval:
    return value if isinstance(value, _Interval) else _Interval(float(value))


def _least_value(function: PythonForm, *arguments: Any, **more: Any) -> float:
    try:
        return max(0.0, _of(function.unchecked(Question(*arguments, **more))).low)
    except (_Undecided, Exception):
        return 0.0


def least_durations(instance: Instance, machine: int) -> Floats:
    """Return for each job a time that it takes at least on a machine, in any batch that fits."""
    data = instance.machine_data(machine)
    if instance.duration is None:
        return data.processing
    duration = PythonForm(DURATION, instance.duration, instance)
    count = _Interval(0, instance.n_jobs - 1)
    age = _Interval(0.0, capacity(data.first_period))
    start = _Interval(0.0, math.inf)
    least = np.full(instance.n_jobs, math.inf)
    for index in np.flatnonzero(np.isfinite(data.processing)).tolist():
        least[index] = _MARGIN * _least_value(duration, index + 1, count, age, start, count, machine)
    return least


def _least_cost(instance: Instance, job: Job, machine: int, time: float) -> float:
    """Return the least that a job adds to the objective if it ends on a machine at this time or later."""
    objective = instance.objective
    tardiness = max(time - job.due, 0)
    cost = job.weight * (objective.weight("tardiness") * tardiness + objective.weight("completion_time") * time)
    cost += objective.weight("makespan") * time + objective.weight("max_tardiness") * tardiness
    for function in objective.functions:
        form = PythonForm(COST, function, instance)
        cost += objective[function] * _least_value(form, job.number, 0, _Interval(time, math.inf), machine=machine)
    return cost


def useless_from(instance: Instance, cutoff: float) -> float:
    """Return a time after which any job alone costs `cutoff`, or infinity if none can be shown.

    Empty batches can put a job off for ever, and a cost may fall over time, so a proof needs such a limit.
    """
    time = float(max(instance.release.max(), instance.due.max()))
    machines = range(len(instance.kinds_of_machine))
    placings = [
        (job, machine) for machine in machines for job in instance.jobs_on(machine) if job.processing < math.inf
    ]
    for _ in range(_TRIES):
        time *= _GROWTH
        if all(_least_cost(instance, job, machine, time) >= cutoff for job, machine in placings):
            return time
    return math.inf
