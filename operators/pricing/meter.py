"""Counting effort, pausing on time, and drawing random numbers inside kernels."""

import numpy as np

from pm_scheduling.problems.compiling import as_int, inlined, kernel
from pm_scheduling.problems.plan import NO_LIMIT, Plan


@inlined
def charge(plan: Plan, moves: int) -> None:
    """Count candidate moves as priced."""
    plan.meter[0].priced += moves
    plan.meter[0].work += moves


@inlined
def spent(plan: Plan) -> bool:
    """Whether the kernel must pause and hand control back to Python."""
    meter = plan.meter[0]
    return meter.work >= meter.work_limit or meter.priced >= meter.priced_limit


@inlined
def random_bits(plan: Plan) -> np.uint64:
    """The next output of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = plan.meter[0].random + np.uint64(0x9E3779B97F4A7C15)
    plan.meter[0].random = bits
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


@kernel
def uniform(plan: Plan) -> float:
    """`random_unit` for Python."""
    return random_unit(plan)


def seed_kernels(plan: Plan, rng: np.random.Generator) -> None:
    """NumPy's generator is slow to pass into a kernel, so it seeds the plan's own."""
    plan.meter["random"] = rng.integers(2**63)


def moves_priced(plan: Plan) -> int:
    return plan.meter.item()[0]


def is_spent(plan: Plan) -> bool:
    priced, work, priced_limit, work_limit, _ = plan.meter.item()
    return work >= work_limit or priced >= priced_limit


def allow(plan: Plan, work: int = NO_LIMIT, moves: int = NO_LIMIT) -> None:
    """Let kernels go on for this much more work, or this many more moves."""
    priced, done, _, _, random = plan.meter.item()
    plan.meter[0] = (priced, done, priced + moves, done + work, random)
