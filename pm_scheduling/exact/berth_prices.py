"""What each berth is worth at given prices: from above by the batches known, and from below by a search."""

import numpy as np

from pm_scheduling.exact import batch_search, completions
from pm_scheduling.exact.completions import Berth
from pm_scheduling.exact.periods import BEYOND, STOP, Mask, Periods
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.exact.simple_bounds import least_lengths
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.plan import Ints, Plan

_KEPT = 6  # of the batches that one search finds
_CHUNK = 20_000  # partial batches between looks at the clock
_DEEPENING = (0.25, 0.5, 0.75, 1.0)  # shares of the way from the quick bound to the best batch known


class Pricer:
    """Arcs with the same start, capacity and role share a berth. So do all that end before the first due date."""

    def __init__(self, plan: Plan, periods: Periods, proof: Proof) -> None:
        self.plan, self.periods, self.proof = plan, periods, proof
        instance, jobs = proof.instance, plan.jobs
        self.grid, reach = completions.new_grid(plan, instance), completions.longest_load(plan, instance)
        if sum(part.nbytes for part in self.grid if isinstance(part, np.ndarray)) > proof.bytes / 2:
            raise Stop("memory")
        self.seconds_per_search = 0.0
        self.real = periods.kind > STOP
        kinds = plan.kinds[np.where(self.real, periods.kind, STOP)]
        self.fixed, ending = kinds["price"], periods.final * plan.terms["makespan"][0]
        capacity = np.minimum(kinds["capacity"], reach)
        first_due = 0 if jobs["rate"].any() else jobs["due"][jobs["weight"] > 0].min(initial=np.inf)
        start = np.where((periods.start + capacity <= first_due) & (ending == 0), 0, periods.start)
        self.berths, places = np.unique(
            np.column_stack([start, capacity, ending])[self.real], axis=0, return_inverse=True
        )
        self.berth = np.zeros(len(start), np.int64)
        self.berth[self.real] = places.ravel()
        self.longest = max(
            int(np.searchsorted(np.cumsum(np.sort(least_lengths(instance))), reach * (1 + 1e-9), "right")), 1
        )
        self.trail = batch_search.new_trail(instance.n_jobs, self.longest, _KEPT)
        self.known, self.rows = np.zeros((1024, self.longest), np.int32), {bytes(4 * self.longest): 0}  # row 0 is empty
        for _, members in proof.schedule.batches:
            self.remember(np.pad(np.array(members, np.int32), (0, self.longest - len(members))))

    def remember(self, jobs: Ints) -> int:
        row = self.rows.setdefault(jobs.tobytes(), len(self.rows))
        if row == len(self.known):
            if 8 * self.known.nbytes + 200 * row > self.proof.bytes:
                raise Stop("memory")
            self.known = np.concatenate([self.known, np.zeros_like(self.known)])
        self.known[row] = jobs
        return row

    def set_prices(self, prices: Floats) -> None:
        self.prices = prices
        self.upper, self.best = np.full(len(self.berths), np.inf), np.zeros(len(self.berths), np.int32)
        self.lower, self.searched = np.full(len(self.berths), -np.inf), np.zeros(len(self.berths), bool)
        self._consult(0)

    def _consult(self, first: int) -> None:
        best = np.full(len(self.best), -1, np.int32)
        batch_search.cheapest_known(
            self.plan, self.known[first : len(self.rows)], self.berths, self.prices, self.upper, best
        )
        self.best = np.where(best >= 0, best + first, self.best)

    def costs_beyond(self, arc: int) -> Floats:
        """Of each job, if it began where the lattice ends."""
        jobs = self.plan.jobs
        completion = self.periods.start[arc] + jobs["processing"]
        return jobs["weight"] * np.maximum(completion - jobs["due"], 0) + jobs["rate"] * completion

    def arc_values(self, values: Floats, prices: Floats, arcs: Mask) -> Floats:
        result = np.where(self.real, values[self.berth] + self.fixed, 0.0)
        for arc in np.flatnonzero(arcs & (self.periods.kind == BEYOND)).tolist():
            ending = self.plan.terms["makespan"][0] * self.periods.start[arc]
            result[arc] = ending + np.minimum(self.costs_beyond(arc) - prices, 0).sum()
        return np.where(arcs, result, np.inf)

    def fill(self, berth: int, prices: Floats) -> tuple[Berth, float]:
        """Prepare a search, and return the quick bound."""
        self.proof.check_time()
        place = Berth(*self.berths[berth].tolist())
        packed = completions.fill_knapsack(self.plan, self.grid, place, prices)
        return place, max(
            packed, completions.fill_walks(self.plan, self.grid, place, prices) if self.grid.usable else packed
        )

    def _search(self, place: Berth, prices: Floats, trail: batch_search.Trail, effort: float) -> bool:
        state = trail.state[0]
        while state["depth"] > 0 and effort > 0 and (state["tightens"] or state["found"] <= len(trail.batches)):
            self.proof.check_time()
            batch_search.search(self.plan, self.grid, place, prices, trail, int(min(effort, _CHUNK)))
            effort -= _CHUNK
        return bool(state["depth"] == 0)

    def refine(self, berth: int, effort: int) -> list[int]:
        """Search ever further above the quick bound, so that giving up leaves a valid one. Returns new batches."""
        started = self.proof.elapsed
        place, floor = self.fill(berth, self.prices)
        ceiling, count, state = self.upper[berth], len(self.rows), self.trail.state[0]
        self.lower[berth], self.searched[berth] = min(floor, ceiling), True
        for share in _DEEPENING if floor < ceiling else ():
            batch_search.restart(self.trail, floor + share * (ceiling - floor), tightens=True)
            complete = self._search(place, self.prices, self.trail, effort)
            for jobs in self.trail.batches[: state["found"]]:
                self.remember(jobs)
            if complete:
                self.lower[berth] = state["limit"]
            if state["found"] or not complete:
                break
        self._consult(count)
        self.seconds_per_search += 0.05 * (self.proof.elapsed - started - self.seconds_per_search)
        return list(range(count, len(self.rows)))

    def certify(self, arcs: Mask, effort: int) -> Floats:
        """Valid values for the arcs. Only berths that come to lie on the shortest path are searched."""
        for berth in np.unique(self.berth[arcs & self.real]):
            if not self.searched[berth]:
                self.proof.check_time()
                self.lower[berth] = completions.fill_knapsack(
                    self.plan, self.grid, Berth(*self.berths[berth].tolist()), self.prices
                )
        values = self.arc_values(self.lower, self.prices, arcs)
        while True:
            path = [arc for arc in self.periods.shortest_path(values)[1] if self.real[arc]]
            waiting = {int(berth) for berth in self.berth[path] if not self.searched[berth]}
            if not waiting:
                return values
            for berth in waiting:
                self.refine(berth, effort)
            values = np.where(arcs & self.real, self.lower[self.berth] + self.fixed, values)

    def batches_below(self, berth: int, prices: Floats, limit: float, room: int) -> Ints | None:
        """All that have a value below the limit, or None if there are more than `room`, or they take too long."""
        place, floor = self.fill(berth, prices)
        trail = batch_search.new_trail(len(prices) - 1, self.longest, max(room, 1) if floor < limit else 1)
        batch_search.restart(trail, limit, tightens=False)
        complete = self._search(place, prices, trail, 100 * room)
        return trail.batches[: trail.state["found"][0]].copy() if complete and trail.state["found"][0] <= room else None
