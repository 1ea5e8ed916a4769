"""The tuned numbers of branch and price."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """By the file that uses them. Those that a user may set are arguments instead."""

    # columns.py
    longest_batch: int = 12  # jobs
    chunk: int = 50_000  # batches between looks at the clock

    # node.py
    inherited: int = 12  # placements for each job that a node hands on

    # tree.py
    integrality: float = 1e-6  # a share this near 0 or 1 is that


TUNED = Parameters()
