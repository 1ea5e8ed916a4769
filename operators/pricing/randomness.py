"""Quick random numbers for kernels. Each run has one stream of them, which its NumPy generator seeds."""

import zlib

import numpy as np

from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.state.plan import Plan

# Quantiles, to draw from without a logarithm.
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)


@inlined
def random_bits(plan: Plan) -> np.uint64:
    """Return the next output of SplitMix64 (Steele, Lea and Flood, 2014)."""
    plan.budget.random += np.uint64(0x9E3779B97F4A7C15)
    return scrambled(plan.budget.random)


@inlined
def scrambled(number: int | np.uint64) -> np.uint64:
    """Return bits that look random, and that depend on this number alone."""
    bits = np.uint64(number)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def random_below(plan: Plan, stop: int) -> int:
    """Return a whole number from 0 to just below `stop`, which must be below 2³²."""
    return (as_int(random_bits(plan) >> np.uint64(33)) * stop) >> 31


@inlined
def random_unit(plan: Plan) -> float:
    """Return a number above 0 and up to 1."""
    return (as_int(random_bits(plan) >> np.uint64(11)) + 1) * 2.0**-53


@inlined
def random_nearby(plan: Plan, stop: int) -> int:
    """Return a whole number below `stop` that is mostly small."""
    share = as_int(random_bits(plan) >> np.uint64(48))
    return (share * share * stop) >> 32


@inlined
def random_sign(plan: Plan) -> int:
    """Return 1 or -1."""
    return 2 * random_below(plan, 2) - 1


@inlined
def chance(plan: Plan, share: float) -> bool:
    """Return True with this probability."""
    return random_unit(plan) <= share


@inlined
def random_exponential(plan: Plan) -> float:
    """Return an exponentially distributed number with mean 1."""
    return _EXPONENTIAL[random_bits(plan) >> np.uint64(54)]


@kernel
def uniform(plan: Plan) -> float:
    """Return what `random_unit` does, to Python."""
    return random_unit(plan)


def checked_generator(rng: np.random.Generator) -> np.random.Generator:
    """Return the argument, or raise an error if it is no NumPy generator."""
    if not isinstance(rng, np.random.Generator):
        raise TypeError(f"rng must be a NumPy Generator, not {type(rng).__name__}")
    return rng


def seed_from_state(plan: Plan, rng: np.random.Generator) -> None:
    """Let a generator decide the quick random numbers, without drawing from it."""
    plan.budget["random"] = zlib.crc32(repr(checked_generator(rng).bit_generator.state).encode())
