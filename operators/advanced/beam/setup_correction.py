"""How well the jobs that a label leaves over go together.

Duals judge each job alone. But a job is worth less once the few that it follows or precedes cheaply have gone.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.beam.dual import SmoothedDual
from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.state.records import Ints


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
            product = product * sums[job] * sums[n + job]
            logs[d] = logs[d] - expected[job]
            if i % 16 == 0:
                logs[d] += math.log(product)
                product = 1.0
        logs[d] += math.log(product)


def setup_correction(dual: SmoothedDual, state: int, rows: NDArray[np.uint8], counts: Ints) -> Floats:
    """A correction to the estimates of labels in one state, with a mean of 0."""
    subproblem = dual.subproblem
    later = dual.marginals.later_counts[state].copy()
    later[0] = later.sum() * len(subproblem.free) / len(later)
    links = np.exp(-subproblem.setup / (TUNED.setup_reach * dual.last_time)) + 1e-9
    np.fill_diagonal(links, 0)
    out = np.ones(len(later))
    for _ in range(6):  # Sinkhorn's scaling: each job expects one predecessor and one successor
        into = 1 / (np.einsum("i,ij", later * out, links) + 1e-30)
        out = 1 / (np.einsum("ij,j", links, later * into) + 1e-30)
    links *= out[:, None] * into
    shares = np.ascontiguousarray(np.hstack([links, links.T]))
    logs = np.zeros(len(rows))
    expected = np.einsum("ij,j", shares, np.tile(later, 2))  # what the duals already allow for
    _log_partners(
        shares, later[0] * shares[0] + TUNED.least_partners, expected, rows, counts, np.zeros(2 * len(later)), logs
    )
    return np.nan_to_num(dual.temperature * (logs.mean() - logs), posinf=0, neginf=0)
