"""What each period is worth at given duals: from above by the batches known, and from below by a search."""

import numpy as np

from pm_scheduling.exact.generated import batch_search, completions
from pm_scheduling.exact.generated.completions import Period
from pm_scheduling.exact.generated.network import BEYOND, Mask, Network
from pm_scheduling.exact.generated.parameters import TUNED
from pm_scheduling.exact.proof import Proof, Stop
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.model.work import least_lengths
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import ABSENT, NEW, Ints


class Pricer:
    """Arcs with the same start, capacity and role share a period. So do all that end before the first due date."""

    def __init__(self, plan: Plan, network: Network, proof: Proof) -> None:
        self.plan = plan
        self.network = network
        self.proof = proof
        instance = proof.instance
        jobs = plan.jobs
        self.grid = completions.new_grid(plan, instance)
        reach = completions.longest_load(plan, instance)
        if sum(part.nbytes for part in self.grid if isinstance(part, np.ndarray)) > proof.bytes / 2:
            raise Stop("memory")
        self.seconds_per_search = 0.0
        self.real = network.type >= NEW
        types = plan.types[0, np.where(self.real, network.type, ABSENT)]
        self.fixed = types["weighted_cost"]
        ending = network.final * plan.terms["makespan"]
        capacity = np.minimum(types["capacity"], reach)
        first_due = 0 if jobs["rate"].any() else jobs["due"][jobs["weight"] > 0].min(initial=np.inf)
        start = np.where((network.start + capacity <= first_due) & (ending == 0), 0, network.start)
        self.periods, places = np.unique(
            np.column_stack([start, capacity, ending])[self.real], axis=0, return_inverse=True
        )
        self.period = np.zeros(len(start), np.int64)
        self.period[self.real] = places.ravel()
        self.longest = max(
            int(np.searchsorted(np.cumsum(np.sort(least_lengths(instance))), reach * (1 + 1e-9), "right")), 1
        )
        self.trail = batch_search.new_trail(instance.n_jobs, self.longest, TUNED.kept)
        self.known = np.zeros((1024, self.longest), np.int32)  # row 0 is empty
        self.rows = {bytes(4 * self.longest): 0}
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

    def set_duals(self, duals: Floats) -> None:
        self.duals = duals
        self.upper = np.full(len(self.periods), np.inf)
        self.best = np.zeros(len(self.periods), np.int32)
        self.lower = np.full(len(self.periods), -np.inf)
        self.searched = np.zeros(len(self.periods), bool)
        self._consult(0)

    def _consult(self, first: int) -> None:
        best = np.full(len(self.best), -1, np.int32)
        batch_search.cheapest_known(
            self.plan, self.known[first : len(self.rows)], self.periods, self.duals, self.upper, best
        )
        self.best = np.where(best >= 0, best + first, self.best)

    def costs_beyond(self, arc: int) -> Floats:
        """Of each job, if it began where the network ends."""
        jobs = self.plan.jobs
        completion = self.network.start[arc] + jobs["processing"]
        return jobs["weight"] * np.maximum(completion - jobs["due"], 0) + jobs["rate"] * completion

    def arc_values(self, values: Floats, duals: Floats, arcs: Mask) -> Floats:
        result = np.where(self.real, values[self.period] + self.fixed, 0.0)
        for arc in np.flatnonzero(arcs & (self.network.type == BEYOND)).tolist():
            ending = self.plan.terms["makespan"] * self.network.start[arc]
            result[arc] = ending + np.minimum(self.costs_beyond(arc) - duals, 0).sum()
        return np.where(arcs, result, np.inf)

    def fill(self, period: int, duals: Floats) -> tuple[Period, float]:
        """Prepare a search, and return the quick bound."""
        self.proof.check_time()
        place = Period(*self.periods[period].tolist())
        packed = completions.fill_knapsack(self.plan, self.grid, place, duals)
        return place, max(
            packed, completions.fill_walks(self.plan, self.grid, place, duals) if self.grid.usable else packed
        )

    def _search(self, place: Period, duals: Floats, trail: batch_search.Trail, effort: float) -> bool:
        state = trail.state[0]
        while state["depth"] > 0 and effort > 0 and (state["tightens"] or state["found"] <= len(trail.batches)):
            self.proof.check_time()
            batch_search.search(self.plan, self.grid, place, duals, trail, int(min(effort, TUNED.chunk)))
            effort -= TUNED.chunk
        return bool(state["depth"] == 0)

    def refine(self, period: int, effort: int) -> list[int]:
        """Search ever further above the quick bound, so that giving up leaves a valid one. Returns new batches."""
        started = self.proof.elapsed
        place, floor = self.fill(period, self.duals)
        ceiling = self.upper[period]
        count = len(self.rows)
        state = self.trail.state[0]
        self.lower[period] = min(floor, ceiling)
        self.searched[period] = True
        for share in TUNED.deepening if floor < ceiling else ():
            batch_search.restart(self.trail, floor + share * (ceiling - floor), tightens=True)
            complete = self._search(place, self.duals, self.trail, effort)
            for jobs in self.trail.batches[: state["found"]]:
                self.remember(jobs)
            if complete:
                self.lower[period] = state["limit"]
            if state["found"] or not complete:
                break
        self._consult(count)
        self.seconds_per_search += 0.05 * (self.proof.elapsed - started - self.seconds_per_search)
        return list(range(count, len(self.rows)))

    def certify(self, arcs: Mask, effort: int) -> Floats:
        """Valid values for the arcs. Only periods that come to lie on the shortest path are searched."""
        for period in np.unique(self.period[arcs & self.real]):
            if not self.searched[period]:
                self.proof.check_time()
                self.lower[period] = completions.fill_knapsack(
                    self.plan, self.grid, Period(*self.periods[period].tolist()), self.duals
                )
        values = self.arc_values(self.lower, self.duals, arcs)
        while True:
            path = [arc for arc in self.network.shortest_path(values)[1] if self.real[arc]]
            waiting = {int(period) for period in self.period[path] if not self.searched[period]}
            if not waiting:
                return values
            for period in waiting:
                self.refine(period, effort)
            values = np.where(arcs & self.real, self.lower[self.period] + self.fixed, values)

    def batches_below(self, period: int, duals: Floats, limit: float, room: int) -> Ints | None:
        """All that have a value below the limit, or None if there are more than `room`, or they take too long."""
        place, floor = self.fill(period, duals)
        trail = batch_search.new_trail(len(duals) - 1, self.longest, max(room, 1) if floor < limit else 1)
        batch_search.restart(trail, limit, tightens=False)
        complete = self._search(place, duals, trail, 100 * room)
        return trail.batches[: trail.state["found"][0]].copy() if complete and trail.state["found"][0] <= room else None
