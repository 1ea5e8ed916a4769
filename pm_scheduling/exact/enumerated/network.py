"""The network of states: how many batches of each type have run, and how many jobs they held.

A state fixes the time, so a schedule is a path from the empty state to one with every job done.
Each arc takes one batch, in a period. Periods that end before the first due date cost nothing, and are merged.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.exact.enumerated.columns import ColumnPool, Periods
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.model.work import least_lengths
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints

MOST_ARCS = 5_000_000


class Network(NamedTuple):
    counts: Ints  # [state]: batches of each type, then jobs done; state 0 is the empty one
    time: Floats  # [state]: the end of its last period
    tail: Ints  # [arc], in an order that a path follows
    head: Ints
    period: Ints
    periods: Periods
    type: Ints  # [period]
    horizon: float  # no job can be late in a period that ends by then


def build_network(plan: Plan, pool: ColumnPool, proof: Proof) -> Network:
    """Return the network whose paths are the schedules, with one batch on each arc."""
    instance = proof.instance
    types = plan.types[0]
    n = instance.n_jobs
    n_types = len(instance.maintenance)
    horizon = max(float(plan.jobs["due"][plan.jobs["weight"] > 0].min(initial=np.inf)) * (1 - 1e-8), 0.0)
    sizes = {k: np.unique(pool.size[pool.load <= types[k]["capacity"]]) for k in (NEW, *range(n_types))}
    deadline = _deadlines(plan, proof)
    layer = np.zeros((1, n_types + 1), np.int32)
    layer_time = np.zeros(1)
    offset = 0
    counts = [layer]
    times = [layer_time]
    arcs = []
    starts = []
    n_arcs = 0
    while len(layer):
        proof.check_time()
        steps = np.array([(k, size) for k in (range(n_types) if offset else [NEW]) for size in sizes[k]], np.int32)
        n_arcs += len(layer) * len(steps)
        if n_arcs > min(MOST_ARCS, proof.bytes / (200 + 30 * n_types)):
            raise Stop("size" if n_arcs > MOST_ARCS else "memory")
        tail = np.repeat(np.arange(len(layer)), len(steps))
        type_, size = np.tile(steps.reshape(-1, 2), (len(layer), 1)).T
        reached = layer[tail]
        reached[:, -1] += size
        reached[np.arange(len(tail)), type_] += type_ != NEW
        done = reached[:, -1]
        time = _time_of(plan, reached)
        viable = (done <= n) & (time <= deadline[np.minimum(done, n)])
        tail = tail[viable]
        type_ = type_[viable]
        size = size[viable]
        reached = reached[viable]
        time = time[viable]
        starts.append(np.where(time <= horizon, -np.inf, layer_time[tail] + types["duration"][type_]))
        following, head = _distinct_rows(reached)
        arcs.append(np.column_stack([offset + tail, offset + len(layer) + head, type_, size]))
        offset = offset + len(layer)
        layer = following
        layer_time = _time_of(plan, following)
        counts.append(layer)
        times.append(layer_time)
    tail, head, type_, size = np.concatenate(arcs).astype(np.int32).T.copy()
    places, period = _distinct_rows(np.column_stack([type_, size, np.concatenate(starts)]))
    type_, size = places[:, :2].astype(np.int32).T.copy()
    group = type_.astype(np.int64) * (n + 1) + size
    group_end = np.searchsorted(group, group, side="right").astype(np.int32)
    periods = Periods(places[:, 2].copy(), types["capacity"][type_], size, group_end)
    return Network(np.concatenate(counts), np.concatenate(times), tail, head, period, periods, type_, horizon)


def _time_of(plan: Plan, states: Ints) -> Floats:
    time = np.full(len(states), plan.types[0, NEW]["period"])
    for k in range(states.shape[1] - 1):
        time += states[:, k] * plan.types[0, k]["span"]
    return time


def _distinct_rows(rows: NDArray[np.generic]) -> tuple[NDArray, Ints]:
    """np.unique(axis=0) with its inverse, several times faster."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.ones(len(rows), bool)
    inverse = np.empty(len(rows), np.int32)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    inverse[order] = np.cumsum(is_new) - 1
    return ordered[is_new], inverse


def _deadlines(plan: Plan, proof: Proof) -> Floats:
    """For each number of jobs done, the time past which the others alone cost more than the best schedule."""
    instance = proof.instance
    n = instance.n_jobs
    due = np.sort(plan.jobs["due"][1:])
    finishes = np.cumsum(np.sort(least_lengths(instance))) * (1 - 1e-8)
    lightest = plan.jobs["weight"][1:].min()
    deadline = np.full(n + 1, np.inf)
    for done in range(n if lightest > 0 else 0):
        # The least tardiness is a sum of hinges in the time, so it reaches the limit where some tangent does.
        slack = np.cumsum(np.sort(due[done:] - finishes[: n - done]))
        deadline[done] = ((proof.schedule.objective / lightest + slack) / np.arange(1, n - done + 1)).min()
    return deadline


@kernel
def relax(sources: Ints, targets: Ints, costs: Floats, distance: Floats, via: Ints, backward: bool) -> None:
    for i in range(len(costs)):
        arc = len(costs) - 1 - i if backward else i
        reach = distance[sources[arc]] + costs[arc]
        if reach < distance[targets[arc]]:
            distance[targets[arc]] = reach
            via[targets[arc]] = arc


class Graph:
    """Some of the network's arcs, with the states and periods that they use numbered compactly."""

    def __init__(self, network: Network, arcs: Ints, n_jobs: int) -> None:
        self.arcs = arcs
        states, ends = np.unique(np.concatenate([[0], network.tail[arcs], network.head[arcs]]), return_inverse=True)
        self.tail, self.head = ends[1:].astype(np.int32).reshape(2, -1)
        self.period_ids, self.period = np.unique(network.period[arcs], return_inverse=True)
        self.periods = network.periods.select(self.period_ids)
        self.n_states = len(states)
        self.goals = np.flatnonzero(network.counts[states, -1] == n_jobs)

    def _distances(self, costs: Floats, backward: bool) -> tuple[Floats, Ints]:
        distance = np.full(self.n_states, np.inf)
        via = np.zeros(self.n_states, np.int32)
        distance[self.goals if backward else 0] = 0
        relax(*((self.head, self.tail) if backward else (self.tail, self.head)), costs, distance, via, backward)
        return distance, via

    def shortest_path(self, values: Floats) -> tuple[float, list[int]]:
        """Its length and arcs, given each period's value. The length is infinite if there is no path."""
        distance, via = self._distances(values[self.period], backward=False)
        if not np.isfinite(distance[self.goals]).any():
            return np.inf, []
        state = goal = self.goals[distance[self.goals].argmin()]
        path = []
        while state != 0:
            path.append(int(via[state]))
            state = self.tail[path[-1]]
        return float(distance[goal]), path[::-1]

    def detours(self, values: Floats) -> Floats:
        """For each arc, the shortest path through it, not counting the arc itself."""
        costs = values[self.period]
        return self._distances(costs, False)[0][self.tail] + self._distances(costs, True)[0][self.head]
