"""The lower bound of one node of the search.

Give each job a dual and drop the rule that it runs once. What remains is a shortest path with the
cheapest batch in each period. That is a valid bound for *any* duals, so the linear programme only has
to suggest good ones, and its tolerances cannot spoil a proof.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pm_scheduling.exact.enumerated.columns import ColumnPool, cheapest, useful
from pm_scheduling.exact.enumerated.master import Master, Path, Placement
from pm_scheduling.exact.enumerated.network import Graph, Network
from pm_scheduling.exact.enumerated.parameters import TUNED
from pm_scheduling.exact.proof import PROOF_TOLERANCE, Proof
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.state.records import Ints


@dataclass
class Node:
    """The schedules that use only these batches and arcs."""

    batches: Ints
    arcs: Ints
    duals: Floats
    bound: float = 0.0
    depth: int = 0
    placements: list[Placement] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)


class Relaxation:
    """Raises a node's bound, and strips it of the batches and arcs that cannot beat the best schedule."""

    def __init__(
        self, pool: ColumnPool, network: Network, proof: Proof, node: Node, report: Callable[[], None]
    ) -> None:
        self.pool = pool
        self.network = network
        self.proof = proof
        self.node = node
        self.report = report
        self.graph = Graph(network, node.arcs, proof.instance.n_jobs)
        self.level = -np.inf  # the bound that node.duals give
        self.stripped_at = np.inf  # the gap when the node was last stripped

    @property
    def closed(self) -> bool:
        return self.node.bound >= self.proof.cutoff

    def _evaluate(self, duals: Floats) -> float:
        self.values, self.best = cheapest(self.pool, self.node.batches, self.graph.periods, duals, self.proof)
        length, self.path = self.graph.shortest_path(self.values)
        level = length + duals.sum()
        if level > self.level:
            self.level = level
            self.node.duals = duals
            self.node.bound = max(self.node.bound, level - 1e-13 * np.abs(duals).sum())
            self.report()
        return level

    def strip(self) -> None:
        """Drop the arcs and batches that cannot be part of a better schedule."""
        node = self.node
        graph = self.graph
        self._evaluate(node.duals)
        if self.closed:
            return
        self.stripped_at = self.proof.cutoff - self.level
        room = self.proof.cutoff - node.duals.sum() - graph.detours(self.values)
        kept = self.values[graph.period] < room
        limits = np.full(len(self.values), -np.inf)
        np.maximum.at(limits, graph.period[kept], room[kept])
        node.arcs = node.arcs[kept]
        self.graph = Graph(self.network, node.arcs, self.proof.instance.n_jobs)
        node.batches = useful(
            self.pool, node.batches, self.graph.periods, node.duals, limits[limits > -np.inf], self.proof
        )

    def _strip_if_worthwhile(self) -> None:
        if self.proof.cutoff - self.level < 0.6 * self.stripped_at:
            self.strip()

    def ascend(self, steps: int) -> None:
        """Deflected subgradient steps: a rough bound quickly, and a centre for the box."""
        duals = self.node.duals
        pace = 1.0
        idle = 0
        direction = np.zeros(len(self.node.duals))
        for _ in range(steps):
            before = self.level
            level = self._evaluate(duals)
            if self.closed:
                return
            used = self.pool.jobs[self.best[self.graph.period[self.path]]]
            shortfall = 1.0 - np.bincount(used.ravel(), minlength=len(duals))
            shortfall[0] = 0
            direction = 0.85 * direction + 0.15 * shortfall
            idle = 0 if level > before else idle + 1
            if idle == 12:
                pace = pace * 0.7
                idle = 0
            duals = duals + 0.1 * pace * (self.proof.cutoff - self.level) * direction / max(np.sum(direction**2), 1.0)
            self._strip_if_worthwhile()

    def solve(self) -> Master | None:
        """Generate columns until the bound meets the programme. None if the node cannot hold a better schedule."""
        node = self.node
        proof = self.proof
        self._evaluate(node.duals)
        if self.closed:
            return None
        master = Master(self.pool, self.network, proof)
        self._inherit(master)
        self._generate(master, node.duals, None)
        width = (proof.cutoff - self.level) / 20 + proof.cutoff * 1e-5
        master.set_box(node.duals, width)
        while not self.closed:
            master.solve()
            level = self._evaluate(master.duals)
            if self.closed:
                break
            if level >= master.value - proof.cutoff * PROOF_TOLERANCE / 10 or not self._generate(
                master, master.duals, master.row_duals
            ):
                if not master.uses_slack:
                    self.strip()
                    self._bequeath(master)
                    return None if self.closed else master
                width *= 2
                master.set_box(master.duals, width)
            self._strip_if_worthwhile()
        return None

    def _inherit(self, master: Master) -> None:
        batches = np.zeros(len(self.pool.size), bool)
        arcs = np.zeros(len(self.network.tail), bool)
        batches[self.node.batches] = arcs[self.node.arcs] = True
        periods = set(self.graph.period_ids.tolist())
        placements = [(batch, period) for batch, period in self.node.placements if batches[batch] and period in periods]
        master.add(placements, [path for path in self.node.paths if arcs[list(path)].all()])

    def _bequeath(self, master: Master) -> None:
        ranked = sorted(master.placements, key=lambda placement: master.reduced[master.placements[placement]])
        self.node.placements = ranked[: TUNED.inherited * master.n]
        self.node.paths = sorted(master.paths, key=lambda path: master.reduced[master.paths[path]])[:20]

    def _generate(self, master: Master, duals: Floats, row_duals: Floats | None) -> int:
        """Add the last evaluation's path, and batches that would lower the programme."""
        graph = self.graph
        pool = self.pool
        batches = self.node.batches
        ids = graph.period_ids.tolist()
        on_path = set(graph.period[self.path].tolist())
        wanted = set(on_path)
        if row_duals is not None:
            rows = np.array([master.period_rows.get(period, -1) for period in ids])
            wanted.update(np.flatnonzero((rows >= 0) & (self.values < row_duals[rows] - 1e-9 * master.scale)).tolist())
        placements = [(int(self.best[period]), ids[period]) for period in sorted(wanted)]
        # A merged period takes many batches, so one at a time would be slow.
        for period in sorted(on_path):
            if graph.periods.start[period] == -np.inf:
                fits = (pool.size[batches] == graph.periods.size[period]) & (
                    pool.load[batches] <= graph.periods.capacity[period]
                )
                able = batches[fits]
                rewards = duals[pool.jobs[able]].sum(axis=1)
                top = np.argpartition(-rewards, min(master.n // 2, len(able) - 1))[: master.n // 2]
                row = master.period_rows.get(ids[period])
                if row_duals is not None and row is not None:
                    top = top[-rewards[top] < row_duals[row] - 1e-9 * master.scale]
                placements += [(batch, ids[period]) for batch in able[top].tolist()]
        return master.add(placements, [tuple(graph.arcs[self.path].tolist())])
