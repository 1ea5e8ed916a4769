"""The tuned numbers of column generation."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """By the file that uses them. Those that a user may set are arguments instead."""

    # ascent.py
    patience: int = 25  # steps without a better bound, before they get shorter
    shortest_pace: float = 2e-3  # the step length at which the ascent ends
    memory: float = 0.85  # of the direction, from one step to the next

    # columns.py
    kept: int = 6  # of the batches that one search finds
    chunk: int = 20_000  # partial batches between looks at the clock
    # shares of the way from the quick bound to the best batch known
    deepening: tuple[float, float, float, float] = (0.25, 0.5, 0.75, 1.0)

    # completions.py
    cells_per_job: int = 40  # of the walk's grid, in an average job; finer grids prune better, and take longer to fill
    knapsack_cells: int = 1024  # of its grid
    most_work: float = 3e7  # for one walk

    # master.py
    most_columns: int = 25  # for each row; beyond that the dearest half goes

    # node.py
    quick: int = 5_000  # partial batches in a search that suggests batches, and in one that certifies
    thorough: int = 400_000
    smoothing: float = 0.6  # weight of the best duals so far, against the programme's
    close_enough: float = 0.02  # share of the gap that may be left between the programme and the bound
    certifying: float = 0.3  # share of the time

    # tree.py
    searchable: int = 12  # jobs in the best schedule's batches, on average, up to which a search can price a period
    first_listing: int = 30_000  # batches; each later list may be four times as long


TUNED = Parameters()
