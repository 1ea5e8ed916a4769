"""Bounds and proofs where the batches are too many to list.

Column generation bounds each region of the lattice of periods, and branching on the counts splits it. Then the
prices rule out so many batches that the rest can be listed after all, and `BranchAndPrice` takes over.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pm_scheduling.exact.ascent import ascend, first_prices, rounding_in
from pm_scheduling.exact.berth_prices import Pricer
from pm_scheduling.exact.branching import BranchAndPrice
from pm_scheduling.exact.catalogue import MOST_ENTRIES, catalogue_of, suits_catalogue
from pm_scheduling.exact.generation import Generation, Region
from pm_scheduling.exact.periods import BEYOND, build_periods
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.plan import Ints, new_plan

MOST_JOBS = 400
_SEARCHABLE = 12  # jobs in the best schedule's batches, on average, up to which a search can price a berth
_FIRST_LISTING = 30_000  # batches; each later list may be four times as long


class LongBatches:
    def __init__(self, proof: Proof, between_parts: Callable[[], None]) -> None:
        if proof.instance.n_jobs > MOST_JOBS:
            raise Stop("size")
        self.proof, self.between_parts, self.plan = proof, between_parts, new_plan(proof.instance)
        self.periods = build_periods(self.plan, proof)
        self.pricer = Pricer(self.plan, self.periods, proof)
        prices = first_prices(self.plan, proof.schedule)
        self.open = [Region(np.ones(len(self.periods.tail), bool), prices, proof.bound)]
        self.whole: list[Region] = []  # whose programme takes a single path

    def run(self, ascent_seconds: float) -> None:
        """Raises `Stop` at a limit, and returns if it has a proof or nothing more to try."""
        proof = self.proof
        if proof.instance.n_jobs > _SEARCHABLE * len(proof.schedule.batches):
            if self.pricer.grid.usable:
                ascend(self.pricer, self.open[0].prices, ascent_seconds)
            return
        self.branch()
        if suits_catalogue(self.plan):
            self.close_in()

    def _report(self) -> None:
        self.proof.raise_bound(min([self.proof.cutoff, *(region.bound for region in (*self.open, *self.whole))]))

    def branch(self) -> None:
        """Lowest bound first, until a region that cannot be split has it."""
        while self.open and not self.proof.done:
            region = min(self.open, key=lambda region: region.bound)
            if region.values is not None and any(other.bound <= region.bound for other in self.whole):
                return
            flows = np.zeros(0)
            if self.periods.shortest_path(np.where(region.arcs, 0.0, np.inf))[0] == 0:
                flows = Generation(self.pricer, region, self._report).solve()
            self.open = [other for other in self.open if other is not region]
            if flows.any():
                halves = self._split(region, flows * region.arcs)
                (self.open if halves else self.whole).extend(halves or [region])
            self._report()
            self.between_parts()

    def _split(self, region: Region, flows: Floats) -> list[Region]:
        """On the count of one type in the first so many periods, where the flow is divided most evenly."""
        periods, end = self.periods, len(self.periods.counts) - 1
        counts, inner = periods.counts[periods.head], periods.head != end
        layer, best, chosen = counts.sum(axis=1), 1e-4, None
        for depth in np.unique(layer[inner & (flows > 1e-6)]):
            here = inner & (layer == depth)
            for k in range(counts.shape[1]):
                for count in np.unique(counts[here & (flows > 1e-6), k])[:-1]:
                    sides = here & (counts[:, k] <= count), here & (counts[:, k] > count)
                    if (balance := min(flows[side].sum() for side in sides)) > best:
                        best, chosen = balance, sides
        return [replace(region, arcs=region.arcs & ~side) for side in chosen or ()]

    def close_in(self) -> None:
        """Aim at ever higher bounds: the nearer the aim, the fewer batches can be part of a schedule below it."""
        proof, room = self.proof, _FIRST_LISTING
        most = int(min(MOST_ENTRIES, proof.bytes / 100) // self.pricer.longest * 2)
        stride, too_far = (proof.cutoff - proof.bound) / 2, np.inf
        while not proof.done and stride > 1e-4 * proof.cutoff:
            aim = min(proof.bound + stride, proof.cutoff)
            jobs = self._batches_below(aim, min(room, most))
            if jobs is None:
                stride, too_far, room = stride / 2, stride, 2 * room
                continue
            proof.aim = aim
            try:
                if len(jobs):
                    BranchAndPrice(proof, catalogue_of(self.plan, jobs)).run(self.between_parts)
                proof.raise_bound(proof.cutoff)
            finally:
                proof.aim = np.inf
            stride, room = (
                max(stride, (proof.cutoff - proof.bound) * (stride < too_far / 4 or too_far == np.inf)),
                4 * room,
            )
            stride = max(stride, 2e-4 * proof.cutoff)

    def _batches_below(self, aim: float, room: int) -> Ints | None:
        pricer, lists = self.pricer, [np.zeros((0, self.pricer.longest), np.int32)]
        for region in (region for region in (*self.open, *self.whole) if region.bound < aim):
            if region.values is None:
                return None
            values = np.where(region.arcs, region.values, np.inf)
            spare = aim + rounding_in(region.prices) - region.prices.sum() - self.periods.detours(values)
            able = values < spare
            for arc in np.flatnonzero(able & (self.periods.kind == BEYOND)).tolist():
                if values[arc] + max((pricer.costs_beyond(arc) - region.prices)[1:].min(), 0) < spare[arc]:
                    return None  # a schedule below the aim might have a job past the lattice
            for berth in np.unique(pricer.berth[able & pricer.real]):
                limit = spare[able & pricer.real & (pricer.berth == berth)].max()
                found = pricer.batches_below(berth, region.prices, limit, room)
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
