"""Column generation for one part of the lattice of periods. As ever, the programme only suggests the prices."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pm_scheduling.exact.ascent import rounding_in
from pm_scheduling.exact.berth_prices import Pricer
from pm_scheduling.exact.flow_master import FlowMaster
from pm_scheduling.exact.periods import Mask
from pm_scheduling.problems.arrays import Floats

_QUICK, _THOROUGH = 5_000, 400_000  # partial batches in a search that suggests batches, and in one that certifies
_SMOOTHING = 0.6  # weight of the best prices so far, against the programme's
_CLOSE_ENOUGH = 0.02  # share of the gap that may be left between the programme and the bound
_CERTIFYING = 0.3  # share of the time


@dataclass
class Region:
    """The schedules that use only these arcs. At `prices`, the arcs are worth at least `values`."""

    arcs: Mask
    prices: Floats
    bound: float
    values: Floats | None = None
    placements: list[tuple[int, int]] = field(default_factory=list)


class Generation:
    def __init__(self, pricer: Pricer, region: Region, report: Callable[[], None]) -> None:
        self.pricer, self.region, self.report = pricer, region, report
        self.periods, self.proof = pricer.periods, pricer.proof
        self.master = FlowMaster(pricer, region.arcs, region.placements)
        self.level = -np.inf  # the best valid bound that this has found

    def solve(self) -> Floats:
        """Raise the region's bound to the programme's value, and return the flow through each arc."""
        region, master, proof = self.region, self.master, self.proof
        centre, smoothing, started, certifying = region.prices, _SMOOTHING, proof.elapsed, 0.0
        hope, _ = self._estimate(centre, [])
        width = max(proof.cutoff - max(hope, 0.0), 1e-3 * proof.cutoff) / master.n
        while region.bound < proof.cutoff:
            master.set_box(centre, width)
            master.solve()
            master.thin_out()
            flows, prices = master.flows(), smoothing * centre + (1 - smoothing) * master.prices
            estimate, added = self._estimate(prices, np.flatnonzero(flows > 1e-6).tolist())
            if estimate > hope:
                centre, hope = prices, estimate
            slack = _CLOSE_ENOUGH * max(proof.cutoff - master.value, 0) + 1e-8 * proof.cutoff
            converged = master.value - hope <= slack or (not added and smoothing == 0)
            smoothing = _SMOOTHING if added else 0.0
            if converged and master.uses_slack and hope < proof.cutoff and width < 1e3 * proof.cutoff:
                width *= 2
            elif converged or hope >= proof.cutoff or self._is_due(hope, certifying, proof.elapsed - started):
                since, promised = proof.elapsed, hope
                hope = self._certify(centre)
                certifying += proof.elapsed - since
                if (converged or promised >= proof.cutoff) and hope >= promised - slack:
                    break
        region.placements = master.cheapest(8 * master.n)
        return master.flows() if region.bound < proof.cutoff else np.zeros(len(region.arcs))

    def _is_due(self, hope: float, certifying: float, elapsed: float) -> bool:
        """Whether a valid bound is worth its cost before the prices have settled."""
        if hope - self.region.bound < 0.1 * (self.proof.cutoff - self.region.bound):
            return False
        cost = self.pricer.seconds_per_search * self.region.arcs.sum() / 2
        return certifying + cost < _CERTIFYING * elapsed or cost < self.proof.seconds_left < 2 * cost

    def _best_path(self) -> tuple[float, list[int]]:
        pricer = self.pricer
        length, path = self.periods.shortest_path(pricer.arc_values(pricer.upper, pricer.prices, self.region.arcs))
        return length + pricer.prices.sum(), path

    def _estimate(self, prices: Floats, in_use: list[int]) -> tuple[float, int]:
        """What the prices would give if no better batches existed than a quick search finds, and the columns added."""
        pricer, placements = self.pricer, []
        pricer.set_prices(prices)
        arcs = {*in_use, *self._best_path()[1]}
        for arc in arcs:
            if pricer.real[arc] and not pricer.searched[pricer.berth[arc]]:
                placements += [(arc, batch) for batch in pricer.refine(pricer.berth[arc], _QUICK)]
        estimate, path = self._best_path()
        placements += [(arc, int(pricer.best[pricer.berth[arc]])) for arc in arcs.union(path)]
        return estimate, self.master.add(placements)

    def _certify(self, prices: Floats) -> float:
        """Get a valid bound, drop the arcs that it rules out, and return the corrected estimate."""
        pricer, region = self.pricer, self.region
        pricer.set_prices(prices)
        values = pricer.certify(region.arcs, _THOROUGH)
        total = prices.sum() - rounding_in(prices)
        level = self.periods.shortest_path(values)[0] + total
        estimate, path = self._best_path()
        self.master.add([(arc, int(pricer.best[pricer.berth[arc]])) for arc in path])
        if level > self.level:
            self.level, region.prices, region.values, region.bound = level, prices, values, max(region.bound, level)
            self.report()
        if level < self.proof.cutoff:
            region.arcs = region.arcs & (self.periods.detours(values) + values + total < self.proof.cutoff)
        return estimate
