"""Prices at which a relaxed schedule holds every job once on average, and what they foretell for a partial one.

The relaxed schedule is a random path through the berths, with a random batch in each, drawn by weight. Its free
energy is concave in the prices, and Newton's method climbs it while the temperature falls.
"""

from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.operators.advanced.berths import END, Course, costs
from pm_scheduling.operators.advanced.weighing import Tables, effort_of, grid_of, rest_values, tables_for, weigh
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.plan import Records
from pm_scheduling.problems.vectors import WIDTH

_STAGES = (8.0, 4.0, 2.0, 1.0)  # temperatures, over the last
_TOLERANCES = (0.15, 0.12, 0.08, 0.04)  # root mean square error of the counts
_BREADTHS = (4, 3)  # states at each depth, in the stages that lay the lattice out afresh
_STEP = 1.5  # of the grid, in times that are worth one temperature
_MOST_TIMES = 400
_MOST_BERTHS = 255  # at one depth, since a beam numbers them in bytes
_MOST_TRIALS = 15  # in a stage
_CAUTION = 0.8  # jobs with short setups between them rise together, so a full step overshoots
_RARE = 0.01  # a berth that fewer paths take is dropped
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
    cuts = [0, *(np.flatnonzero(np.diff(tails)) + 1).tolist(), len(berths)]
    groups = list(map(slice, cuts, cuts[1:]))
    for out in reversed(groups):
        totals = values[out] + later_values[heads[out]]
        weights = np.exp((totals.min() - totals) / temperature)
        shares[out] = weights / weights.sum()
        later_values[tails[out.start]] = totals.min() - temperature * np.log(weights.sum())
        later_counts[tails[out.start]] = np.einsum("b,bj", shares[out], counts[out] + later_counts[heads[out]])
    reached[0] = 1.0
    for tail, head, share in zip(tails.tolist(), heads.tolist(), shares.tolist(), strict=True):
        reached[head] += reached[tail] * share
    energy = later_values[0] + prices.sum()
    return Outlook(prices, energy, values, counts, reached[tails] * shares, later_values, later_counts)


def _newton_step(berths: Records, outlook: Outlook, sizes: Floats, damping: float) -> Floats:
    """In temperatures. Jobs count as independent, except that a full berth's total size is fixed.

    Conjugate gradients and `einsum` keep clear of BLAS, whose rounding depends on its number of threads.
    """
    counts, flows, later = outlook.counts[:, 1:], outlook.flows, outlook.later_counts[:, 1:]
    totals, loads = np.maximum(later[0], 1e-30), counts * sizes
    full = np.minimum(loads.sum(axis=1) / berths["capacity"] / 0.85, 1) ** 8 * 0.99 * (berths["head"] != END)
    factors = np.concatenate([counts + later[berths["head"]] - later[berths["tail"]], loads])
    weights = np.append(flows, -flows * full / ((loads * sizes).sum(axis=1) + 1e-300))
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

    def __init__(self, course: Course, coolness: float) -> None:
        self.course, self.stage, self.is_ready = course, 0, False
        setups = np.sort(course.setup[:, 1:], axis=0)[: 2 + len(course.jobs) // 8].mean(axis=0)
        self.sizes = course.jobs["processing"][1:] + setups
        self.last_time = coolness * float(self.sizes.mean())
        self.prices = np.append(0.0, costs(course.jobs[1:], course.completions) + course.worths * self.sizes)
        self.berths = course.berths(course.ends, _BREADTHS[0])
        self.has_failed = not self.last_time > 0
        self._begin_stage(float(course.worths.mean()))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"tables": None}

    def _begin_stage(self, worth: float) -> None:
        self.has_failed |= len(self.berths) == 0 or np.bincount(self.berths["depth"]).max() > _MOST_BERTHS
        if self.has_failed:
            return
        time, longest = _STAGES[self.stage] * self.last_time, float(self.berths["capacity"].max())
        self.temperature = float(time * max(worth, self.course.least_worth))
        step = max(min(_STEP * time, self.sizes.mean() / 5), longest / _MOST_TIMES)
        self.grid = grid_of(self.course.jobs, self.course.setup, float(step), longest)
        self.tables: Tables | None = None
        self.trials, self.damping, self.stride = 0, 0.01, 1.0
        self.weighed: list[tuple[Floats, Floats]] = []
        self.rests: list[Floats] = []

    def step(self) -> int:
        """Weigh some berths, and return the effort."""
        self.tables = self.tables or tables_for(self.grid)
        effort = effort_of(self.grid, self.tables)
        berths = self.berths[WIDTH * len(self.weighed) :][:WIDTH]
        values = weigh(self.grid, self.course.jobs, self.prices, self.temperature, berths, self.tables)
        self.weighed.append((values[: len(berths)], self.tables.counts.T[: len(berths)].copy()))
        if self.trials < 0:
            self.rests.append(rest_values(self.temperature, self.tables))
        if WIDTH * len(self.weighed) >= len(self.berths):
            values, counts = map(np.concatenate, zip(*self.weighed, strict=True))
            self.weighed = []
            self._learn(_outlook(self.berths, self.prices, self.temperature, values, counts))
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
        if error < _TOLERANCES[self.stage] or self.trials == _MOST_TRIALS:
            self._end_stage()

    def _end_stage(self) -> None:
        berths, outlook = self.berths, self.outlook
        self.prices, flows = outlook.prices, outlook.flows
        gains = berths["toll"] + berths["ending"] * berths["start"] - outlook.values
        worth = (flows * gains).sum() / (flows * berths["capacity"]).sum()
        if self.stage + 1 < len(_BREADTHS):
            shares = np.bincount(berths["depth"], flows) + 1e-300
            aims = np.bincount(berths["depth"], flows * berths["end"]) / shares
            self.berths = self.course.berths(aims, _BREADTHS[self.stage + 1])
        else:
            self.berths = _likely(berths, flows)
        if self.stage + 1 < len(_STAGES):
            self.stage += 1
            self._begin_stage(worth)
        else:
            self.trials = -1  # once more, to keep the tables


def _likely(berths: Records, flows: Floats) -> Records:
    """A real schedule may need a period more than the relaxed one, so the likeliest ways to take one stay too."""
    final, depth = berths["head"] == END, berths["depth"]
    usual, kept = depth[final][flows[final].argmax()], flows > _RARE
    for group in ((depth == usual) & ~final, (depth == usual + 1) & final):
        kept |= group & (flows >= 0.1 * flows[group].max(initial=0))
    return berths[kept]
