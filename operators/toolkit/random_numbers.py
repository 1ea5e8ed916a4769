"""Quick random numbers. A NumPy generator is slow to hand to compiled code, so each run also has a stream of its own.

The run's seed decides that stream.
"""

from typing import Any

import numpy as np
from numba.extending import overload
from numba.np.random.generator_core import next_uint64

from pm_scheduling.operators.pricing.randomness import checked_generator, random_below, random_unit
from pm_scheduling.operators.toolkit.helpers import helper
from pm_scheduling.problems.state.plan import RANDOM, Plan, checked_plan

_MOST = 2**31


@helper
def random_int(plan: Plan, stop: int) -> int:
    """Return a whole number from 0 to just below `stop`."""
    if not 1 <= stop <= _MOST:
        raise ValueError("random_int needs a stop from 1 to 2**31")
    return random_below(plan, stop)


@helper
def random_float(plan: Plan) -> float:
    """Return a number from 0 to just below 1."""
    return 1 - random_unit(plan)


def seed_random(plan: Plan, rng: np.random.Generator) -> None:
    """Begin the quick random numbers anew, from one draw of a NumPy generator."""
    if type(plan) is not Plan or type(rng) is not np.random.Generator:
        checked_plan(plan)
        checked_generator(rng)
    source = rng.bit_generator
    # For the usual generator both give the same number, and the first is several times sooner.
    plan.counters[RANDOM] = source.random_raw() >> 1 if type(source) is np.random.PCG64 else int(rng.integers(2**63))


@overload(seed_random, strict=False)
def _compiled_seed_random(*_: Any) -> Any:
    def seed(plan: Plan, rng: Any) -> None:
        plan.budget.random = next_uint64(rng.bit_generator) >> np.uint64(1)

    return seed
