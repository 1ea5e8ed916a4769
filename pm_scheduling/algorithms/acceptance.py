"""Whether `ILS` and `ALNS` go on from a candidate, or back to the schedule before it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from pm_scheduling.operators.contract.base import operator_name
from pm_scheduling.operators.contract.guard import Breach, blaming
from pm_scheduling.operators.toolkit.budget import progress
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown

# Of (candidate, current, best, progress from 0 to 1, rng). The first three are objectives.
Accept = Callable[[float, float, float, float, np.random.Generator], bool]

# In units of `Scale.cost`. The default anneals again and again, each time for twice as long, so it needs no budget.
_HOT, _COLD = 0.5, 0.02


@register_jitable
def anneals(candidate: float, current: float, unit: float, cycles: float, draw: float) -> bool:
    """`cycles` is the number of iterations so far over the length of the first cycle."""
    length = 2.0 ** math.floor(math.log2(1 + cycles))
    temperature = unit * _HOT * (_COLD / _HOT) ** ((1 + cycles) / length - 1)
    return candidate - current <= -temperature * math.log(1 - draw)


def checked_accept(accept: Any) -> Accept | None:
    if accept is not None and (isinstance(accept, type) or not callable(accept)):
        raise InputError(f"accept must be a function of (candidate, current, best, progress, rng), not {shown(accept)}")
    return accept


def ask(search: Any, candidate: float, current: float, best: float) -> bool:
    """Put the question to a user's `accept`."""
    used = min(max(progress(search._plan), search.termination.perc), 1.0)
    with blaming(f"accept {operator_name(search.accept)!r}"):
        answer = search.accept(candidate, current, best, used, search.random_state)
        if not isinstance(answer, int | np.bool_):
            raise Breach(f"returned {shown(answer)}; return True or False")
    return bool(answer)
