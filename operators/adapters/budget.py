"""What is left of an algorithm's budget. pymoo looks only between steps, and we must look inside them."""

import math
import time
from collections.abc import Iterator
from typing import Any

from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_time import TimeBasedTermination

from pm_scheduling.problems.plan import NO_LIMIT

# Work between two looks at the clock: about 10 ms.
STRETCH = 600_000


def default_seconds(n_jobs: int) -> float:
    """The paper's budget, capped at a minute."""
    return min(0.2 * max(n_jobs, 1), 60.0)


def criteria(termination: Termination) -> Iterator[Termination]:
    """The criteria that each end a run by themselves."""
    if isinstance(termination, TerminationCollection):
        parts = termination.terminations
    elif isinstance(termination, TerminateIfAny | DefaultTermination):
        parts = termination.criteria
    else:
        yield termination
        return
    for part in parts:
        yield from criteria(part)


def seconds_left(algorithm: Any) -> float:
    limits = [c.max_time for c in criteria(algorithm.termination) if isinstance(c, TimeBasedTermination)]
    return min(limits, default=math.inf) - (time.time() - algorithm.start_time)


def evaluations_left(algorithm: Any) -> int:
    counted = [c for c in criteria(algorithm.termination) if isinstance(c, MaximumFunctionCallTermination)]
    limit = min((c.n_max_evals for c in counted if c.n_max_evals is not None), default=math.inf)
    return math.ceil(min(limit, NO_LIMIT // 2)) - algorithm.evaluator.n_eval
