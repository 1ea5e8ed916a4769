"""The linear programme over the batches and paths generated so far.

Rows: each job is covered once; the paths' shares sum to 1; and each period holds as many batches as
the paths pass through it.
"""

from collections import Counter
from collections.abc import Iterable

import highspy
import numpy as np

from pm_scheduling.exact.enumerated.columns import ColumnPool, tardiness_at
from pm_scheduling.exact.enumerated.network import Network
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.problems.checks.arrays import Floats

Placement = tuple[int, int]  # a batch in a period
Path = tuple[int, ...]  # arcs


class Programme:
    """A row for each job and one for the paths, and slack columns that hold the jobs' duals in a box."""

    def __init__(self, proof: Proof) -> None:
        self.proof = proof
        self.n = n = proof.instance.n_jobs
        self.scale = proof.schedule.objective / 1000  # HiGHS's tolerances are absolute
        self.highs = highs = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off"), ("dual_feasibility_tolerance", 1e-9)):
            highs.setOptionValue(option, value)
        self._add_rows(n + 1, 1.0)
        self._add_columns(np.zeros(2 * n), [{row: sign} for sign in (1.0, -1.0) for row in range(n)])

    def set_box(self, centre: Floats, width: float) -> None:
        costs = np.concatenate([centre[1:] + width, width - centre[1:]]) / self.scale
        self.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def solve(self) -> None:
        """Solve the linear programme, and try once more from scratch if HiGHS fails."""
        highs = self.highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self.proof.seconds_left, 1e-3))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.proof.check_time()
            highs.clearSolver()  # a stale basis is the usual cause
            highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.proof.check_time()
            raise Stop("numerics")
        highs.setOptionValue("simplex_strategy", 4)  # primal, since new columns leave the basis feasible
        solution = highs.getSolution()
        self.value = highs.getObjectiveValue() * self.scale
        self.shares = np.array(solution.col_value)
        self.reduced = np.array(solution.col_dual)
        self.row_duals = np.array(solution.row_dual) * self.scale
        self.duals = np.append(0.0, self.row_duals[: self.n])
        self.uses_slack = self.shares[: 2 * self.n].sum() > 1e-7

    def _add_rows(self, count: int, value: float) -> None:
        bounds = np.full(count, value)
        none = np.zeros(0, np.int32)
        self.highs.addRows(count, bounds, bounds, 0, np.zeros(count, np.int32), none, np.zeros(0))

    def _add_columns(self, costs: Floats, entries: list[dict[int, float]]) -> range:
        first = self.highs.getNumCol()
        count = len(entries)
        starts = np.cumsum([0, *map(len, entries)], dtype=np.int32)
        rows = np.array([row for entry in entries for row in entry], np.int32)
        values = np.array([value for entry in entries for value in entry.values()], float)
        self.highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), len(rows), starts[:-1], rows, values)
        return range(first, first + count)


class Master(Programme):
    def __init__(self, pool: ColumnPool, network: Network, proof: Proof) -> None:
        super().__init__(proof)
        self.pool = pool
        self.network = network
        self.placements: dict[Placement, int] = {}
        self.paths: dict[Path, int] = {}
        self.period_rows: dict[int, int] = {}

    def add(self, placements: Iterable[Placement], paths: Iterable[Path]) -> int:
        """Returns how many were new."""
        new = [p for p in dict.fromkeys(placements) if p not in self.placements]
        routes = {path: Counter(self.network.period[list(path)].tolist()) for path in paths if path not in self.paths}
        periods = {period for _, period in new}.union(*routes.values()) - self.period_rows.keys()
        self.period_rows.update((period, row) for row, period in enumerate(sorted(periods), self.highs.getNumRow()))
        self._add_rows(len(periods), 0.0)
        if new:
            batches, places = np.array(new).T
            entries = [
                {**{job - 1: 1.0 for job in jobs if job}, self.period_rows[period]: 1.0}
                for jobs, period in zip(self.pool.jobs[batches].tolist(), places.tolist(), strict=True)
            ]
            costs = tardiness_at(self.pool, batches, self.network.periods.start[places]) / self.scale
            self.placements.update(zip(new, self._add_columns(costs, entries), strict=True))
        entries = [{self.n: 1.0} | {self.period_rows[b]: -c for b, c in route.items()} for route in routes.values()]
        self.paths.update(zip(routes, self._add_columns(np.zeros(len(routes)), entries), strict=True))
        return len(new) + len(routes)
