"""The tuned numbers of `BlockExchange` and of the memetic search on it."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """By the file that uses them. Those that a user may set are arguments instead."""

    # sequence.py
    longest_without_setups: int = 2  # of the shorter block; no filter thins out the others there

    # memetic.py
    learning: int = 40  # descents without a filter, which show how much setup time improving moves add
    quantile: float = 0.8  # of that, above which later moves are not priced
    first_pool: int = 30
    growth: float = 1.5  # of each later pool
    largest_pool: int = 200
    life: int = 6  # a pool of k members has life·k² children
    mutated: float = 0.1  # share of the children that come from one parent
    spacing: float = 0.25  # share of the pairs of neighbours in which members must differ at first
    children: int = 300  # in a call


TUNED = Parameters()
