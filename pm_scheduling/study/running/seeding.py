"""Making a run's seed decide the generators that pymoo does not pass around."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pm_scheduling.problems.jit.generators import global_seed

_numpy_default_rng = np.random.default_rng
_seeds: dict[int, np.random.SeedSequence] = {}  # by the thread of each run
_lock = threading.Lock()


def _default_rng(seed: Any = None) -> np.random.Generator:
    run = _seeds.get(threading.get_ident())
    return _numpy_default_rng(run.spawn(1)[0] if seed is None and run is not None else seed)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, and any that is made without a seed, as PatternSearch and DIRECT make theirs."""
    thread = threading.get_ident()
    with _lock:
        _seeds[thread] = np.random.SeedSequence(seed)
        np.random.default_rng = _default_rng
    try:
        with global_seed(seed):
            yield
    finally:
        with _lock:
            _seeds.pop(thread, None)
            if not _seeds:
                np.random.default_rng = _numpy_default_rng


def seed_for(algorithm: Any, seed: int) -> int:
    """The cma package takes a seed of 0 to mean the clock, and none of 2³² or more."""
    uses_cma = any(kind.__module__.endswith(".cmaes") for kind in type(algorithm).__mro__)
    return (seed % 2**31 or 2**31) if uses_cma else seed
