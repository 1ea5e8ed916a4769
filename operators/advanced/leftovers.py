"""How well the jobs that a draft leaves over go together.

Prices judge each job alone. But a job is worth less once the few that it follows or precedes cheaply have gone.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.forecast import Forecast
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.compiling import kernel
from pm_scheduling.problems.plan import Ints

_REACH = 1.5  # setups this much longer, in times that are worth a temperature, are e times less likely
_LAST_RESORT = 0.02  # of its usual partners, a job always keeps this share


@kernel
def _log_partners(
    shares: Floats, base: Floats, expected: Floats, rows: NDArray[np.uint8], counts: Ints, sums: Floats, logs: Floats
) -> None:
    """`shares[job]` is what it adds to each job's predecessors, and then to each job's successors."""
    n = len(shares)
    for d in range(len(rows)):
        for k in range(2 * n):
            sums[k] = base[k]
        for i in range(counts[d], n - 1):
            job = rows[d, i]
            for k in range(2 * n):
                sums[k] += shares[job, k]
        product = 1.0
        for i in range(counts[d], n - 1):
            job = rows[d, i]
            product, logs[d] = product * sums[job] * sums[n + job], logs[d] - expected[job]
            if i % 16 == 0:
                product, logs[d] = 1.0, logs[d] + math.log(product)
        logs[d] += math.log(product)


def strandedness(forecast: Forecast, state: int, rows: NDArray[np.uint8], counts: Ints) -> Floats:
    """A correction to the promises of drafts in one state, with a mean of 0."""
    course, later = forecast.course, forecast.outlook.later_counts[state].copy()
    later[0] = later.sum() * len(course.free) / len(later)
    links = np.exp(-course.setup / (_REACH * forecast.last_time)) + 1e-9
    np.fill_diagonal(links, 0)
    out = np.ones(len(later))
    for _ in range(6):  # Sinkhorn's scaling: each job expects one predecessor and one successor
        into = 1 / (np.einsum("i,ij", later * out, links) + 1e-30)
        out = 1 / (np.einsum("ij,j", links, later * into) + 1e-30)
    links *= out[:, None] * into
    shares, logs = np.ascontiguousarray(np.hstack([links, links.T])), np.zeros(len(rows))
    expected = np.einsum("ij,j", shares, np.tile(later, 2))  # what the prices already allow for
    _log_partners(shares, later[0] * shares[0] + _LAST_RESORT, expected, rows, counts, np.zeros(2 * len(later)), logs)
    return np.nan_to_num(forecast.temperature * (logs.mean() - logs), posinf=0, neginf=0)
