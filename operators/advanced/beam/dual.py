"""Maximising the smoothed dual L(u) of `beam_search.py`, by Newton's method while the temperature falls.

At the maximum, a relaxed schedule that is drawn by weight holds every job once on average.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.operators.advanced.beam.forward_backward import (
    Tables,
    effort_of,
    forward_backward,
    grid_of,
    rest_values,
    tables_for,
    weigh_by_bend,
    weigh_by_table,
    weights_of,
)
from pm_scheduling.operators.advanced.beam.job_costs import CostTable, needs_table
from pm_scheduling.operators.advanced.beam.network import END, Subproblem, sample_of
from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.jit.records import Records
from pm_scheduling.problems.jit.vectors import WIDTH

_MOST_PERIODS = 255  # at one depth, since a beam numbers them in bytes
_FAR = 1e30
_FULL = 0.85  # share of a period from which its load counts as fixed
_SHARPNESS = 8  # how quickly that ceases to hold below it
_MOST_RIGID = 0.99  # below 1, so that the Newton system stays definite


class Marginals(NamedTuple):
    """The relaxed schedule at some duals."""

    duals: Floats
    energy: float
    values: Floats  # [period]
    counts: Floats  # [period, job]
    flows: Floats  # [period]: the share of paths that take it
    later_values: Floats  # [state]: of all that follows
    later_counts: Floats  # [state, job]


def _marginals(periods: Records, duals: Floats, temperature: float, values: Floats, counts: Floats) -> Marginals:
    """Return how likely each period is, and how often each job comes after each state, over all paths."""
    tails = periods["tail"]
    heads = periods["head"]
    n_states = max(periods["head"].max(), periods["tail"].max()) + 2
    later_values = np.full(n_states, _FAR)
    later_counts = np.zeros((n_states, len(duals)))
    later_values[END] = 0.0
    shares = np.zeros(len(periods))
    reached = np.zeros(n_states)
    cuts = [0, *(np.flatnonzero(np.diff(periods["depth"])) + 1).tolist(), len(periods)]
    layers = list(map(slice, cuts, cuts[1:]))
    opens = np.diff(tails, prepend=-1) != 0
    for layer in reversed(layers):
        firsts = np.flatnonzero(opens[layer])
        group = opens[layer].cumsum() - 1
        states = tails[layer][firsts]
        totals = values[layer] + later_values[heads[layer]]
        least = np.minimum.reduceat(totals, firsts)
        weights = np.exp((least[group] - totals) / temperature)
        sums = np.add.reduceat(weights, firsts)
        shares[layer] = weights / sums[group]
        later_values[states] = least - temperature * np.log(sums)
        later_counts[states] = np.add.reduceat(
            shares[layer, None] * (counts[layer] + later_counts[heads[layer]]), firsts
        )
    reached[0] = 1.0
    for layer in layers:
        np.add.at(reached, heads[layer], reached[tails[layer]] * shares[layer])
    energy = later_values[0] + duals.sum()
    return Marginals(duals, energy, values, counts, reached[tails] * shares, later_values, later_counts)


def _newton_step(periods: Records, marginals: Marginals, sizes: Floats, damping: float) -> Floats:
    """In temperatures. Jobs count as independent, except that a full period's total size is fixed.

    Conjugate gradients and `einsum` keep clear of BLAS, whose rounding depends on its number of threads.
    """
    used = marginals.flows > 1e-3
    periods = periods[used]
    counts = marginals.counts[used, 1:]
    flows = marginals.flows[used]
    later = marginals.later_counts[:, 1:]
    totals = np.maximum(later[0], 1e-30)
    loads = counts * sizes
    # In a full period, one job more means another job less.
    filling = np.minimum(loads.sum(axis=1) / periods["capacity"] / _FULL, 1)
    full = np.where(periods["head"] == END, 0.0, filling**_SHARPNESS * _MOST_RIGID)
    factors = np.concatenate([counts + later[periods["head"]] - later[periods["tail"]], loads])
    weights = np.append(flows / TUNED.path_temperature, -flows * full / ((loads * sizes).sum(axis=1) + 1e-300))
    diagonal = np.maximum(totals, (totals - 1) / (np.log(totals) + 1e-300)) + damping
    step = np.zeros(len(totals))
    residual = 1 - totals
    direction = residual / diagonal
    norm = (residual**2 / diagonal).sum()
    enough = 1e-4 * norm
    for _ in range(25):
        if not norm > enough:
            break
        image = diagonal * direction + np.einsum("b,bj", weights * np.einsum("bj,j", factors, direction), factors)
        length = norm / (direction * image).sum()
        step = step + length * direction
        residual = residual - length * image
        before = norm
        norm = (residual**2 / diagonal).sum()
        direction = residual / diagonal + norm / before * direction
    return np.append(0.0, step * min(TUNED.newton_step, 6 / (np.abs(step).max() + 1e-300)))


class SmoothedDual:
    """Call `step` until `is_ready` or `has_failed`. `coolness` is the last temperature, in average jobs' worths."""

    temperature: float

    def __init__(self, subproblem: Subproblem, periods: Records, coolness: float) -> None:
        self.subproblem = subproblem
        self.stage = 0
        self.is_ready = False
        self.effort = 0
        setups = np.sort(subproblem.setup[:, 1:], axis=0)[: 2 + len(subproblem.jobs) // 8].mean(axis=0)
        self.sizes = subproblem.jobs["processing"][1:] + setups
        self.last_time = coolness * float(self.sizes.mean())
        count = max(math.ceil(math.log2(TUNED.first_temperature / coolness) + 0.7), 2)
        self.stages = [*np.geomspace(TUNED.first_temperature / coolness, 1, count), 1.0]
        self.duals = np.append(0.0, subproblem.costs + subproblem.worths * self.sizes)
        self.periods = periods
        self.has_failed = not self.last_time > 0
        self.table = None
        if needs_table(subproblem.plan) and len(self.periods):
            last = (self.periods["start"] + self.periods["capacity"]).max()
            self.table = CostTable(
                subproblem.plan, subproblem.numbers, subproblem.origin, last, subproblem.worths.mean()
            )
        self._begin_stage(float(subproblem.worths.mean()))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"tables": None}

    def _begin_stage(self, worth: float) -> None:
        """Set the next temperature and grid. `worth` is what a unit of time is worth."""
        self.has_failed |= len(self.periods) == 0 or np.bincount(self.periods["depth"]).max() > _MOST_PERIODS
        if self.has_failed:
            return
        time = self.stages[self.stage] * self.last_time
        longest = float(self.periods["capacity"].max())
        self.is_last = self.stage + 1 == len(self.stages)
        self.temperature = self.temperature if self.is_last else float(time * max(worth, self.subproblem.least_worth))
        self.sample = sample_of(self.periods, (1e-6 if self.is_last else TUNED.spacing) * self.sizes.mean())
        step = max(min(TUNED.grid_steps[self.is_last] * time, self.sizes.mean() / 5), longest / TUNED.most_times)
        self.grid = grid_of(self.subproblem.jobs, self.subproblem.setup, float(step), longest)
        self.tables: Tables | None = None
        if self.table is not None:
            steps_before = int((self.periods["start"].max() - self.table.first) / step)
            self.costs = self.table.on_grid(step, steps_before + self.grid.times + 2)
        self.trials = 0
        self.damping = 0.01
        self.stride = 1.0
        self.weighed: list[tuple[Floats, Floats]] = []
        self.rests: list[NDArray[np.float32]] = []

    def step(self) -> int:
        """Weigh some periods, and return the effort."""
        self.tables = self.tables or tables_for(self.grid)
        effort = effort_of(self.grid, self.tables)
        periods = self.sample.periods[WIDTH * len(self.weighed) :][:WIDTH]
        filled_up = periods[np.arange(WIDTH) % len(periods)]
        effort += self._weigh_jobs(filled_up["start"], self.tables.own)
        values = forward_backward(self.grid, self.temperature, filled_up, self.tables)
        self.weighed.append((values[: len(periods)], self.tables.counts.T[: len(periods)].copy()))
        if self.trials < 0:
            self.rests.append(rest_values(self.temperature, self.tables))
        if WIDTH * len(self.weighed) >= len(self.sample.periods):
            values, counts = map(np.concatenate, zip(*self.weighed, strict=True))
            self.weighed = []
            counts[:, 0] = values
            counts = self.sample.spread(counts)
            values = counts[:, 0] + _fixed_costs(self.periods)
            counts[:, 0] = 0
            self._learn(_marginals(self.periods, self.duals, TUNED.path_temperature * self.temperature, values, counts))
            effort += TUNED.overhead
        self.effort += effort
        return effort

    def _weigh_jobs(self, starts: Floats, own: Floats) -> int:
        """Write each job's weight at each time of the periods with these starts, and return the extra effort."""
        if self.table is None:
            weigh_by_bend(self.grid, self.subproblem.jobs, self.duals, self.temperature, starts, own)
            return 0
        effort = len(own)
        if not self.weighed:  # the duals are new
            self.weights = weights_of(self.duals - self.costs, self.temperature)
            effort += self.weights.size // 2
        weigh_by_table(self.weights, (starts - self.table.first) / self.grid.step, own)
        return effort

    def _learn(self, marginals: Marginals) -> None:
        """Accept the trial duals or step back from them, and choose the next ones."""
        sound = abs(marginals.energy) < _FAR / 2 and np.isfinite(marginals.later_counts).all()
        if self.trials <= 0 and not sound:
            self.has_failed = True
            return
        if self.trials < 0:
            self.marginals = marginals
            self.is_ready = True
            self.tables = None
            return
        if self.trials == 0 or (sound and marginals.energy > self.marginals.energy):
            self.damping = self.damping / 2 if self.stride == 1 else min(2 * self.damping, 0.1)
            self.marginals = marginals
            self.stride = min(2 * self.stride, 1.0)
            self.direction = self.temperature * _newton_step(self.periods, marginals, self.sizes, self.damping)
        else:
            self.stride *= 0.35
        self.trials += 1
        error = np.sqrt(((self.marginals.later_counts[0, 1:] - 1) ** 2).mean())
        self.duals = self.marginals.duals + self.stride * self.direction
        if (
            error < (TUNED.rough_error if self.stage + 2 < len(self.stages) else TUNED.fine_error)
            or self.trials == TUNED.most_trials[self.is_last]
        ):
            self._end_stage()

    def _end_stage(self) -> None:
        """Keep the best duals, drop the unlikely periods, and go on to the next stage."""
        periods = self.periods
        marginals = self.marginals
        self.duals = marginals.duals
        flows = marginals.flows
        gains = _fixed_costs(periods) - marginals.values
        worth = (flows * gains).sum() / (flows * periods["capacity"]).sum()
        if self.stage + 2 >= len(self.stages):
            self.periods = _likely(periods, flows)
        if self.stage + 1 < len(self.stages):
            self.stage += 1
            self._begin_stage(worth)
        else:
            self.trials = -1  # one more pass, to keep the tables
            self.sample = sample_of(self.periods, 1e-6 * self.sizes.mean())


def _fixed_costs(periods: Records) -> Floats:
    return periods["fixed_cost"] + periods["ending"] * periods["start"]


def _likely(periods: Records, flows: Floats) -> Records:
    """A real schedule may need a period more than the relaxed one, so the likeliest ways to take one stay too."""
    final = periods["head"] == END
    depth = periods["depth"]
    usual = depth[final][flows[final].argmax()]
    kept = flows > TUNED.rare
    for group in ((depth == usual) & ~final, (depth == usual + 1) & final):
        kept |= group & (flows >= 0.1 * flows[group].max(initial=0))
    return periods[kept]
