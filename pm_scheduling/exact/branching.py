"""Branch and price: split on the lattice counts first, then on whether two jobs share a batch."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pm_scheduling.exact.catalogue import Catalogue, list_batches, tardiness_at
from pm_scheduling.exact.lattice import build_lattice
from pm_scheduling.exact.master import Master
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.exact.relaxation import Part, Relaxation
from pm_scheduling.problems.encoding import schedule_from
from pm_scheduling.problems.plan import new_plan

_WHOLE = 1e-6  # a share this near 0 or 1 is that


class BranchAndPrice:
    def __init__(self, proof: Proof, book: Catalogue | None = None) -> None:
        """`book` must hold every batch of any schedule below the proof's cutoff. By default it holds all."""
        self.proof = proof
        plan = new_plan(proof.instance)
        self.book = list_batches(plan, proof) if book is None else book
        self.lattice = build_lattice(plan, self.book, proof)
        self.open: list[tuple[float, int, Part]] = []
        self.serial = itertools.count(0, -1)  # among equal bounds, the newest first
        self.unsettled = np.inf  # least bound of a part that rounding let us neither close nor split
        self.held = sum(array.nbytes for array in (*self.book, *self.lattice[:5]))

    def run(self, between_parts: Callable[[], None], root_only: bool = False) -> None:
        """Best bound first. Raises `Stop` at a limit."""
        proof = self.proof
        batches, arcs = (np.arange(len(array), dtype=np.int32) for array in (self.book.size, self.lattice.tail))
        self._push(Part(batches, arcs, np.zeros(proof.instance.n_jobs + 1), proof.bound))
        while self.open and proof.bound < proof.cutoff:
            part = heapq.heappop(self.open)[2]
            self.held -= _bytes_of(part)
            self._process(part)
            self._report(np.inf)
            if root_only:
                return
            if 2 * self.held > proof.bytes:
                raise Stop("memory")
            between_parts()
        if proof.bound < proof.cutoff:
            raise Stop("numerics")

    def _push(self, part: Part) -> None:
        heapq.heappush(self.open, (part.bound, next(self.serial), part))
        self.held += _bytes_of(part)

    def _report(self, bound: float) -> None:
        # Whatever was stripped or closed is bounded by the cutoff.
        self.proof.raise_bound(min(bound, self.open[0][0] if self.open else np.inf, self.unsettled, self.proof.cutoff))

    def _process(self, part: Part) -> None:
        relaxation = Relaxation(self.book, self.lattice, self.proof, part, lambda: self._report(part.bound))
        if part.depth == 0:
            relaxation.ascend(steps=100 + 5 * self.proof.instance.n_jobs)
        master = None if relaxation.closed else relaxation.solve()
        if master is None:
            return
        halves = self._split_on_counts(part, master) or self._split_on_pair(part, master)
        if not halves:
            self._offer_solution(master)
            if not relaxation.closed:
                self.unsettled = min(self.unsettled, part.bound)
        for half in halves:
            half.depth += 1
            self._push(half)

    def _split_on_counts(self, part: Part, master: Master) -> list[Part]:
        """Find a time at which the paths in use disagree on a count."""
        lattice = self.lattice
        used = {path: master.shares[column] for path, column in master.paths.items() if master.shares[column] > _WHOLE}
        shares, visits = np.array(list(used.values())), [np.append(0, lattice.head[list(path)]) for path in used]
        moments = np.unique(np.maximum(lattice.time[np.concatenate(visits)], lattice.horizon))
        counts = np.array([lattice.counts[v[np.searchsorted(lattice.time[v], moments, "right") - 1]] for v in visits])
        if (counts == counts[0]).all():
            return []
        mean = np.tensordot(shares / shares.sum(), counts, 1)
        spread = np.tensordot(shares, np.abs(counts - mean), 1)
        m, k = np.unravel_index(spread.argmax(), spread.shape)
        most = np.clip(np.floor(mean[m, k]), counts[:, m, k].min(), counts[:, m, k].max() - 1)
        tail, head = lattice.tail[part.arcs], lattice.head[part.arcs]
        in_time, above = lattice.time[head] <= moments[m], lattice.counts[head, k] > most
        finished = lattice.counts[head, -1] == master.n
        fell_short = (lattice.counts[tail, k] <= most) & (~in_time | (finished & ~above))
        return [replace(part, arcs=part.arcs[~dropped]) for dropped in (in_time & above, fell_short)]

    def _split_on_pair(self, part: Part, master: Master) -> list[Part]:
        """Ryan and Foster's rule. Long batches go first: they save the most time."""
        together: dict[tuple[int, int], float] = defaultdict(float)
        longest: dict[tuple[int, int], int] = defaultdict(int)
        for (batch, _), column in master.placements.items():
            if master.shares[column] > 0:
                size = self.book.size[batch]
                for pair in itertools.combinations(sorted(self.book.jobs[batch, :size].tolist()), 2):
                    together[pair] += master.shares[column]
                    longest[pair] = max(longest[pair], size)
        split = [pair for pair, share in together.items() if _WHOLE < share < 1 - _WHOLE]
        if not split:
            return []
        pair = max(split, key=lambda pair: longest[pair] - abs(together[pair] - 0.5))
        holds = np.isin(self.book.jobs[part.batches], pair).sum(axis=1)
        return [replace(part, batches=part.batches[holds != barred]) for barred in (2, 1)]

    def _offer_solution(self, master: Master) -> None:
        """The path and the sets of jobs are settled, so what is left is an assignment."""
        from scipy.optimize import linear_sum_assignment

        book, lattice = self.book, self.lattice
        berths = lattice.berth[list(max(master.paths, key=lambda path: master.shares[master.paths[path]]))]
        orders = defaultdict(list)
        for (batch, _), column in master.placements.items():
            if master.shares[column] > _WHOLE:
                orders[frozenset(book.jobs[batch].tolist())].append(batch)
        costs, choices = [], []
        for batches in map(np.array, orders.values()):
            tardiness = tardiness_at(book, batches, lattice.berths.start[berths, None])
            tardiness[book.load[batches] > lattice.berths.capacity[berths, None]] = np.inf
            costs.append(tardiness.min(axis=1))
            choices.append(batches[tardiness.argmin(axis=1)])
        if len(orders) == len(berths):
            _, sets = linear_sum_assignment(np.array(costs).T)
            chosen = [book.jobs[choices[s][b]] for b, s in enumerate(sets)]
            plan = [
                (int(lattice.kind[berth]), jobs[jobs > 0].tolist()) for berth, jobs in zip(berths, chosen, strict=True)
            ]
            self.proof.offer(schedule_from(self.proof.instance, plan))


def _bytes_of(part: Part) -> int:
    return part.batches.nbytes + part.arcs.nbytes + 120 * len(part.placements) + 40 * sum(map(len, part.paths))
