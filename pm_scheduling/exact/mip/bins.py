"""Makespan with one type of maintenance and no setups: bin packing with a light last bin.

The model is Valério de Carvalho's arc flow (1999). A path from load 0 to the period is a full batch.
"""

from collections import defaultdict
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from pm_scheduling.exact.mip.milp import run_highs
from pm_scheduling.exact.proof import Proof
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule

_MOST_ARCS = 200_000
_LONGEST_PERIOD = 20_000  # in whole units


def whole_lengths(instance: Instance) -> tuple[float, NDArray[np.int64], int] | None:
    """A unit, and the jobs' lengths and the period in it. None unless the instance is such a packing problem."""
    types = instance.maintenance
    if list(instance.objective) != ["makespan"] or len(types) != 1 or instance.setup.any():
        return None
    if instance.first_period != types[0].period or not instance.processing.any():
        return None
    for scale in 10.0 ** np.arange(7):
        times = instance.processing * scale
        if times.max() < 1e15 and np.allclose(times, times.round(), rtol=1e-13, atol=0):
            lengths = times.round().astype(np.int64)
            common = int(np.gcd.reduce(lengths))
            period = int(types[0].period * (1 + 1e-9) * scale / common)
            return (common / scale, lengths // common, period) if period <= _LONGEST_PERIOD else None
    return None


def pack_bins(proof: Proof) -> None:
    """Raise the bound, to the optimum if time allows. Does nothing to an instance of another kind."""
    found = whole_lengths(proof.instance)
    if found is None:
        return
    unit, lengths, period = found
    sizes, counts = (array[::-1] for array in np.unique(lengths[lengths > 0], return_counts=True))
    arcs = _arcs(sizes, counts, period)
    if arcs is None:
        return
    (type_,) = proof.instance.maintenance
    share = proof.instance.objective["makespan"]
    # One more batch is worse than any last load, so its real span may be replaced by the period and one unit.
    highs = _model(arcs, sizes, counts, period)
    highs.setOptionValue("time_limit", max(proof.seconds_left, 1e-3))

    def offer(flows: list[float]) -> None:
        proof.offer(_schedule(proof.instance, lengths, sizes, arcs, np.rint(flows).astype(int)))

    interrupted = run_highs(highs, proof, offer)
    info = highs.getInfo()
    if np.isfinite(info.mip_dual_bound) and info.mip_dual_bound > 0:
        full, last = divmod(int(np.ceil(info.mip_dual_bound - 1e-3)), period + 1)
        proof.raise_bound(min(share * (full * (type_.duration + type_.period) + last * unit), proof.schedule.objective))
    if interrupted:
        raise KeyboardInterrupt


def _arcs(sizes: NDArray[np.int64], counts: NDArray[np.int64], period: int) -> NDArray[np.int64] | None:
    """Rows of (load before, index of the size). Longer jobs come first in a batch, which spares most arcs."""
    reached = np.zeros(period + 1, bool)
    arcs = []
    reached[0] = True
    for k, (size, count) in enumerate(zip(sizes, counts, strict=True)):
        tails = np.zeros(period + 1 - size, bool)
        for _ in range(min(count, period // size)):
            tails |= reached[: len(tails)]
            reached[size:] |= tails
        arcs += [(tail, k) for tail in np.flatnonzero(tails)]
        if len(arcs) > _MOST_ARCS:
            return None
    return np.array(arcs)


def _model(arcs: NDArray[np.int64], sizes: NDArray[np.int64], counts: NDArray[np.int64], period: int) -> highspy.Highs:
    """Columns: each arc's flow, each size's jobs in the last batch, and the number of full batches."""
    from scipy.sparse import coo_array

    tails, types = arcs.T
    n_arcs = len(arcs)
    n_sizes = len(sizes)
    flow = np.arange(n_arcs)
    last = n_arcs + np.arange(n_sizes)
    cover = period + 1 + np.arange(n_sizes)
    room = period + 1 + n_sizes
    full = n_arcs + n_sizes
    entries: list[tuple[Any, Any, Any]] = [
        (tails, flow, -1),
        (tails + sizes[types], flow, 1),
        (cover[types], flow, 1),
        (cover, last, 1),
    ]
    entries += [(room, last, -sizes), (0, [full], 1)]
    rows, columns, values = map(np.concatenate, zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True))
    matrix = coo_array((values.astype(float), (rows, columns)), (room + 1, full + 1)).tocsr()
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.99}.items():
        highs.setOptionValue(option, value)
    everything = np.arange(full + 1, dtype=np.int32)
    highs.addVars(full + 1, np.zeros(full + 1), np.concatenate([counts[types], counts, [counts.sum()]]).astype(float))
    highs.changeColsCost(full + 1, everything, np.concatenate([np.zeros(n_arcs), sizes, [period + 1]]))
    highs.changeColsIntegrality(full + 1, everything, np.ones(full + 1, np.uint8))
    # No more leaves a load than has reached it, every job is in some batch, and the last one fits.
    lower = np.concatenate([np.zeros(period + 1), counts, [-period]])
    highs.addRows(
        room + 1, lower, np.full(room + 1, np.inf), matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    return highs


def _schedule(
    instance: Instance,
    lengths: NDArray[np.int64],
    sizes: NDArray[np.int64],
    arcs: NDArray[np.int64],
    flows: NDArray[np.int64],
) -> Schedule:
    """Return the schedule that a flow stands for. Each path through the arcs is one batch."""
    waiting = [(np.flatnonzero(lengths == size) + 1).tolist() for size in sizes]
    leaving: dict[int, list[int]] = defaultdict(list)
    for (tail, k), flow in zip(arcs.tolist(), flows, strict=False):
        leaving[tail] += [k] * flow
    batches = []
    while leaving[0]:
        load = 0
        jobs = []
        while leaving[load]:
            k = leaving[load].pop()
            load += sizes[k]
            jobs += [waiting[k].pop()] if waiting[k] else []
        batches.append(jobs)
    batches = [jobs for jobs in (*batches, [job for left in waiting for job in left]) if jobs]
    batches[0] += (np.flatnonzero(lengths == 0) + 1).tolist()
    return Schedule(instance, [(instance.maintenance[0].name if b else None, jobs) for b, jobs in enumerate(batches)])
