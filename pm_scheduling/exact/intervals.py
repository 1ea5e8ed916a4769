"""How late a job can end before a user's cost is sure to be too high, by interval arithmetic (Moore, 1966).

Empty batches can put a job off for ever, and a cost may fall over time, so no search could try every schedule. Instead
the function is called with the whole interval [T, ∞) as its completion. What it does with that holds for every time.
"""

import math
from typing import Any

from pm_scheduling.problems.jit.rebinding import python_form
from pm_scheduling.problems.model.functions import Job
from pm_scheduling.problems.model.instance import Instance

_GROWTH, _TRIES = 1.1, 60


class _Undecided(BaseException):
    """The function has asked what differs within the interval. Its own `except Exception` must not catch that."""


class _Interval:
    __array_ufunc__ = None  # NumPy would guess

    def __init__(self, *ends: float) -> None:
        self.low, self.high = min(ends), max(ends)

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

    def __truediv__(self, number: float) -> "_Interval":
        return self * (1 / number)

    def __abs__(self) -> "_Interval":
        return self if self >= 0 else -self

    def __pow__(self, exponent: float) -> "_Interval":
        if self < 0 or not exponent > 0:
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

    __radd__, __rmul__, __ge__, __le__ = __add__, __mul__, __gt__, __lt__


def _of(value: Any) -> _Interval:
    return value if isinstance(value, _Interval) else _Interval(float(value))


def _least_cost(instance: Instance, job: Job, time: float) -> float:
    """Of a job that ends at this time or later."""
    objective = instance.objective
    cost = job.weight * (
        objective.weight("tardiness") * max(time - job.due, 0) + objective.weight("completion_time") * time
    )
    cost += objective.weight("makespan") * time + objective.weight("max_tardiness") * max(time - job.due, 0)
    for function in objective.functions:
        try:
            cost += objective[function] * max(0.0, _of(python_form(function)(job, _Interval(time, math.inf))).low)
        except (_Undecided, Exception):
            continue
    return cost


def useless_from(instance: Instance, cutoff: float) -> float:
    """A time after which any job alone costs `cutoff`, or infinity if none can be shown."""
    time = float(max(instance.release.max(), instance.due.max()))
    for _ in range(_TRIES):
        time *= _GROWTH
        if all(_least_cost(instance, job, time) >= cutoff for job in instance.job_data):
            return time
    return math.inf
