"""Prices at which a relaxed schedule holds every job once on average, and what they foretell for a partial one.

The relaxed schedule is a random path through the berths, with a random batch in each, drawn by weight. Its free
energy is concave in the prices, and Newton's method climbs it while the temperature falls.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.berths import END, Course, costs, sample_of
from pm_scheduling.operators.advanced.weighing import Tables, effort_of, grid_of, rest_values, tables_for, weigh
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.plan import Records
from pm_scheduling.problems.vectors import WIDTH

_WARMEST = 0.25  # the first temperature, in average jobs' worths; each stage about halves it
_ROUGH, _FINE = 0.12, 0.04  # root mean square error of the counts, in the first stages and in the last
_SPACING = 2.5  # of the berths that are weighed before the last stage, in average jobs
_STEPS = (1.5, 0.7)  # of the grid before the last stage and in it, in times that are worth one temperature
_DOUBT = 1.5  # paths are drawn this much warmer than batches, so that more choices of types stay open
_MOST_TIMES = 500  # on the grid
_MOST_BERTHS = 255  # at one depth, since a beam numbers them in bytes
_MOST_TRIALS = 15  # in a stage
_CAUTION = 0.8  # jobs with short setups between them rise together, so a full step overshoots
_RARE = 0.005  # a berth that fewer paths take is dropped
_FAR = 1e30


class Outlook(NamedTuple):
    """The relaxed schedule at some prices."""

    prices: Floats
    energy: float
    values: Floats  # [berth]
    counts: Floats  # [berth, job]
    flows: Floats  # [berth]: the share of paths that take it
    later_values: Floats  # [state]: of all that follows
    later_counts: Floats  # [state, job]


def _outlook(berths: Records, prices: Floats, temperature: float, values: Floats, counts: Floats) -> Outlook:
    tails, heads, n_states = berths["tail"], berths["head"], max(berths["head"].max(), berths["tail"].max()) + 2
    later_values, later_counts = np.full(n_states, _FAR), np.zeros((n_states, len(prices)))
    later_values[END], shares, reached = 0.0, np.zeros(len(berths)), np.zeros(n_states)
    cuts = [0, *(np.flatnonzero(np.diff(berths["depth"])) + 1).tolist(), len(berths)]
    layers, opens = list(map(slice, cuts, cuts[1:])), np.diff(tails, prepend=-1) != 0
    for layer in reversed(layers):
        firsts, group = np.flatnonzero(opens[layer]), opens[layer].cumsum() - 1
        states, totals = tails[layer][firsts], values[layer] + later_values[heads[layer]]
        least = np.minimum.reduceat(totals, firsts)
        weights = np.exp((least[group] - totals) / temperature)
        sums = np.add.reduceat(weights, firsts)
        shares[layer], later_values[states] = weights / sums[group], least - temperature * np.log(sums)
        later_counts[states] = np.add.reduceat(
            shares[layer, None] * (counts[layer] + later_counts[heads[layer]]), firsts
        )
    reached[0] = 1.0
    for layer in layers:
        np.add.at(reached, heads[layer], reached[tails[layer]] * shares[layer])
    energy = later_values[0] + prices.sum()
    return Outlook(prices, energy, values, counts, reached[tails] * shares, later_values, later_counts)


def _newton_step(berths: Records, outlook: Outlook, sizes: Floats, damping: float) -> Floats:
    """In temperatures. Jobs count as independent, except that a full berth's total size is fixed.

    Conjugate gradients and `einsum` keep clear of BLAS, whose rounding depends on its number of threads.
    """
    used = outlook.flows > 1e-3
    berths, counts, flows, later = (
        berths[used],
        outlook.counts[used, 1:],
        outlook.flows[used],
        outlook.later_counts[:, 1:],
    )
    totals, loads = np.maximum(later[0], 1e-30), counts * sizes
    full = np.minimum(loads.sum(axis=1) / berths["capacity"] / 0.85, 1) ** 8 * 0.99 * (berths["head"] != END)
    factors = np.concatenate([counts + later[berths["head"]] - later[berths["tail"]], loads])
    weights = np.append(flows / _DOUBT, -flows * full / ((loads * sizes).sum(axis=1) + 1e-300))
    diagonal = np.maximum(totals, (totals - 1) / (np.log(totals) + 1e-300)) + damping
    step, residual = np.zeros(len(totals)), 1 - totals
    direction, norm = residual / diagonal, (residual**2 / diagonal).sum()
    enough = 1e-4 * norm
    for _ in range(25):
        if not norm > enough:
            break
        image = diagonal * direction + np.einsum("b,bj", weights * np.einsum("bj,j", factors, direction), factors)
        length = norm / (direction * image).sum()
        step, residual = step + length * direction, residual - length * image
        before, norm = norm, (residual**2 / diagonal).sum()
        direction = residual / diagonal + norm / before * direction
    return np.append(0.0, step * min(_CAUTION, 6 / (np.abs(step).max() + 1e-300)))


class Forecast:
    """Call `step` until `is_ready` or `has_failed`. `coolness` is the last temperature, in average jobs' worths."""

    temperature: float

    def __init__(self, course: Course, coolness: float) -> None:
        self.course, self.stage, self.is_ready = course, 0, False
        setups = np.sort(course.setup[:, 1:], axis=0)[: 2 + len(course.jobs) // 8].mean(axis=0)
        self.sizes = course.jobs["processing"][1:] + setups
        self.last_time = coolness * float(self.sizes.mean())
        count = max(math.ceil(math.log2(_WARMEST / coolness) + 0.7), 2)
        self.stages = [*np.geomspace(_WARMEST / coolness, 1, count), 1.0]
        self.prices = np.append(0.0, costs(course.jobs[1:], course.completions) + course.worths * self.sizes)
        self.berths = course.berths()
        self.has_failed = not self.last_time > 0
        self._begin_stage(float(course.worths.mean()))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"tables": None}

    def _begin_stage(self, worth: float) -> None:
        self.has_failed |= len(self.berths) == 0 or np.bincount(self.berths["depth"]).max() > _MOST_BERTHS
        if self.has_failed:
            return
        time, longest = self.stages[self.stage] * self.last_time, float(self.berths["capacity"].max())
        self.is_last = self.stage + 1 == len(self.stages)
        self.temperature = self.temperature if self.is_last else float(time * max(worth, self.course.least_worth))
        self.sample = sample_of(self.berths, (1e-6 if self.is_last else _SPACING) * self.sizes.mean())
        step = max(min(_STEPS[self.is_last] * time, self.sizes.mean() / 5), longest / _MOST_TIMES)
        self.grid = grid_of(self.course.jobs, self.course.setup, float(step), longest)
        self.tables: Tables | None = None
        self.trials, self.damping, self.stride = 0, 0.01, 1.0
        self.weighed: list[tuple[Floats, Floats]] = []
        self.rests: list[NDArray[np.float32]] = []

    def step(self) -> int:
        """Weigh some berths, and return the effort."""
        self.tables = self.tables or tables_for(self.grid)
        effort = effort_of(self.grid, self.tables)
        berths = self.sample.berths[WIDTH * len(self.weighed) :][:WIDTH]
        values = weigh(self.grid, self.course.jobs, self.prices, self.temperature, berths, self.tables)
        self.weighed.append((values[: len(berths)], self.tables.counts.T[: len(berths)].copy()))
        if self.trials < 0:
            self.rests.append(rest_values(self.temperature, self.tables))
        if WIDTH * len(self.weighed) >= len(self.sample.berths):
            values, counts = map(np.concatenate, zip(*self.weighed, strict=True))
            self.weighed, counts[:, 0] = [], values
            counts = self.sample.spread(counts)
            values, counts[:, 0] = counts[:, 0] + _fixed_costs(self.berths), 0
            self._learn(_outlook(self.berths, self.prices, _DOUBT * self.temperature, values, counts))
            effort += 50_000
        return effort

    def _learn(self, outlook: Outlook) -> None:
        sound = abs(outlook.energy) < _FAR / 2 and np.isfinite(outlook.later_counts).all()
        if self.trials <= 0 and not sound:
            self.has_failed = True
            return
        if self.trials < 0:
            self.outlook, self.is_ready, self.tables = outlook, True, None
            return
        if self.trials == 0 or (sound and outlook.energy > self.outlook.energy):
            self.damping = self.damping / 2 if self.stride == 1 else min(2 * self.damping, 0.1)
            self.outlook, self.stride = outlook, min(2 * self.stride, 1.0)
            self.direction = self.temperature * _newton_step(self.berths, outlook, self.sizes, self.damping)
        else:
            self.stride *= 0.35
        self.trials += 1
        error = np.sqrt(((self.outlook.later_counts[0, 1:] - 1) ** 2).mean())
        self.prices = self.outlook.prices + self.stride * self.direction
        if error < (_ROUGH if self.stage + 2 < len(self.stages) else _FINE) or self.trials == _MOST_TRIALS:
            self._end_stage()

    def _end_stage(self) -> None:
        berths, outlook = self.berths, self.outlook
        self.prices, flows = outlook.prices, outlook.flows
        gains = _fixed_costs(berths) - outlook.values
        worth = (flows * gains).sum() / (flows * berths["capacity"]).sum()
        if self.stage + 2 >= len(self.stages):
            self.berths = _likely(berths, flows)
        if self.stage + 1 < len(self.stages):
            self.stage += 1
            self._begin_stage(worth)
        else:
            self.trials = -1  # weigh once more, to keep the tables
            self.sample = sample_of(self.berths, 1e-6 * self.sizes.mean())


def _fixed_costs(berths: Records) -> Floats:
    return berths["toll"] + berths["ending"] * berths["start"]


def _likely(berths: Records, flows: Floats) -> Records:
    """A real schedule may need a period more than the relaxed one, so the likeliest ways to take one stay too."""
    final, depth = berths["head"] == END, berths["depth"]
    usual, kept = depth[final][flows[final].argmax()], flows > _RARE
    for group in ((depth == usual) & ~final, (depth == usual + 1) & final):
        kept |= group & (flows >= 0.1 * flows[group].max(initial=0))
    return berths[kept]
