"""The network of periods, for batches too long to list. A state is how many maintenances of each type are done.

Each arc is a period for one batch, so a schedule is a path from state 0 to the last state, the end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.exact.enumerated.network import relax
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import NEW, Ints

MOST_ARCS = 4000
# Arcs to the end that hold no batch: the schedule stops, or runs past the horizon and its last jobs need no room.
STOP = -10
BEYOND = -11
Mask = NDArray[np.bool_]


class Network(NamedTuple):
    counts: Ints  # [state, type]
    tail: Ints  # [arc], in an order that a path follows
    head: Ints
    type: Ints
    start: Floats
    final: Mask  # its last job sets the makespan

    def distances(self, values: Floats, backward: bool) -> tuple[Floats, Ints]:
        distance = np.full(len(self.counts), np.inf)
        via = np.zeros(len(self.counts), np.int32)
        distance[-1 if backward else 0] = 0
        relax(*((self.head, self.tail) if backward else (self.tail, self.head)), values, distance, via, backward)
        return distance, via

    def shortest_path(self, values: Floats) -> tuple[float, list[int]]:
        """Arcs with an infinite value are barred."""
        distance, via = self.distances(values, backward=False)
        state = len(distance) - 1
        path = []
        while state != 0 and distance[-1] < np.inf:
            path.append(int(via[state]))
            state = self.tail[path[-1]]
        return float(distance[-1]), path

    def detours(self, values: Floats) -> Floats:
        """For each arc, the shortest path through it, not counting the arc itself."""
        return self.distances(values, False)[0][self.tail] + self.distances(values, True)[0][self.head]


def build_network(plan: Plan, proof: Proof) -> Network:
    """Raises `Stop` if there are too many."""
    types = plan.types[0]
    n_types = len(plan.instance.maintenance)
    timed = bool(plan.terms["makespan"])
    horizon = 1.1 * proof.schedule.makespan + types["span"].max()
    states: list[tuple[int, ...] | None] = [None]
    numbers: dict[tuple[int, ...], int] = {}
    arcs: list[tuple[int, int, int, float, bool]] = []
    for tail, state in enumerate(states):  # grows meanwhile, a layer at a time
        time = 0.0 if state is None else float(types["period"][NEW] + types["span"][:n_types] @ state)
        if state is not None and not timed:
            arcs.append((tail, -1, STOP, time, False))
        if time > horizon:
            arcs.append((tail, -1, BEYOND, time, True))
            continue
        for type_ in [NEW] if state is None else range(n_types):
            start = time + types["duration"][type_]
            if timed or n_types == 0:
                arcs.append((tail, -1, type_, start, True))
            if n_types:
                reached = tuple((0 if state is None else state[k]) + (k == type_) for k in range(n_types))
                if reached not in numbers:
                    numbers[reached] = len(states)
                    states.append(reached)
                arcs.append((tail, numbers[reached], type_, start, False))
        if len(arcs) > MOST_ARCS:
            raise Stop("size")
    counts = np.array([state or (0,) * n_types for state in (*states, None)], np.int32).reshape(
        len(states) + 1, n_types
    )
    tails, heads, taken, starts, finals = zip(*arcs, strict=True)
    ends = np.array(tails, np.int32), np.array(heads, np.int32) % np.int32(len(counts)), np.array(taken, np.int32)
    return Network(counts, *ends, np.array(starts), np.array(finals))
