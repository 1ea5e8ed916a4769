"""The part of a schedule that `BeamSearch` rebuilds, and the periods that its batches may take.

A period has a type and a start time. Periods are the arcs of a network whose states are the times at
which a period may end, and a schedule is a path through it. Batches that stay as they are ride on the arcs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.operators.pricing.scale import scale_of, waiting_weight
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.records import Records, record_type
from pm_scheduling.problems.state.plan import Plan, setups_between
from pm_scheduling.problems.state.records import ABSENT, NEW, Ints
from pm_scheduling.problems.state.timing import store
from pm_scheduling.problems.state.tours import new_tour

END = -1  # the state after the last batch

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


class Subproblem:
    """The batches numbered `free`, in rising order, as a problem of their own. Job k stands for `numbers[k]`."""

    def __init__(self, plan: Plan, free: list[int]) -> None:
        batches, slots = plan.batches[: plan.status["n_batches"]].copy(), plan.slots
        self.tour, self.batches, self.free, self.types = new_tour(plan), batches, free, plan.types[0]
        store(plan, self.tour)
        self.numbers = np.concatenate([[0], *(slots["job"][b["first"] : b["stop"]] for b in batches[free])]).astype(int)
        self.jobs, self.setup = plan.jobs[self.numbers], setups_between(plan, self.numbers, self.numbers)
        ends = batches["start"] + self.types["period"][batches["type"]]
        self.origin = float(ends[free[0] - 1]) if free[0] else 0.0
        last = batches[free[-1]]
        self.ending = float(plan.terms["makespan"]) + waiting_weight(plan, batches[free[-1] + 1 :])
        # First guesses at what a unit of time is worth where each job stands.
        own, rate = slots[plan.slot_of[self.numbers[1:]]], scale_of(plan).rate
        waiting = np.array([waiting_weight(plan, batches[b : free[-1] + 1]) for b in free])
        self.worths, self.least_worth = waiting[np.searchsorted(free, own["batch"])] + self.ending + rate, rate / 2
        self.completions = batches["start"][own["batch"]] + own["finish"]
        self.ends, self.staying = ends[free], [self._staying(plan, depth, ends) for depth in range(len(free))]
        self.fewest = max([1, *(k + 1 for k in range(1, len(free)) if free[k] > free[k - 1] + 1)])
        spanned = batches[free[0] : free[-1] + 1]
        self.cost = float(spanned["cost"].sum() + self.types["weighted_cost"][spanned["type"]].sum())
        self.cost += self.ending * (last["start"] + slots["finish"][last["stop"] - 1])

    def _staying(self, plan: Plan, depth: int, ends: Floats) -> tuple[float, float, Records, Floats]:
        """The batches just before this depth: their span, their types' costs, their jobs and when those finish."""
        if depth == 0:
            return 0.0, 0.0, plan.jobs[:0], np.zeros(0)
        before, after = self.free[depth - 1], self.free[depth]
        between = self.batches[before + 1 : after]
        slots = plan.slots[[s for batch in between for s in range(batch["first"], batch["stop"])]]
        finish = self.batches["start"][slots["batch"]] + slots["finish"] - ends[before]
        price = self.types["weighted_cost"][self.batches["type"][before + 1 : after]].sum()
        return ends[after - 1] - ends[before], price, plan.jobs[slots["job"]], finish

    def periods(self) -> Records:
        """At each depth, only the states nearest to the present schedule's are kept."""
        rows, states, count = [], {0: self.origin}, 1
        types = self.types[["duration", "period", "capacity", "weighted_cost"]].tolist()
        longest = self.jobs["processing"].sum() + self.setup.max(axis=0).sum()
        # The last period cannot end before the work does, and need not start much later than it does now.
        earliest = self.origin + self.jobs["processing"].sum() + sum(staying[0] for staying in self.staying)
        latest = self.ends[-1] + 0.01 * self.types["span"].max()
        for depth in range(len(self.jobs) - 1):
            span, price, jobs, finish = self.staying[depth if depth < len(self.staying) else 0]
            arcs = []
            for tail, time in states.items():
                fixed_cost = price + costs(jobs, time + finish).sum()
                for type_ in [NEW] if self.free[0] + depth == 0 else range(len(types) + ABSENT):
                    duration, period, capacity, own = types[type_]
                    start = time + span + duration
                    arcs.append((tail, type_, start, min(capacity, 1.001 * longest), start + period, fixed_cost + own))
            ends = {f"{arc[4]:.9g}": arc[4] for arc in arcs if arc[4] <= latest}
            nearest = sorted(ends, key=lambda key: abs(ends[key] - self.ends[min(depth, len(self.ends) - 1)]))[
                : TUNED.breadth
            ]
            heads = {key: count + k for k, key in enumerate(nearest)}
            for tail, *arc in arcs:
                if (key := f"{arc[3]:.9g}") in heads:
                    rows.append((depth, tail, heads[key], *arc, 0.0))
                if depth + 1 >= self.fewest and arc[3] >= earliest * (1 - 1e-9):
                    rows.append((depth, tail, END, *arc, self.ending))
            states, count = {head: ends[key] for key, head in heads.items()}, count + len(heads)
            if not states:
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
        lower, upper = values[self.below], values[np.minimum(self.below + 1, len(values) - 1)]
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


def costs(jobs: Records, completions: Floats) -> Floats:
    return jobs["weight"] * np.maximum(completions - jobs["due"], 0) + jobs["rate"] * completions
