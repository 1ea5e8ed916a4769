"""A run's budget: its limits, its record, and the random numbers that kernels draw."""

import numpy as np

from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel, linked
from pm_scheduling.problems.jit.native import call_back
from pm_scheduling.problems.state.plan import NO_LIMIT, Plan
from pm_scheduling.problems.state.soundness import first_overfull
from pm_scheduling.problems.state.timing import objective_of

# Work between two looks at the clock: about 10 ms.
STRETCH = 600_000
# Quantiles, to draw from without a logarithm.
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)


@linked
def update_incumbent(plan: Plan) -> float:
    """The plan's objective. If it is the run's best so far, the incumbent hears of it now, so the trace never lags."""
    value, status = objective_of(plan), plan.status[0]
    if value < plan.budget[0].record and status.unplaced == 0 and not status.foreign and first_overfull(plan) < 0:
        call_back(plan, "report")
    return value


@inlined
def random_bits(plan: Plan) -> np.uint64:
    """The next output of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = plan.budget[0].random + np.uint64(0x9E3779B97F4A7C15)
    plan.budget[0].random = bits
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def random_below(plan: Plan, stop: int) -> int:
    return (as_int(random_bits(plan) >> np.uint64(33)) * stop) >> 31


@inlined
def random_unit(plan: Plan) -> float:
    """Uniform in (0, 1]."""
    return (as_int(random_bits(plan) >> np.uint64(11)) + 1) * 2.0**-53


@inlined
def random_nearby(plan: Plan, stop: int) -> int:
    """Below `stop`, and mostly small."""
    share = as_int(random_bits(plan) >> np.uint64(48))
    return (share * share * stop) >> 32


@inlined
def chance(plan: Plan, share: float) -> bool:
    return random_unit(plan) <= share


@inlined
def random_exponential(plan: Plan) -> float:
    """With mean 1."""
    return _EXPONENTIAL[random_bits(plan) >> np.uint64(54)]


@kernel
def uniform(plan: Plan) -> float:
    """`random_unit` for Python."""
    return random_unit(plan)


def checked_generator(rng: np.random.Generator) -> np.random.Generator:
    if not isinstance(rng, np.random.Generator):
        raise TypeError(f"rng must be a NumPy Generator, not {type(rng).__name__}")
    return rng


def seed_kernels(plan: Plan, rng: np.random.Generator) -> None:
    """NumPy's generator is slow to pass into a kernel, so it seeds the plan's own."""
    plan.budget["random"] = checked_generator(rng).integers(2**63)


def moves_priced(plan: Plan) -> int:
    return plan.budget.item()[0]


def is_spent(plan: Plan) -> bool:
    priced, work, priced_limit, work_limit = plan.budget.item()[:4]
    return work >= work_limit or priced >= priced_limit


def allow(plan: Plan, work: int = NO_LIMIT, moves: int = NO_LIMIT) -> None:
    """Let kernels go on for this much more work, or this many more moves."""
    priced, done, _, _, *rest = plan.budget.item()
    plan.budget[0] = (priced, done, priced + moves, done + work, *rest)
