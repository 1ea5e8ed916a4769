"""The linear programme over the batches found so far: each job is covered once, by a flow through the periods."""

import numpy as np

from pm_scheduling.exact.enumerated.master import Programme
from pm_scheduling.exact.generated.columns import Pricer
from pm_scheduling.exact.generated.network import BEYOND, Mask
from pm_scheduling.exact.generated.parameters import TUNED
from pm_scheduling.problems.checks.arrays import Floats


class FlowMaster(Programme):
    def __init__(self, pricer: Pricer, arcs: Mask, inherited: list[tuple[int, int]]) -> None:
        super().__init__(pricer.proof)
        self.pricer = pricer
        self.network = pricer.network
        self.state_rows = {0: self.n}
        self.columns: dict[tuple[int, int | bytes], None] = {}  # (arc, batch), in the programme's order
        self.add([(arc, batch) for arc, batch in inherited if arcs[arc]])

    def add(self, placements: list[tuple[int, int]]) -> int:
        """Each is an arc and a row of the pricer's batches. Returns how many were new."""
        pricer = self.pricer
        network = self.network
        plan = self.pricer.plan
        costs = []
        entries = []
        n_states = len(self.state_rows)
        for arc, batch in placements:
            beyond = network.type[arc] == BEYOND
            jobs = np.flatnonzero(pricer.costs_beyond(arc) < pricer.duals) if beyond else pricer.known[batch]
            jobs = jobs[: np.count_nonzero(jobs) if beyond or pricer.real[arc] else 0]
            key = arc, jobs.tobytes() if beyond else batch * bool(pricer.real[arc])
            if key in self.columns:
                continue
            self.columns[key] = None
            data = plan.jobs[jobs]
            ends = network.start[arc] + np.cumsum(plan.setup[np.append(0, jobs)[:-1], jobs] + data["processing"])
            own = (
                pricer.costs_beyond(arc)[jobs]
                if beyond
                else data["weight"] * np.maximum(ends - data["due"], 0) + data["rate"] * ends
            )
            last = ends[-1] if len(jobs) and not beyond else network.start[arc]
            costs.append(own.sum() + pricer.fixed[arc] + network.final[arc] * plan.terms["makespan"] * last)
            entry = dict.fromkeys((jobs - 1).tolist(), 1.0)
            for state, sign in ((network.tail[arc], 1.0), (network.head[arc], -1.0)):
                if state != len(network.counts) - 1:
                    entry[self.state_rows.setdefault(int(state), self.n + len(self.state_rows))] = sign
            entries.append(entry)
        self._add_rows(len(self.state_rows) - n_states, 0.0)
        self._add_columns(np.array(costs) / self.scale, entries)
        return len(entries)

    def flows(self) -> Floats:
        """Through each arc, in the last solution."""
        shares = self.shares[2 * self.n :]
        return np.bincount([arc for arc, _ in self.columns][: len(shares)], shares, len(self.network.tail)).astype(
            float
        )

    def cheapest(self, count: int) -> list[tuple[int, int]]:
        keys = list(self.columns)
        ranked = (keys[k] for k in np.argsort(self.reduced[2 * self.n :])[:count])
        return [(arc, batch) for arc, batch in ranked if isinstance(batch, int)]

    def thin_out(self) -> None:
        """Call straight after `solve`."""
        reduced = self.reduced[2 * self.n :]
        if len(reduced) > TUNED.most_columns * (self.n + len(self.state_rows)):
            dropped = reduced > max(np.median(reduced), 1e-6)
            self.highs.deleteCols(int(dropped.sum()), (2 * self.n + np.flatnonzero(dropped)).astype(np.int32))
            self.columns = {key: None for key, gone in zip(self.columns, dropped, strict=True) if not gone}
            kept = np.append(np.ones(2 * self.n, bool), ~dropped)
            self.shares = self.shares[kept]
            self.reduced = self.reduced[kept]
