"""The global random generators: NumPy's, Python's, and the two that Numba keeps in their place for compiled code."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numba import _helperlib


@contextmanager
def global_seed(seed: int) -> Iterator[None]:
    """Seed all the global generators, and restore them afterwards."""
    compiled_generators = (_helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr())
    compiled_states = [_helperlib.rnd_get_state(generator) for generator in compiled_generators]
    numpy_state = np.random.get_state()
    python_state = random.getstate()
    np.random.seed(seed % 2**32)
    random.seed(seed)
    for generator in compiled_generators:
        _helperlib.rnd_seed(generator, seed % 2**32)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)
        for generator, state in zip(compiled_generators, compiled_states, strict=True):
            _helperlib.rnd_set_state(generator, state)
