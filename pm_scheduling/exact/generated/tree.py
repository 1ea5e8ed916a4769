"""Column generation (Gilmore and Gomory, 1961), where the batches are too many to list.

The programme and the bound are those of `enumerated/tree.py`, but a search finds min_B (c_aB − Σ_{j in B} u_j) for each
period a. Branching on the counts of maintenance splits the network. A schedule that costs less than z holds only
batches whose reduced cost is below z minus the bound (Baldacci, Christofides and Mingozzi, 2008). Once those are few
enough to list, `BranchAndPrice` takes over.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pm_scheduling.exact.enumerated.columns import MOST_ENTRIES, pool_of, suits_pool
from pm_scheduling.exact.enumerated.tree import BranchAndPrice
from pm_scheduling.exact.generated.ascent import ascend, first_duals, rounding_in
from pm_scheduling.exact.generated.columns import Pricer
from pm_scheduling.exact.generated.network import BEYOND, build_network
from pm_scheduling.exact.generated.node import Generation, Node
from pm_scheduling.exact.generated.parameters import TUNED
from pm_scheduling.exact.proof import Proof, Stop, check_covered
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.state.plan import new_plan
from pm_scheduling.problems.state.records import Ints

MOST_JOBS = 400


class LongBatches:
    def __init__(self, proof: Proof, between_nodes: Callable[[], None]) -> None:
        check_covered("column generation", proof.instance)
        if proof.instance.n_jobs > MOST_JOBS:
            raise Stop("size")
        self.proof = proof
        self.between_nodes = between_nodes
        self.plan = new_plan(proof.instance, by_job=True)
        self.network = build_network(self.plan, proof)
        self.pricer = Pricer(self.plan, self.network, proof)
        duals = first_duals(self.plan, proof.schedule)
        self.open = [Node(np.ones(len(self.network.tail), bool), duals, proof.bound)]
        self.whole: list[Node] = []  # whose programme takes a single path

    def run(self, ascent_seconds: float) -> None:
        """Raises `Stop` at a limit, and returns if it has a proof or nothing more to try."""
        proof = self.proof
        if proof.instance.n_jobs > TUNED.searchable * len(proof.schedule.batches):
            if self.pricer.grid.usable:
                ascend(self.pricer, self.open[0].duals, ascent_seconds)
            return
        self.branch()
        if suits_pool(self.plan):
            self.close_in()

    def _report(self) -> None:
        self.proof.raise_bound(min([self.proof.cutoff, *(node.bound for node in (*self.open, *self.whole))]))

    def branch(self) -> None:
        """Lowest bound first, until a node that cannot be split has it."""
        while self.open and not self.proof.done:
            node = min(self.open, key=lambda node: node.bound)
            if node.values is not None and any(other.bound <= node.bound for other in self.whole):
                return
            flows = np.zeros(0)
            if self.network.shortest_path(np.where(node.arcs, 0.0, np.inf))[0] == 0:
                flows = Generation(self.pricer, node, self._report).solve()
            self.open = [other for other in self.open if other is not node]
            if flows.any():
                halves = self._split(node, flows * node.arcs)
                (self.open if halves else self.whole).extend(halves or [node])
            self._report()
            self.between_nodes()

    def _split(self, node: Node, flows: Floats) -> list[Node]:
        """On the count of one type in the first so many periods, where the flow is divided most evenly."""
        network = self.network
        end = len(self.network.counts) - 1
        counts = network.counts[network.head]
        inner = network.head != end
        layer = counts.sum(axis=1)
        best = 1e-4
        chosen = None
        for depth in np.unique(layer[inner & (flows > 1e-6)]):
            here = inner & (layer == depth)
            for k in range(counts.shape[1]):
                for count in np.unique(counts[here & (flows > 1e-6), k])[:-1]:
                    sides = here & (counts[:, k] <= count), here & (counts[:, k] > count)
                    if (balance := min(flows[side].sum() for side in sides)) > best:
                        best = balance
                        chosen = sides
        return [replace(node, arcs=node.arcs & ~side) for side in chosen or ()]

    def close_in(self) -> None:
        """Aim at ever higher bounds: the nearer the aim, the fewer batches can be part of a schedule below it."""
        proof = self.proof
        room = TUNED.first_listing
        most = int(min(MOST_ENTRIES, proof.bytes / 100) // self.pricer.longest * 2)
        stride = (proof.cutoff - proof.bound) / 2
        too_far = np.inf
        while not proof.done and stride > 1e-4 * proof.cutoff:
            aim = min(proof.bound + stride, proof.cutoff)
            jobs = self._batches_below(aim, min(room, most))
            if jobs is None:
                too_far = stride
                stride /= 2
                room *= 2
                continue
            proof.aim = aim
            try:
                if len(jobs):
                    BranchAndPrice(proof, pool_of(self.plan, jobs)).run(self.between_nodes)
                proof.raise_bound(proof.cutoff)
            finally:
                proof.aim = np.inf
            if stride < too_far / 4 or too_far == np.inf:
                stride = max(stride, proof.cutoff - proof.bound)
            room = 4 * room
            stride = max(stride, 2e-4 * proof.cutoff)

    def _batches_below(self, aim: float, room: int) -> Ints | None:
        """List all batches that a schedule below the aim could have, or return None if there are too many."""
        pricer = self.pricer
        lists = [np.zeros((0, self.pricer.longest), np.int32)]
        for node in (node for node in (*self.open, *self.whole) if node.bound < aim):
            if node.values is None:
                return None
            values = np.where(node.arcs, node.values, np.inf)
            spare = aim + rounding_in(node.duals) - node.duals.sum() - self.network.detours(values)
            able = values < spare
            for arc in np.flatnonzero(able & (self.network.type == BEYOND)).tolist():
                if values[arc] + max((pricer.costs_beyond(arc) - node.duals)[1:].min(), 0) < spare[arc]:
                    return None  # a schedule below the aim might have a job past the network
            for period in np.unique(pricer.period[able & pricer.real]):
                limit = spare[able & pricer.real & (pricer.period == period)].max()
                found = pricer.batches_below(period, node.duals, limit, room)
                if found is None:
                    return None
                lists.append(found)
                if sum(map(len, lists)) > room:
                    lists = [_distinct(lists)]
                    if len(lists[0]) > room:
                        return None
        return _distinct(lists)


def _distinct(lists: list[Ints]) -> Ints:
    rows = np.concatenate(lists)
    return rows[np.unique(rows.view(f"V{4 * rows.shape[1]}").ravel(), return_index=True)[1]]
