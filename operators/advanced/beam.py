"""Building many schedules job by job, and keeping those that a forecast expects to end best."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.berths import END
from pm_scheduling.operators.advanced.forecast import Forecast
from pm_scheduling.operators.advanced.leftovers import strandedness
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.compiling import kernel
from pm_scheduling.problems.plan import Ints, Records, record_type

MOST_JOBS = 250  # its rows are bytes
_DRIFT = 0.8  # temperatures by which the bar may rise from one job to the next
_AT_ONCE = 10_000  # drafts extended in a step
_HOPELESS = 40.0  # temperatures behind the best draft
_LATITUDE = 3.0  # temperatures by which an open draft may trail the closed ones that are kept

# A draft's row holds its jobs, the placed ones first, and then the berth and the end of each batch.
DRAFT = record_type(
    promise="f8",  # the cost that it is expected to end with
    cost="f8",
    bias="f8",  # the part of that for the setups among the jobs left
    load="f8",  # of its open batch
    placed="i8",  # a hash of the set
    key="i8",  # drafts with the same key have the same future
    parent="i4",
    berth="i4",
    count="i4",  # of the placed jobs
    pick="i4",  # where its last job stood in the parent's row
)
SEARCH = record_type(
    next="i8",
    level="i8",
    step="f8",
    ceiling="f8",
    n_open="i8",
    n_closed="i8",
    open_bar="f8",
    closed_bar="f8",
    looks="i8",
)


class Guide(NamedTuple):
    """The forecast for the berths of one depth."""

    berths: Records
    rests: NDArray[np.float32]
    open_prices: Floats  # [berth, job] of an unplaced job; entry 0 is the rest of the promise
    closed_prices: Floats
    family: Ints
    hashes: NDArray[np.int64]


@kernel
def _extend(
    jobs: Records,
    setup: Floats,
    guide: Guide,
    drafts: Records,
    rows: Ints,
    opened: Records,
    closed: Records,
    searches: Records,
) -> None:
    """Offer each draft's extensions by a job, and its closing, until a list is full."""
    search, n = searches[0], len(jobs) - 1
    stop = min(search.next + _AT_ONCE, len(drafts))
    while search.next < stop and search.n_open + n <= len(opened) and search.n_closed < len(closed):
        parent = search.next
        draft, row = drafts[parent], rows[parent]
        berth, rests = guide.berths[draft.berth], guide.rests[draft.berth]
        prices, closed_prices = guide.open_prices[draft.berth], guide.closed_prices[draft.berth]
        last = row[draft.count - 1] if search.level else 0
        unplaced, closed_promise = prices[0] + draft.bias, closed_prices[0] + draft.bias
        for i in range(draft.count, n):
            unplaced, closed_promise = unplaced + prices[row[i]], closed_promise + closed_prices[row[i]]
        search.next, search.looks = parent + 1, search.looks + n + 1 - draft.count
        if last and draft.load + setup[last, 0] <= berth.capacity and (berth.head == END) == (draft.count == n):
            cost = draft.cost + berth.ending * (berth.start + draft.load)
            if cost + closed_promise < search.closed_bar and cost < search.ceiling:
                closed[search.n_closed] = draft
                child, search.n_closed = closed[search.n_closed], search.n_closed + 1
                child.promise, child.cost, child.parent = cost + closed_promise, cost, parent
                child.key = draft.placed + berth.head
        at, bar, setups, per_step = search.n_open, search.open_bar, setup[last], 1 / search.step
        for i in range(draft.count, n):
            j = row[i]
            job = jobs[j]
            load = draft.load + setups[j] + job.processing
            finish, steps = berth.start + load, min(load, berth.capacity) * per_step
            t, family = np.uint32(steps), np.uint32(guide.family[j])
            cost = draft.cost + job.weight * max(finish - job.due, 0.0) + job.rate * finish
            rest = rests[family, t] + (steps - t) * (rests[family, t + np.uint32(1)] - rests[family, t])
            promise = cost + rest + unplaced - prices[j]
            if (promise < bar) & (load <= berth.capacity) & (cost < search.ceiling):
                child, at = opened[at], at + 1
                child.promise, child.cost, child.bias, child.load = promise, cost, draft.bias, load
                child.placed = draft.placed ^ guide.hashes[j]
                child.key = child.placed + (guide.hashes[family] >> 1) + draft.berth
                child.parent, child.berth, child.count, child.pick = parent, draft.berth, draft.count + 1, i
        search.n_open = at


def _choose(drafts: Records, width: int, margin: float) -> tuple[NDArray[np.int64], float]:
    """The most promising drafts, one for each key, and the promise that another would have to beat."""
    promises = drafts["promise"].copy()
    bar = promises.min(initial=math.inf) + margin
    if len(drafts) > width:
        bar = min(bar, np.partition(promises, width)[width])
    best = np.flatnonzero(promises <= bar)
    best = best[promises[best].argsort()[:width]]
    keys, ranks = drafts["key"][best], np.arange(len(best), dtype=np.int32)
    buckets = keys % (8 * len(best) + 1)
    owners = np.empty(8 * len(best) + 1, np.int32)
    owners[buckets[::-1]] = ranks[::-1]
    return best[(owners[buckets] == ranks) | (keys[owners[buckets]] != keys)], bar


class Beam:
    """Call `step` until `is_done`. Then `rebuilt` is the best schedule found below `ceiling`, or None."""

    guide: Guide

    def __init__(self, forecast: Forecast, width: int, ceiling: float) -> None:
        self.forecast, self.width, self.n = forecast, width, len(forecast.course.jobs) - 1
        self.rests, forecast.rests = np.concatenate(forecast.rests), []
        self.hashes = np.random.default_rng(0).integers(2**60, size=self.n + 1)
        self.search = np.zeros(1, SEARCH)
        self.search["step"], self.search["ceiling"] = forecast.grid.step, ceiling
        self.opened, self.closing = np.zeros(3 * width + self.n, DRAFT), np.zeros(width, DRAFT)
        self.closed = np.zeros(1, DRAFT)
        self.closed_rows = np.zeros((1, self.n + 2 * (forecast.berths["depth"][-1] + 1)), np.uint8)
        self.closed_rows[0, : self.n] = np.arange(1, self.n + 1)
        self.depth, self.is_done = -1, False
        self.rebuilt: list[tuple[int, Ints]] | None = None
        self._open_batches(np.zeros(1, int))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # joblib hands large arrays over read-only.
        vars(self).update(state, **{name: np.array(state[name]) for name in ("search", "opened", "closing", "closed")})

    def _open_batches(self, states: NDArray[np.int64]) -> None:
        """Each closed draft goes on in every berth that leaves its state."""
        self.depth += 1
        self.here = slice(*np.searchsorted(self.forecast.berths["depth"], [self.depth, self.depth + 1]))
        berths = self.forecast.berths[self.here]
        parents, chosen = np.nonzero(states[:, None] == berths["tail"])
        self.drafts, self.rows = self.closed.take(parents), self.closed_rows.take(parents, axis=0)
        self.drafts["cost"] += berths["toll"][chosen]
        self.drafts["berth"], self.drafts["load"] = chosen, 0
        self.rows[:, self.n + 2 * self.depth :][:, :1] = chosen[:, None]
        self.closed, self.closed_rows, self.is_done = self.closed[:0], self.closed_rows[:0], len(parents) == 0
        self.search["closed_bar"] = math.inf
        self._begin_level(0)

    def _begin_level(self, level: int) -> None:
        forecast, search = self.forecast, self.search[0]
        berths, counts = forecast.berths[self.here], forecast.outlook.counts[self.here]
        left = np.maximum(1 - (level + 1) / (counts.sum(axis=1, keepdims=True) + 1), 0.05)
        closed_prices = self._prices(berths, 0 * counts)
        closed_prices[berths["head"] == END] = 0
        open_prices = self._prices(berths, left * counts)
        open_prices[:, 0] += berths["ending"] * berths["start"]
        rests = self.guide.rests if level else self.rests[forecast.sample.below[self.here]]
        self.guide = Guide(berths, rests, open_prices, closed_prices, forecast.grid.family, self.hashes)
        search["level"], search["next"], search["n_open"] = level, 0, 0
        search["open_bar"] = search["closed_bar"] + _LATITUDE * forecast.temperature

    def _prices(self, berths: Records, still_here: Floats) -> Floats:
        """Taking the jobs' later counts as Poisson, a job that is seldom placed any later is dear to leave out."""
        outlook, temperature = self.forecast.outlook, self.forecast.temperature
        counts = outlook.later_counts[berths["head"]] + still_here
        prices = outlook.prices - temperature * np.log(counts + 1e-100)
        prices[:, 0] = outlook.later_values[berths["head"]] + temperature * counts.sum(axis=1)
        return prices

    def step(self) -> int:
        """Extend some drafts, and return the effort: one evaluation for each extension looked at."""
        course, search, margin = self.forecast.course, self.search[0], _HOPELESS * self.forecast.temperature
        search["looks"] = search["n_closed"] = 0
        _extend(course.jobs, course.setup, self.guide, self.drafts, self.rows, self.opened, self.closing, self.search)
        self._keep_closed(self.closing[: search["n_closed"]], margin)
        finished = search["next"] == len(self.drafts)
        if finished or search["n_open"] + self.n > len(self.opened):
            best, bar = _choose(self.opened[: search["n_open"]], self.width, margin)
            chosen = self.opened.take(best)
            self.opened[: len(best)] = chosen
            search["n_open"], search["open_bar"] = len(best), min(bar, search["open_bar"])
            if finished and len(best):
                self._grow(chosen)
                if len(best) > self.width / 2:
                    search["open_bar"] = min(search["open_bar"], bar + _DRIFT * self.forecast.temperature)
            elif finished:
                self._end_batches()
        return int(search["looks"]) + 5000

    def _end_batches(self) -> None:
        states = self.guide.berths["head"][self.closed["berth"]]
        for state in np.unique(states).tolist() if self.forecast.course.setup.any() else ():
            here = np.flatnonzero(states == state)
            self.closed["bias"][here] = strandedness(
                self.forecast, state, self.closed_rows[here], self.closed["count"][here]
            )
        self._open_batches(states)

    def _grow(self, drafts: Records) -> None:
        rows = self.rows.take(drafts["parent"], axis=0)
        cells, starts = rows.reshape(-1), np.arange(len(rows)) * rows.shape[1]
        picked, placed = starts + drafts["pick"], starts + drafts["count"] - 1
        cells[placed], cells[picked] = cells[picked], cells[placed]
        self.drafts, self.rows = drafts, rows
        self._begin_level(int(self.search["level"][0]) + 1)

    def _keep_closed(self, drafts: Records, margin: float) -> None:
        if len(drafts) == 0:
            return
        rows = self.rows.take(drafts["parent"], axis=0)
        rows[:, self.n + 2 * self.depth + 1] = drafts["count"]
        whole = drafts["count"] == self.n
        if whole.any():
            best = np.where(whole, drafts["cost"], math.inf).argmin()
            self.search["ceiling"], self.rebuilt = drafts["cost"][best], self._batches_of(rows[best])
            drafts, rows = drafts[~whole], rows[~whole]
        drafts, rows = np.concatenate([self.closed, drafts]), np.concatenate([self.closed_rows, rows])
        kept, bar = _choose(drafts, self.width, margin)
        self.closed, self.closed_rows = drafts.take(kept), rows.take(kept, axis=0)
        self.search["closed_bar"] = min(bar, self.search["closed_bar"][0])

    def _batches_of(self, row: NDArray[np.uint8]) -> list[tuple[int, Ints]]:
        berths, (places, stops) = self.forecast.berths, row[self.n :].reshape(-1, 2)[: self.depth + 1].T
        kinds = berths["kind"][np.searchsorted(berths["depth"], np.arange(self.depth + 1)) + places]
        return list(zip(kinds.tolist(), np.split(row[: self.n].astype(np.int32), stops[:-1]), strict=True))
