"""The lower bound of one part of the search.

Give each job a price and drop the rule that it runs once. What remains is a shortest path with the
cheapest batch in each berth. That is a valid bound for *any* prices, so the linear programme only has
to suggest good ones, and its tolerances cannot spoil a proof.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pm_scheduling.exact.catalogue import Catalogue, cheapest, useful
from pm_scheduling.exact.lattice import Graph, Lattice
from pm_scheduling.exact.master import Master, Path, Placement
from pm_scheduling.exact.proof import PROOF_TOLERANCE, Proof
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.plan import Ints

_INHERITED = 12  # placements for each job that a part hands on


@dataclass
class Part:
    """The schedules that use only these batches and arcs."""

    batches: Ints
    arcs: Ints
    prices: Floats
    bound: float = 0.0
    depth: int = 0
    placements: list[Placement] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)


class Relaxation:
    """Raises a part's bound, and strips it of the batches and arcs that cannot beat the best schedule."""

    def __init__(self, book: Catalogue, lattice: Lattice, proof: Proof, part: Part, report: Callable[[], None]) -> None:
        self.book, self.lattice, self.proof, self.part, self.report = book, lattice, proof, part, report
        self.graph = Graph(lattice, part.arcs, proof.instance.n_jobs)
        self.level = -np.inf  # the bound that part.prices give
        self.stripped_at = np.inf  # the gap when the part was last stripped

    @property
    def closed(self) -> bool:
        return self.part.bound >= self.proof.cutoff

    def _evaluate(self, prices: Floats) -> float:
        self.values, self.best = cheapest(self.book, self.part.batches, self.graph.berths, prices, self.proof)
        length, self.path = self.graph.shortest_path(self.values)
        level = length + prices.sum()
        if level > self.level:
            self.level, self.part.prices = level, prices
            self.part.bound = max(self.part.bound, level - 1e-13 * np.abs(prices).sum())
            self.report()
        return level

    def strip(self) -> None:
        part, graph = self.part, self.graph
        self._evaluate(part.prices)
        if self.closed:
            return
        self.stripped_at = self.proof.cutoff - self.level
        room = self.proof.cutoff - part.prices.sum() - graph.detours(self.values)
        kept = self.values[graph.berth] < room
        limits = np.full(len(self.values), -np.inf)
        np.maximum.at(limits, graph.berth[kept], room[kept])
        part.arcs = part.arcs[kept]
        self.graph = Graph(self.lattice, part.arcs, self.proof.instance.n_jobs)
        part.batches = useful(
            self.book, part.batches, self.graph.berths, part.prices, limits[limits > -np.inf], self.proof
        )

    def _strip_if_worthwhile(self) -> None:
        if self.proof.cutoff - self.level < 0.6 * self.stripped_at:
            self.strip()

    def ascend(self, steps: int) -> None:
        """Deflected subgradient steps: a rough bound quickly, and a centre for the box."""
        prices, pace, idle, direction = self.part.prices, 1.0, 0, np.zeros(len(self.part.prices))
        for _ in range(steps):
            before = self.level
            level = self._evaluate(prices)
            if self.closed:
                return
            used = self.book.jobs[self.best[self.graph.berth[self.path]]]
            shortfall = 1.0 - np.bincount(used.ravel(), minlength=len(prices))
            shortfall[0] = 0
            direction = 0.85 * direction + 0.15 * shortfall
            idle = 0 if level > before else idle + 1
            if idle == 12:
                pace, idle = pace * 0.7, 0
            prices = prices + 0.1 * pace * (self.proof.cutoff - self.level) * direction / max(np.sum(direction**2), 1.0)
            self._strip_if_worthwhile()

    def solve(self) -> Master | None:
        """Generate columns until the bound meets the programme. None if the part cannot hold a better schedule."""
        part, proof = self.part, self.proof
        self._evaluate(part.prices)
        if self.closed:
            return None
        master = Master(self.book, self.lattice, proof)
        self._inherit(master)
        self._generate(master, part.prices, None)
        width = (proof.cutoff - self.level) / 20 + proof.cutoff * 1e-5
        master.set_box(part.prices, width)
        while not self.closed:
            master.solve()
            level = self._evaluate(master.prices)
            if self.closed:
                break
            if level >= master.value - proof.cutoff * PROOF_TOLERANCE / 10 or not self._generate(
                master, master.prices, master.duals
            ):
                if not master.uses_slack:
                    self.strip()
                    self._bequeath(master)
                    return None if self.closed else master
                width *= 2
                master.set_box(master.prices, width)
            self._strip_if_worthwhile()
        return None

    def _inherit(self, master: Master) -> None:
        batches, arcs = np.zeros(len(self.book.size), bool), np.zeros(len(self.lattice.tail), bool)
        batches[self.part.batches] = arcs[self.part.arcs] = True
        berths = set(self.graph.berth_ids.tolist())
        placements = [(batch, berth) for batch, berth in self.part.placements if batches[batch] and berth in berths]
        master.add(placements, [path for path in self.part.paths if arcs[list(path)].all()])

    def _bequeath(self, master: Master) -> None:
        ranked = sorted(master.placements, key=lambda placement: master.reduced[master.placements[placement]])
        self.part.placements = ranked[: _INHERITED * master.n]
        self.part.paths = sorted(master.paths, key=lambda path: master.reduced[master.paths[path]])[:20]

    def _generate(self, master: Master, prices: Floats, duals: Floats | None) -> int:
        """Add the last evaluation's path, and batches that would lower the programme."""
        graph, book, batches = self.graph, self.book, self.part.batches
        ids, on_path = graph.berth_ids.tolist(), set(graph.berth[self.path].tolist())
        wanted = set(on_path)
        if duals is not None:
            rows = np.array([master.berth_rows.get(berth, -1) for berth in ids])
            wanted.update(np.flatnonzero((rows >= 0) & (self.values < duals[rows] - 1e-9 * master.scale)).tolist())
        placements = [(int(self.best[berth]), ids[berth]) for berth in sorted(wanted)]
        # A merged berth takes many batches, so one at a time would be slow.
        for berth in sorted(on_path):
            if graph.berths.start[berth] == -np.inf:
                fits = (book.size[batches] == graph.berths.size[berth]) & (
                    book.load[batches] <= graph.berths.capacity[berth]
                )
                able = batches[fits]
                rewards = prices[book.jobs[able]].sum(axis=1)
                top = np.argpartition(-rewards, min(master.n // 2, len(able) - 1))[: master.n // 2]
                row = master.berth_rows.get(ids[berth])
                if duals is not None and row is not None:
                    top = top[-rewards[top] < duals[row] - 1e-9 * master.scale]
                placements += [(batch, ids[berth]) for batch in able[top].tolist()]
        return master.add(placements, [tuple(graph.arcs[self.path].tolist())])
