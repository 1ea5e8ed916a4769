"""The part of a schedule that `BeamSearch` rebuilds, and the periods that its batches may take.

A period has a type and a start time. Periods are the arcs of a network whose states are the times at
which a period may end, and a schedule is a path through it. Batches that stay as they are ride on the arcs.
Under a maintenance budget a state also knows what has been spent, so every path keeps the budget.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.beam.job_costs import costs_of
from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.operators.pricing.scale import scale_of, slopes_of, used_batches
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.state.plan import Plan, setups_between
from pm_scheduling.problems.state.records import ABSENT, NEW, Ints
from pm_scheduling.problems.state.timing import store
from pm_scheduling.problems.state.tours import new_tour

END = -1  # the state after the last batch
_A_LITTLE_MORE = 1.001
_LEEWAY = 0.01  # of a period, by which the last may start later than the schedule ends today

PERIOD = record_type(
    depth="i8",  # batches rebuilt before it
    tail="i8",
    head="i8",
    type="i8",
    start="f8",
    capacity="f8",
    end="f8",
    fixed_cost="f8",  # its type's cost, and the cost of the batches that stay just before it
    ending="f8",  # price on the time at which its last job finishes
)


class _Node(NamedTuple):
    """A state of the network: when a period ends, and what the maintenance so far has cost if that is limited."""

    time: float
    spending: float


class _Staying(NamedTuple):
    """The batches that stay as they are, between two that are rebuilt."""

    span: float
    price: float  # of their types
    jobs: NDArray[np.int64]
    finishes: Floats  # since the period before them ended


class _Arc(NamedTuple):
    tail: int
    type: int
    start: float
    capacity: float
    head: _Node
    fixed_cost: float


class Subproblem:
    """The batches numbered `free`, in rising order, as a problem of their own. Job k stands for `numbers[k]`."""

    def __init__(self, plan: Plan, free: list[int]) -> None:
        self.plan = plan
        self.free = free
        self.batches = batches = used_batches(plan).copy()
        self.types = plan.types[0]
        self.tour = new_tour(plan)
        store(plan, self.tour)
        self.numbers = np.append(0, plan.slots["job"][_slots_of(batches[free])]).astype(np.int64)
        self.setup = setups_between(plan, self.numbers, self.numbers)
        self.jobs = plan.jobs[self.numbers]
        slots = plan.slot_of[self.numbers[1:]]
        own = plan.slots[slots]
        if not plan.terms["fixed_durations"]:  # the guide takes each job to last as long as it does today
            before = plan.slots[slots - 1]
            self.jobs["processing"][1:] = own["age"] - before["age"] - plan.setup[before["family"], own["family"]]
        self.costs = own["cost"] - plan.slots["cost"][slots - 1]

        ends = batches["start"] + self.types["period"][batches["type"]]
        self.origin = float(ends[free[0] - 1]) if free[0] else 0.0
        self.ends = ends[free]
        self.staying = [self._staying(depth, ends) for depth in range(len(free))]
        self.fewest = max([1, *(k + 1 for k in range(1, len(free)) if free[k] > free[k - 1] + 1)])
        self.budget = plan.terms["budget"] - plan.status["spending"] + self.types["cost"][batches["type"][free]].sum()

        # First guesses at what a unit of time is worth where each job stands.
        scale = scale_of(plan)
        slopes = np.bincount(plan.slots["batch"][plan.slot_of], slopes_of(plan, scale.length), len(batches))
        self.ending = float(plan.terms["makespan"] + slopes[free[-1] + 1 :].sum())
        waiting = slopes[: free[-1] + 1][::-1].cumsum()[::-1]
        self.worths = waiting[own["batch"]] + self.ending + scale.rate
        self.least_worth = scale.rate / 2

        spanned = batches[free[0] : free[-1] + 1]
        self.cost = float(spanned["cost"].sum() + self.types["weighted_cost"][spanned["type"]].sum())
        self.cost += self.ending * batches["last_completion"][free[-1]]

    def _staying(self, depth: int, ends: Floats) -> _Staying:
        """Return the batches just before this depth."""
        if depth == 0:
            return _Staying(0.0, 0.0, np.zeros(0, np.int64), np.zeros(0))
        before = self.free[depth - 1]
        after = self.free[depth]
        between = self.batches[before + 1 : after]
        slots = self.plan.slots[_slots_of(between)]
        price = self.types["weighted_cost"][between["type"]].sum()
        finishes = slots["start"] + slots["clock"] - ends[before]
        return _Staying(ends[after - 1] - ends[before], price, slots["job"].astype(np.int64), finishes)

    def _arcs_from(self, nodes: dict[int, _Node], depth: int, longest: float) -> list[_Arc]:
        """Return the periods that may follow each of these states."""
        staying = self.staying[depth if depth < len(self.staying) else 0]
        types = self.types[["duration", "period", "capacity", "weighted_cost", "cost"]].tolist()
        arcs = []
        for tail, node in nodes.items():
            fixed_cost = staying.price
            if len(staying.jobs):
                fixed_cost += costs_of(self.plan, staying.jobs, node.time + staying.finishes).sum()
            for type_ in [NEW] if self.free[0] + depth == 0 else range(len(types) + ABSENT):
                duration, period, capacity, weighted_cost, cost = types[type_]
                start = node.time + staying.span + duration
                head = _Node(start + period, node.spending + cost if self.budget < np.inf else 0.0)
                arcs.append(_Arc(tail, type_, start, min(capacity, longest), head, fixed_cost + weighted_cost))
        return arcs

    def periods(self) -> Records:
        """Return the arcs of the network. At each depth, only the states nearest to today's schedule are kept."""
        work = self.jobs["processing"].sum()
        longest = _A_LITTLE_MORE * (work + self.setup.max(axis=0).sum())
        if not self.plan.terms["rigid_runs"]:
            longest = 2 * longest + self.jobs["release"].max()
        # The last period cannot end before the work does, and need not start much later than it does now.
        earliest = (self.origin + work + sum(staying.span for staying in self.staying)) / _A_LITTLE_MORE
        latest = self.ends[-1] + _LEEWAY * self.types["span"].max()
        least_rate = (self.types["cost"][:ABSENT] / self.types["span"][:ABSENT]).min()
        rows = []
        nodes = {0: _Node(self.origin, 0.0)}
        count = 1
        for depth in range(len(self.jobs) - 1):
            arcs = self._arcs_from(nodes, depth, longest)
            arcs = [
                arc for arc in arcs if arc.head.spending + least_rate * max(earliest - arc.head.time, 0) <= self.budget
            ]
            reached = {_key_of(arc.head): arc.head for arc in arcs if arc.head.time <= latest}
            today = self.ends[min(depth, len(self.ends) - 1)]
            nearest = sorted(reached, key=lambda key: abs(reached[key].time - today))[: TUNED.breadth]
            heads = {key: count + k for k, key in enumerate(nearest)}
            for arc in arcs:
                period = (arc.type, arc.start, arc.capacity, arc.head.time, arc.fixed_cost)
                if _key_of(arc.head) in heads:
                    rows.append((depth, arc.tail, heads[_key_of(arc.head)], *period, 0.0))
                if depth + 1 >= self.fewest and arc.head.time >= earliest:
                    rows.append((depth, arc.tail, END, *period, self.ending))
            nodes = {head: reached[key] for key, head in heads.items()}
            count += len(heads)
            if not nodes:
                break
        return np.array(rows, PERIOD)

    def pasted(self, rebuilt: list[tuple[int, Ints]]) -> Ints:
        """The whole tour, with these types and jobs in place of the free batches."""
        sizes = self.batches["stop"] - self.batches["first"]
        stops = np.cumsum(sizes + 1)  # in the tour
        first = (stops - sizes)[self.free]
        stop = stops[self.free]
        pieces = [self.tour[: first[0] - 1]]
        for depth, (type_, jobs) in enumerate(rebuilt):
            if 0 < depth < len(self.free):
                pieces.append(self.tour[stop[depth - 1] : first[depth] - 1])
            pieces.append(np.append(-1 - type_, self.numbers[jobs]))
        return np.concatenate([*pieces, self.tour[stop[-1] : stops[-1] + 1]]).astype(np.int32)


class Sample(NamedTuple):
    """A few periods that stand for all. Period b lies `share[b]` of the way from period `below[b]` to the next."""

    periods: Records
    below: NDArray[np.int64]
    share: Floats

    def spread(self, values: Floats) -> Floats:
        """From a row for each period of the sample to one for each of all."""
        lower = values[self.below]
        upper = values[np.minimum(self.below + 1, len(values) - 1)]
        return lower + (upper - lower) * self.share[:, None]


def sample_of(periods: Records, spacing: float) -> Sample:
    """What a period can hold changes slowly with its start, so one of each type in every `spacing` is enough."""
    chosen: list[int] = []
    places = np.zeros(len(periods))
    for type_, ending in sorted(set(periods[["type", "ending"]].tolist())):
        alike = np.flatnonzero((periods["type"] == type_) & (periods["ending"] == ending))
        starts = periods["start"][alike]
        cells = np.where(starts == starts.max(), np.inf, starts // spacing)
        order = np.argsort(starts, kind="stable")
        firsts = order[np.unique(cells[order], return_index=True)[1]]
        places[alike] = np.interp(starts, starts[firsts], len(chosen) + np.arange(len(firsts)))
        chosen += alike[firsts].tolist()
    return Sample(periods[chosen], places.astype(np.int64), places % 1)


def _slots_of(batches: Records) -> list[int]:
    return [s for first, stop in batches[["first", "stop"]].tolist() for s in range(first, stop)]


def _key_of(node: _Node) -> str:
    """Return what two states share if they differ only by rounding."""
    return f"{node.time:.9g} {node.spending:.9g}"
