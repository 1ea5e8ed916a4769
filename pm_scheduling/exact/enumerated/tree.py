"""Branch and price (Barnhart and others, 1998), where every batch can be listed.

The counts of each type of maintenance fix the time, so a schedule is a path P through a network of such counts, with a
batch B in each period a on it. With shares x and y, the linear programme is

    min Σ c_aB·x_aB + Σ c_P·y_P    s.t.    Σ_{B ∋ j} x_aB = 1,    Σ_B x_aB = Σ_{P ∋ a} y_P,    Σ y_P = 1.

For any duals u of the jobs, Σ u_j + min_P (c_P + Σ_{a in P} min_B (c_aB − Σ_{j in B} u_j)) is a lower bound. A node is
split on the counts first, and then on whether two jobs share a batch (Ryan and Foster, 1981).
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pm_scheduling.exact.enumerated.columns import ColumnPool, list_batches, tardiness_at
from pm_scheduling.exact.enumerated.master import Master
from pm_scheduling.exact.enumerated.network import build_network
from pm_scheduling.exact.enumerated.node import Node, Relaxation
from pm_scheduling.exact.enumerated.parameters import TUNED
from pm_scheduling.exact.proof import Proof, Stop, check_covered
from pm_scheduling.problems.encodings.schedules import schedule_from
from pm_scheduling.problems.state.plan import new_plan


class BranchAndPrice:
    def __init__(self, proof: Proof, pool: ColumnPool | None = None) -> None:
        """`pool` must hold every batch of any schedule below the proof's cutoff. By default it holds all."""
        check_covered("branch and price", proof.instance)
        self.proof = proof
        plan = new_plan(proof.instance, by_job=True)
        self.pool = list_batches(plan, proof) if pool is None else pool
        self.network = build_network(plan, self.pool, proof)
        self.open: list[tuple[float, int, Node]] = []
        self.serial = itertools.count(0, -1)  # among equal bounds, the newest first
        self.unsettled = np.inf  # least bound of a node that rounding let us neither close nor split
        self.held = sum(array.nbytes for array in (*self.pool, *self.network[:5]))

    def run(self, between_nodes: Callable[[], None], root_only: bool = False) -> None:
        """Best bound first. Raises `Stop` at a limit."""
        proof = self.proof
        batches, arcs = (np.arange(len(array), dtype=np.int32) for array in (self.pool.size, self.network.tail))
        self._push(Node(batches, arcs, np.zeros(proof.instance.n_jobs + 1), proof.bound))
        while self.open and proof.bound < proof.cutoff:
            node = heapq.heappop(self.open)[2]
            self.held -= _bytes_of(node)
            self._process(node)
            self._report(np.inf)
            if root_only:
                return
            if 2 * self.held > proof.bytes:
                raise Stop("memory")
            between_nodes()
        if proof.bound < proof.cutoff:
            raise Stop("numerics")

    def _push(self, node: Node) -> None:
        heapq.heappush(self.open, (node.bound, next(self.serial), node))
        self.held += _bytes_of(node)

    def _report(self, bound: float) -> None:
        # Whatever was stripped or closed is bounded by the cutoff.
        self.proof.raise_bound(min(bound, self.open[0][0] if self.open else np.inf, self.unsettled, self.proof.cutoff))

    def _process(self, node: Node) -> None:
        """Bound a node, and branch on it unless the bound closes it."""
        relaxation = Relaxation(self.pool, self.network, self.proof, node, lambda: self._report(node.bound))
        if node.depth == 0:
            relaxation.ascend(steps=100 + 5 * self.proof.instance.n_jobs)
        master = None if relaxation.closed else relaxation.solve()
        if master is None:
            return
        halves = self._split_on_counts(node, master) or self._split_on_pair(node, master)
        if not halves:
            self._offer_solution(master)
            if not relaxation.closed:
                self.unsettled = min(self.unsettled, node.bound)
        for half in halves:
            half.depth += 1
            self._push(half)

    def _split_on_counts(self, node: Node, master: Master) -> list[Node]:
        """Find a time at which the paths in use disagree on a count."""
        network = self.network
        used = {
            path: master.shares[column]
            for path, column in master.paths.items()
            if master.shares[column] > TUNED.integrality
        }
        shares = np.array(list(used.values()))
        visits = [np.append(0, network.head[list(path)]) for path in used]
        moments = np.unique(np.maximum(network.time[np.concatenate(visits)], network.horizon))
        counts = np.array([network.counts[v[np.searchsorted(network.time[v], moments, "right") - 1]] for v in visits])
        if (counts == counts[0]).all():
            return []
        mean = np.tensordot(shares / shares.sum(), counts, 1)
        spread = np.tensordot(shares, np.abs(counts - mean), 1)
        m, k = np.unravel_index(spread.argmax(), spread.shape)
        most = np.clip(np.floor(mean[m, k]), counts[:, m, k].min(), counts[:, m, k].max() - 1)
        tail = network.tail[node.arcs]
        head = network.head[node.arcs]
        in_time = network.time[head] <= moments[m]
        above = network.counts[head, k] > most
        finished = network.counts[head, -1] == master.n
        fell_short = (network.counts[tail, k] <= most) & (~in_time | (finished & ~above))
        return [replace(node, arcs=node.arcs[~dropped]) for dropped in (in_time & above, fell_short)]

    def _split_on_pair(self, node: Node, master: Master) -> list[Node]:
        """Ryan and Foster's rule. Long batches go first: they save the most time."""
        together: dict[tuple[int, int], float] = defaultdict(float)
        longest: dict[tuple[int, int], int] = defaultdict(int)
        for (batch, _), column in master.placements.items():
            if master.shares[column] > 0:
                size = self.pool.size[batch]
                for pair in itertools.combinations(sorted(self.pool.jobs[batch, :size].tolist()), 2):
                    together[pair] += master.shares[column]
                    longest[pair] = max(longest[pair], size)
        split = [pair for pair, share in together.items() if TUNED.integrality < share < 1 - TUNED.integrality]
        if not split:
            return []
        pair = max(split, key=lambda pair: longest[pair] - abs(together[pair] - 0.5))
        holds = np.isin(self.pool.jobs[node.batches], pair).sum(axis=1)
        return [replace(node, batches=node.batches[holds != barred]) for barred in (2, 1)]

    def _offer_solution(self, master: Master) -> None:
        """The path and the sets of jobs are settled, so what is left is an assignment."""
        from scipy.optimize import linear_sum_assignment

        pool = self.pool
        network = self.network
        periods = network.period[list(max(master.paths, key=lambda path: master.shares[master.paths[path]]))]
        orders = defaultdict(list)
        for (batch, _), column in master.placements.items():
            if master.shares[column] > TUNED.integrality:
                orders[frozenset(pool.jobs[batch].tolist())].append(batch)
        costs = []
        choices = []
        for batches in map(np.array, orders.values()):
            tardiness = tardiness_at(pool, batches, network.periods.start[periods, None])
            tardiness[pool.load[batches] > network.periods.capacity[periods, None]] = np.inf
            costs.append(tardiness.min(axis=1))
            choices.append(batches[tardiness.argmin(axis=1)])
        if len(orders) == len(periods):
            _, sets = linear_sum_assignment(np.array(costs).T)
            chosen = [pool.jobs[choices[s][b]] for b, s in enumerate(sets)]
            plan = [
                (int(network.type[period]), jobs[jobs > 0].tolist())
                for period, jobs in zip(periods, chosen, strict=True)
            ]
            self.proof.offer(schedule_from(self.proof.instance, plan))


def _bytes_of(node: Node) -> int:
    return node.batches.nbytes + node.arcs.nbytes + 120 * len(node.placements) + 40 * sum(map(len, node.paths))
