"""Building many schedules job by job, and keeping those with the least estimates."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.beam.dual import SmoothedDual
from pm_scheduling.operators.advanced.beam.network import END
from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.operators.advanced.beam.setup_correction import setup_correction
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.jit.records import Record, Records, record_type
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.rules import (
    can_close,
    close,
    closing_cost,
    convex_cost,
    delayed,
    new_machine,
    step,
    step_cost,
    time_of,
)
from pm_scheduling.problems.state.state import STATE_FIELDS, put_state, state_in

MOST_JOBS = 250  # its rows are bytes
_OVERHEAD = 5000  # evaluations that the Python around one step counts for

# A label's row holds its jobs, the placed ones first, and then the period and the end of each batch.
LABEL = record_type(
    **STATE_FIELDS,
    estimate="f8",  # the cost that it is expected to end with
    cost="f8",
    bias="f8",  # the part of that for the setups among the jobs left
    placed="i8",  # a hash of the set
    key="i8",  # labels with the same key have the same future
    parent="i4",
    period="i4",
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
    open_cutoff="f8",
    closed_cutoff="f8",
    looks="i8",
)


class Outlook(NamedTuple):
    """What the dual says about the periods of one depth, from which a label's final cost is estimated."""

    periods: Records
    rests: NDArray[np.float32]
    open_duals: Floats  # [period, job] of an unplaced job; entry 0 is the rest of the estimate
    closed_duals: Floats
    family: Ints
    hashes: NDArray[np.int64]
    numbers: NDArray[np.int64]  # of the jobs in the plan
    jobs: Records
    setup: Floats


@kernel
def _begin_batches(plan: Plan, periods: Records, labels: Records) -> None:
    """Give each label the state in which its period begins. Batches are independent, so no more of the past counts."""
    for label in labels:
        period = periods[label.period]
        opening = close(plan, new_machine(0), period.type)
        put_state(label, delayed(opening, period.start - opening.start))


@inlined
def _offer_closing(plan: Plan, outlook: Outlook, search: Record, label: Record, rest: float, closed: Records) -> None:
    """Offer the label with its batch closed. `rest` is the estimate of all that follows."""
    period = outlook.periods[label.period]
    state = state_in(label)
    has_all_jobs = label.count == len(outlook.jobs) - 1
    if not can_close(plan, state) or (period.head == END) != has_all_jobs:
        return
    cost = label.cost + closing_cost(plan, state) + period.ending * time_of(state)
    if cost + rest < search.closed_cutoff and cost < search.ceiling:
        closed[search.n_closed] = label
        child = closed[search.n_closed]
        search.n_closed += 1
        child.estimate = cost + rest
        child.cost = cost
        child.parent = search.next
        child.key = label.placed + period.head


@inlined
def _rest_of_batch(rests: NDArray[np.float32], family: int, steps: float) -> float:
    """Return the value of going on to the end of the batch, between two times of the grid."""
    row = np.uint32(family)
    below = np.uint32(steps)
    return rests[row, below] + (steps - below) * (rests[row, below + np.uint32(1)] - rests[row, below])


@inlined
def _offer_jobs(
    plan: Plan, outlook: Outlook, search: Record, label: Record, row: Ints, rest: float, opened: Records
) -> None:
    """Offer the label with each of its other jobs next. A quick guess rules out most, and the rules time the others."""
    period = outlook.periods[label.period]
    rests = outlook.rests[label.period]
    duals = outlook.open_duals[label.period]
    setups = outlook.setup[row[label.count - 1] if search.level else 0]
    before = state_in(label)
    cost_before = label.cost
    cutoff = search.open_cutoff
    per_step = 1 / search.step
    for i in range(label.count, len(outlook.jobs) - 1):
        j = row[i]
        job = outlook.jobs[j]
        load = before.clock + setups[j] + job.processing
        others = rest - duals[j]
        guess = cost_before + convex_cost(job, period.start + load) + others
        if guess + _rest_of_batch(rests, outlook.family[j], min(load, period.capacity) * per_step) >= cutoff:
            continue
        after = step(plan, before, outlook.numbers[j])
        if after.clock > period.capacity:
            continue
        cost = cost_before + step_cost(plan, before, outlook.numbers[j], after)
        estimate = cost + others + _rest_of_batch(rests, outlook.family[j], after.clock * per_step)
        if estimate < cutoff and cost < search.ceiling:
            child = opened[search.n_open]
            search.n_open += 1
            put_state(child, after)
            child.estimate = estimate
            child.cost = cost
            child.bias = label.bias
            child.placed = label.placed ^ outlook.hashes[j]
            child.key = child.placed + (outlook.hashes[outlook.family[j]] >> 1) + label.period
            child.parent = search.next
            child.period = label.period
            child.count = label.count + 1
            child.pick = i


@kernel
def _extend(
    plan: Plan, outlook: Outlook, labels: Records, rows: Ints, opened: Records, closed: Records, searches: Records
) -> None:
    """Offer each label's extensions by a job, and its closing, until a list is full."""
    search = searches[0]
    n = len(outlook.jobs) - 1
    stop = min(search.next + TUNED.labels_in_a_step, len(labels))
    while search.next < stop and search.n_open + n <= len(opened) and search.n_closed < len(closed):
        label = labels[search.next]
        row = rows[search.next]
        open_duals = outlook.open_duals[label.period]
        closed_duals = outlook.closed_duals[label.period]
        rest_if_open = open_duals[0] + label.bias
        rest_if_closed = closed_duals[0] + label.bias
        for i in range(label.count, n):
            rest_if_open += open_duals[row[i]]
            rest_if_closed += closed_duals[row[i]]
        if search.level > 0:
            _offer_closing(plan, outlook, search, label, rest_if_closed, closed)
        _offer_jobs(plan, outlook, search, label, row, rest_if_open, opened)
        search.looks += n + 1 - label.count
        search.next += 1


def _choose(labels: Records, width: int, margin: float) -> tuple[NDArray[np.int64], float]:
    """The most promising labels, one for each key, and the estimate that another would have to beat."""
    estimates = labels["estimate"].copy()
    cutoff = estimates.min(initial=math.inf) + margin
    if len(labels) > width:
        cutoff = min(cutoff, np.partition(estimates, width)[width])
    best = np.flatnonzero(estimates <= cutoff)
    best = best[estimates[best].argsort()[:width]]
    keys = labels["key"][best]
    ranks = np.arange(len(best), dtype=np.int32)
    buckets = keys % (8 * len(best) + 1)
    owners = np.empty(8 * len(best) + 1, np.int32)
    owners[buckets[::-1]] = ranks[::-1]
    return best[(owners[buckets] == ranks) | (keys[owners[buckets]] != keys)], cutoff


class Beam:
    """Call `step` until `is_done`. Then `rebuilt` is the best schedule found below `ceiling`, or None.

    Without a ceiling, if no label gets to the end, it is the best of those that got furthest, and lacks some jobs.
    """

    outlook: Outlook

    def __init__(self, dual: SmoothedDual, width: int, ceiling: float) -> None:
        self.dual = dual
        self.width = width
        self.n = len(dual.subproblem.jobs) - 1
        dual.rests = [dual.rests[0] if len(dual.rests) == 1 else np.concatenate(dual.rests)]
        self.rests = dual.rests[0]
        self.hashes = np.random.default_rng(0).integers(2**60, size=self.n + 1)
        self.search = np.zeros(1, SEARCH)
        self.search["step"] = dual.grid.step
        self.search["ceiling"] = ceiling
        self.opened = np.zeros(3 * width + self.n, LABEL)
        self.closing = np.zeros(width, LABEL)
        self.closed = np.zeros(1, LABEL)
        self.closed_rows = np.zeros((1, self.n + 2 * (dual.periods["depth"][-1] + 1)), np.uint8)
        self.closed_rows[0, : self.n] = np.arange(1, self.n + 1)
        self.depth = -1
        self.is_done = False
        self.rebuilt: list[tuple[int, Ints]] | None = None
        self._open_batches(np.zeros(1, int))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # joblib hands large arrays over read-only.
        vars(self).update(state, **{name: np.array(state[name]) for name in ("search", "opened", "closing", "closed")})

    def _open_batches(self, states: NDArray[np.int64]) -> None:
        """Each closed label goes on in every period that leaves its state."""
        self.depth += 1
        self.here = slice(*np.searchsorted(self.dual.periods["depth"], [self.depth, self.depth + 1]))
        periods = self.dual.periods[self.here]
        parents, chosen = np.nonzero(states[:, None] == periods["tail"])
        self.labels = self.closed.take(parents)
        self.rows = self.closed_rows.take(parents, axis=0)
        self.labels["cost"] += periods["fixed_cost"][chosen]
        self.labels["period"] = chosen
        _begin_batches(self.dual.subproblem.plan, periods.copy(), self.labels)
        self.rows[:, self.n + 2 * self.depth :][:, :1] = chosen[:, None]
        self.closed = self.closed[:0]
        self.closed_rows = self.closed_rows[:0]
        self.is_done = len(parents) == 0
        self.search["closed_cutoff"] = math.inf
        self._begin_level(0)

    def _begin_level(self, level: int) -> None:
        """Prepare to give each open label one more job. The level is the number of jobs in its batch."""
        dual = self.dual
        search = self.search[0]
        periods = dual.periods[self.here]
        counts = dual.marginals.counts[self.here]
        left = np.maximum(1 - (level + 1) / (counts.sum(axis=1, keepdims=True) + 1), 0.05)
        closed_duals = self._duals(periods, 0 * counts)
        closed_duals[periods["head"] == END] = 0
        open_duals = self._duals(periods, left * counts)
        open_duals[:, 0] += periods["ending"] * periods["start"]
        rests = self.outlook.rests if level else self.rests[dual.sample.below[self.here]]
        subproblem = dual.subproblem
        tables = (subproblem.numbers, subproblem.jobs, subproblem.setup)
        self.outlook = Outlook(periods, rests, open_duals, closed_duals, dual.grid.family, self.hashes, *tables)
        search["level"] = level
        search["next"] = 0
        search["n_open"] = 0
        search["open_cutoff"] = search["closed_cutoff"] + TUNED.open_margin * dual.temperature

    def _duals(self, periods: Records, still_here: Floats) -> Floats:
        """Taking the jobs' later counts as Poisson, a job that is seldom placed any later is dear to leave out."""
        marginals = self.dual.marginals
        temperature = self.dual.temperature
        counts = marginals.later_counts[periods["head"]] + still_here
        duals = marginals.duals - temperature * np.log(counts + 1e-100)
        duals[:, 0] = marginals.later_values[periods["head"]] + temperature * counts.sum(axis=1)
        return duals

    def step(self) -> int:
        """Extend some labels, and return the effort: one evaluation for each extension looked at."""
        subproblem = self.dual.subproblem
        search = self.search[0]
        margin = TUNED.margin * self.dual.temperature
        search["looks"] = search["n_closed"] = 0
        _extend(
            subproblem.plan,
            self.outlook,
            self.labels,
            self.rows,
            self.opened,
            self.closing,
            self.search,
        )
        self._keep_closed(self.closing[: search["n_closed"]], margin)
        finished = search["next"] == len(self.labels)
        if finished or search["n_open"] + self.n > len(self.opened):
            best, cutoff = _choose(self.opened[: search["n_open"]], self.width, margin)
            chosen = self.opened.take(best)
            self.opened[: len(best)] = chosen
            search["n_open"] = len(best)
            search["open_cutoff"] = min(cutoff, search["open_cutoff"])
            if finished and len(best):
                self._grow(chosen)
                if len(best) > self.width / 2:
                    search["open_cutoff"] = min(search["open_cutoff"], cutoff + TUNED.drift * self.dual.temperature)
            elif finished:
                self._end_batches()
        return int(search["looks"]) + _OVERHEAD

    def _end_batches(self) -> None:
        if self.search["ceiling"][0] == math.inf and len(self.closed):
            self.rebuilt = self._batches_of(self.closed_rows[0])
        states = self.outlook.periods["head"][self.closed["period"]]
        for state in np.unique(states).tolist() if self.dual.subproblem.setup.any() else ():
            here = np.flatnonzero(states == state)
            self.closed["bias"][here] = setup_correction(
                self.dual, state, self.closed_rows[here], self.closed["count"][here]
            )
        self._open_batches(states)

    def _grow(self, labels: Records) -> None:
        rows = self.rows.take(labels["parent"], axis=0)
        cells = rows.reshape(-1)
        starts = np.arange(len(rows)) * rows.shape[1]
        picked = starts + labels["pick"]
        placed = starts + labels["count"] - 1
        cells[placed], cells[picked] = cells[picked], cells[placed]
        self.labels = labels
        self.rows = rows
        self._begin_level(int(self.search["level"][0]) + 1)

    def _keep_closed(self, labels: Records, margin: float) -> None:
        """Take note of any whole schedule among these closed labels, and keep the most promising of the others."""
        if len(labels) == 0:
            return
        rows = self.rows.take(labels["parent"], axis=0)
        rows[:, self.n + 2 * self.depth + 1] = labels["count"]
        whole = labels["count"] == self.n
        if whole.any():
            best = np.where(whole, labels["cost"], math.inf).argmin()
            self.search["ceiling"] = labels["cost"][best]
            self.rebuilt = self._batches_of(rows[best])
            labels = labels[~whole]
            rows = rows[~whole]
        labels = np.concatenate([self.closed, labels])
        rows = np.concatenate([self.closed_rows, rows])
        kept, cutoff = _choose(labels, self.width, margin)
        self.closed = labels.take(kept)
        self.closed_rows = rows.take(kept, axis=0)
        self.search["closed_cutoff"] = min(cutoff, self.search["closed_cutoff"][0])

    def _batches_of(self, row: NDArray[np.uint8]) -> list[tuple[int, Ints]]:
        periods = self.dual.periods
        places, stops = row[self.n :].reshape(-1, 2)[: self.depth + 1].T
        types = periods["type"][np.searchsorted(periods["depth"], np.arange(self.depth + 1)) + places]
        return list(zip(types.tolist(), np.split(row[: stops[-1]].astype(np.int32), stops[:-1]), strict=True))
