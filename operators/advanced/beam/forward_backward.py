"""The sum over all the batches that a period could hold, by a forward-backward recursion over a grid of times.

A job j that ends at t weighs w_j(t) = exp((u_j − its cost at t) / T), and a batch the product over its jobs. Jobs may
repeat, so the weight of all ways to go on after job i ends at t is

    B_i(t) = [the closing setup fits] + Σ_j w_j(t′)·B_j(t′),    t′ = t + s_ij + p_j.

The period's value is −T·log B_0(0). The forward sums F give the expected counts, Σ_t F_j(t)·B_j(t) / B_0(0), as in a
hidden Markov model (Rabiner, 1989). A time between two grid points is shared between them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.beam.job_costs import convex_costs
from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.jit.records import Records
from pm_scheduling.problems.jit.vectors import WIDTH, if_positive, put, row, zeros
from pm_scheduling.problems.state.records import Ints

_HEAVY = 1e40  # above this, a period's weights are scaled down
_LIGHT = 1e-300  # takes the place of 0
_MOST_EXPONENT = 500.0


class Links(NamedTuple):
    """For each row of a table, the shares that it takes of rows at other times. They come in pairs, a step apart."""

    first: NDArray[np.int64]
    offset: NDArray[np.int64]  # of the nearer row
    share: Floats  # of the farther one


class Grid(NamedTuple):
    """Jobs with equal setups to all others form a family. Family 0 is maintenance."""

    step: float
    times: int
    reach: int  # the most steps that a link spans
    family: Ints
    teardown: Floats  # of each family
    onward: Links  # from a family to the jobs that may follow
    backward: Links


class Tables(NamedTuple):
    """Each has a column for each period."""

    own: Floats  # [time, job]: its weight if it finishes then
    rest: Floats  # [time, family]: of all ways to go on
    work: Floats  # [time, job or family]
    scaling: Floats  # [time]
    counts: Floats  # [job]: how often a batch holds it, on average


def _links(owner: NDArray[np.int64], offset: NDArray[np.int64], share: Floats, count: int) -> Links:
    order = np.argsort(owner, kind="stable")
    return Links(np.searchsorted(owner[order], np.arange(count + 1)), offset[order], share[order])


def grid_of(jobs: Records, setup: Floats, step: float, longest: float) -> Grid:
    """Return the grid of times, with each job's likely successors. Jobs with equal setups share a row."""
    n = len(jobs)
    families: dict[bytes, int] = {}
    family = np.array([0, *(families.setdefault(row.tobytes(), len(families) + 1) for row in setup[1:])], np.int32)
    _, leaders, sizes = np.unique(family, return_index=True, return_counts=True)
    setups = setup[leaders]
    setups[:, 0] = setups[sizes == 1, leaders[sizes == 1]] = np.inf
    ranks = np.minimum(np.clip(n // 2, *TUNED.successors) * sizes, n - 1)
    ranks[0] = n - 1
    near = setups <= np.sort(setups, axis=1)[np.arange(len(leaders)), ranks, None]
    source, job = np.nonzero(near & (setups + jobs["processing"] <= longest))
    steps = np.maximum((setups[source, job] + jobs["processing"][job]) / step, 1.0)
    shift = steps.astype(np.int64)
    onward = _links(source, shift * n + job, steps - shift, len(leaders))
    backward = _links(job, source - shift * n, steps - shift, n)
    return Grid(
        step, int(longest / step) + 3, int(shift.max(initial=0)) + 1, family, setup[leaders, 0], onward, backward
    )


def tables_for(grid: Grid) -> Tables:
    times = grid.times
    n = len(grid.family)
    lengths = times * n, times * len(grid.teardown), (times + grid.reach) * n, times, n
    return Tables(*map(zeros, lengths))


@inlined
def _gather(total: Floats, table: Floats, origin: int, stride: int, links: Links, owner: int) -> Floats:
    for q in range(links.first[owner], links.first[owner + 1]):
        at = origin + links.offset[q]
        share = links.share[q]
        total = total + (row(table, at) * (1 - share) + row(table, at + stride) * share)
    return total


@inlined
def _scale(table: Floats, first: int, stop: int, factors: Floats) -> None:
    for i in range(first, stop):
        put(table, i, row(table, i) * factors)


@kernel
def _weigh_jobs(decays: Floats, early_steps: Floats, first_late: Floats, own: Floats) -> None:
    """From each job's weight at time 0. It decays by one factor while the job is early, and by another after that."""
    n = len(decays)
    for t in range(1, len(own) // n):
        for j in range(1, n):
            before = row(own, (t - 1) * n + j)
            ahead = row(early_steps, j) - float(t)
            late = if_positive(ahead + 1.0, row(first_late, j), before * decays[j, 1])
            put(own, t * n + j, if_positive(ahead, before * decays[j, 0], late))


@kernel
def _backward(grid: Grid, rooms: Floats, closing: Floats, tables: Tables) -> None:
    """`rooms[family]` is the last step at which the batch can end after it, and `closing[time]` what that weighs."""
    own, rest, work, scaling, _ = tables
    n = len(grid.family)
    families = len(rooms)
    scale = row(closing, 0)
    for t in range(len(scaling) - 1, -1, -1):
        for f in range(t > 0, families):
            room = row(rooms, f) - (t - 0.5)
            ending = if_positive(room - 1.0, 1.0, if_positive(room, room, 0.0)) * scale * row(closing, t)
            put(rest, t * families + f, _gather(ending, work, t * n, n, grid.onward, f))
        whole = scale * 0.0
        for j in range(1, n):
            weight = row(own, t * n + j) * row(rest, t * families + grid.family[j])
            put(work, t * n + j, weight)
            whole = whole + weight
        put(scaling, t, whole)
        heavy = False
        for b in range(WIDTH):
            heavy |= scaling[t, b] > _HEAVY
        for b in range(WIDTH):
            scaling[t, b] = 1 / max(scaling[t, b], 1.0) if heavy else 1.0
        if heavy:
            scale = scale * row(scaling, t)
            _scale(work, t * n, (t + grid.reach) * n, row(scaling, t))
            _scale(rest, t * families, (t + 1) * families, row(scaling, t))


@kernel
def _forward(grid: Grid, tables: Tables) -> None:
    """The same links the other way, which undoes the scaling step by step."""
    own, rest, work, scaling, counts = tables
    n = len(grid.family)
    families = len(grid.teardown)
    for t in range(1, len(scaling)):
        origin = (t + grid.reach) * n
        scaled = False
        for j in range(1, n):
            f = grid.family[j]
            weight = _gather(row(counts, 0), work, origin, -n, grid.backward, j) * row(own, t * n + j)
            put(work, origin + f, row(work, origin + f) + weight)
            put(counts, j, row(counts, j) + weight * row(rest, t * families + f))
        for b in range(WIDTH):
            scaled |= scaling[t, b] < 1
        if scaled:
            _scale(work, (t + 1) * n, origin + n, row(scaling, t))


def weigh_by_bend(grid: Grid, jobs: Records, duals: Floats, temperature: float, starts: Floats, own: Floats) -> None:
    """Write the weights of jobs whose costs are a line with one bend, in periods with these starts."""

    def weights(steps: Floats) -> Floats:
        return weights_of(duals[:, None] - convex_costs(jobs[:, None], starts + steps * grid.step), temperature)

    early_steps = np.ceil((jobs["due"][:, None] - starts) / grid.step)
    decays = np.exp(np.stack([jobs["rate"], jobs["rate"] + jobs["weight"]], axis=1) * -grid.step / temperature)
    own[: len(jobs)] = weights(np.zeros(WIDTH))
    _weigh_jobs(decays, early_steps, weights(np.maximum(early_steps, 0)), own)


def weights_of(gains: Floats, temperature: float) -> Floats:
    """Return exp(gain / temperature), but nothing that overflows."""
    return np.exp(np.minimum(gains / temperature, _MOST_EXPONENT))


@kernel
def weigh_by_table(weights: Floats, places: Floats, own: Floats) -> None:
    """Write the jobs' weights from a table by time and job, in periods that start at these places of the table."""
    n = weights.shape[1]
    for t in range(len(own) // n):
        for b in range(WIDTH):
            below = int(places[b]) + t
            share = places[b] - int(places[b])
            for j in range(1, n):
                own[t * n + j, b] = weights[below, j] + share * (weights[below + 1, j] - weights[below, j])


def forward_backward(grid: Grid, temperature: float, periods: Records, tables: Tables) -> Floats:
    """Fill the tables for `WIDTH` periods, from the jobs' weights there. Return each one's −T · log of its weight."""
    n = len(grid.family)
    step = grid.step
    rooms = (periods["capacity"] - grid.teardown[:, None]) / step
    rooms[0] = -1  # no batch is empty
    closing = np.exp(np.arange(len(tables.scaling))[:, None] * periods["ending"] * -step / temperature)
    tables.work[-grid.reach * n :] = 0
    _backward(grid, rooms, closing, tables)
    whole = np.maximum(tables.rest[0], _LIGHT)
    tables.work[:] = tables.counts[:] = 0
    tables.work[grid.reach * n] = tables.scaling[0] / whole
    _forward(grid, tables)
    logs = np.log(whole) - np.log(tables.scaling).sum(axis=0)
    return -temperature * logs


def rest_values(temperature: float, tables: Tables) -> NDArray[np.float32]:
    """[period, family, time]: the value of going on from there to the end of the batch, after `forward_backward`."""
    scalings = np.log(tables.scaling[::-1]).cumsum(axis=0)[::-1, None]
    logs = np.log(np.maximum(tables.rest, _LIGHT)).reshape(len(scalings), -1, WIDTH)
    return (temperature * (scalings - logs)).T.astype(np.float32, order="C")


def effort_of(grid: Grid, tables: Tables) -> int:
    """Of `forward_backward`, in evaluations: one for each link at each time."""
    return len(tables.scaling) * (len(grid.onward.share) + 2 * len(grid.family)) // 2 + 10_000
