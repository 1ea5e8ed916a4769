"""Column generation for one part of the network of periods. As ever, the programme only suggests the duals."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pm_scheduling.exact.generated.ascent import rounding_in
from pm_scheduling.exact.generated.columns import Pricer
from pm_scheduling.exact.generated.master import FlowMaster
from pm_scheduling.exact.generated.network import Mask
from pm_scheduling.exact.generated.parameters import TUNED
from pm_scheduling.problems.checks.arrays import Floats


@dataclass
class Node:
    """The schedules that use only these arcs. At `duals`, the arcs are worth at least `values`."""

    arcs: Mask
    duals: Floats
    bound: float
    values: Floats | None = None
    placements: list[tuple[int, int]] = field(default_factory=list)


class Generation:
    def __init__(self, pricer: Pricer, node: Node, report: Callable[[], None]) -> None:
        self.pricer = pricer
        self.node = node
        self.report = report
        self.network = pricer.network
        self.proof = pricer.proof
        self.master = FlowMaster(pricer, node.arcs, node.placements)
        self.level = -np.inf  # the best valid bound that this has found

    def solve(self) -> Floats:
        """Raise the node's bound to the programme's value, and return the flow through each arc."""
        node = self.node
        master = self.master
        proof = self.proof
        centre = node.duals
        smoothing = TUNED.smoothing
        started = proof.elapsed
        certifying = 0.0
        hope, _ = self._estimate(centre, [])
        width = max(proof.cutoff - max(hope, 0.0), 1e-3 * proof.cutoff) / master.n
        while node.bound < proof.cutoff:
            master.set_box(centre, width)
            master.solve()
            master.thin_out()
            flows = master.flows()
            duals = smoothing * centre + (1 - smoothing) * master.duals
            estimate, added = self._estimate(duals, np.flatnonzero(flows > 1e-6).tolist())
            if estimate > hope:
                centre = duals
                hope = estimate
            slack = TUNED.close_enough * max(proof.cutoff - master.value, 0) + 1e-8 * proof.cutoff
            converged = master.value - hope <= slack or (not added and smoothing == 0)
            smoothing = TUNED.smoothing if added else 0.0
            if converged and master.uses_slack and hope < proof.cutoff and width < 1e3 * proof.cutoff:
                width *= 2
            elif converged or hope >= proof.cutoff or self._is_due(hope, certifying, proof.elapsed - started):
                since = proof.elapsed
                promised = hope
                hope = self._certify(centre)
                certifying += proof.elapsed - since
                if (converged or promised >= proof.cutoff) and hope >= promised - slack:
                    break
        node.placements = master.cheapest(8 * master.n)
        return master.flows() if node.bound < proof.cutoff else np.zeros(len(node.arcs))

    def _is_due(self, hope: float, certifying: float, elapsed: float) -> bool:
        """Whether a valid bound is worth its cost before the duals have settled."""
        if hope - self.node.bound < 0.1 * (self.proof.cutoff - self.node.bound):
            return False
        cost = self.pricer.seconds_per_search * self.node.arcs.sum() / 2
        return certifying + cost < TUNED.certifying * elapsed or cost < self.proof.seconds_left < 2 * cost

    def _best_path(self) -> tuple[float, list[int]]:
        pricer = self.pricer
        length, path = self.network.shortest_path(pricer.arc_values(pricer.upper, pricer.duals, self.node.arcs))
        return length + pricer.duals.sum(), path

    def _estimate(self, duals: Floats, in_use: list[int]) -> tuple[float, int]:
        """What the duals would give if no better batches existed than a quick search finds, and the columns added."""
        pricer = self.pricer
        placements = []
        pricer.set_duals(duals)
        arcs = {*in_use, *self._best_path()[1]}
        for arc in arcs:
            if pricer.real[arc] and not pricer.searched[pricer.period[arc]]:
                placements += [(arc, batch) for batch in pricer.refine(pricer.period[arc], TUNED.quick)]
        estimate, path = self._best_path()
        placements += [(arc, int(pricer.best[pricer.period[arc]])) for arc in arcs.union(path)]
        return estimate, self.master.add(placements)

    def _certify(self, duals: Floats) -> float:
        """Get a valid bound, drop the arcs that it rules out, and return the corrected estimate."""
        pricer = self.pricer
        node = self.node
        pricer.set_duals(duals)
        values = pricer.certify(node.arcs, TUNED.thorough)
        total = duals.sum() - rounding_in(duals)
        level = self.network.shortest_path(values)[0] + total
        estimate, path = self._best_path()
        self.master.add([(arc, int(pricer.best[pricer.period[arc]])) for arc in path])
        if level > self.level:
            self.level = level
            node.duals = duals
            node.values = values
            node.bound = max(node.bound, level)
            self.report()
        if level < self.proof.cutoff:
            node.arcs = node.arcs & (self.network.detours(values) + values + total < self.proof.cutoff)
        return estimate
