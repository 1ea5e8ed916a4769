"""Our removals and insertions in plain Python, for the `alns` package. Only the batch that changes is evaluated."""

import math
import time

import numpy as np
from alns import ALNS
from alns.accept import SimulatedAnnealing
from alns.select import RouletteWheel
from alns.stop import MaxRuntime

import pm_scheduling as pms

MOST = 12


class Data:
    def __init__(self, instance: pms.Instance) -> None:
        self.processing, self.due, self.weight = (
            [0.0, *v.tolist()] for v in (instance.processing, instance.due, instance.weight)
        )
        self.setup = instance.setup.tolist()
        self.types = {None: (0.0, instance.first_period)} | {
            k.name: (k.duration, k.period) for k in instance.maintenance
        }

    def cost(self, kind, jobs, start) -> float:
        clock = start
        last = 0
        total = 0.0
        for job in jobs:
            clock += self.setup[last][job] + self.processing[job]
            if clock > self.due[job]:
                total += self.weight[job] * (clock - self.due[job])
            last = job
        return total if clock + self.setup[last][0] - start <= self.types[kind][1] * (1 + 1e-9) else math.inf


class State:
    def __init__(self, data: Data, batches) -> None:
        self.data = data
        self.batches = [(kind, list(jobs)) for kind, jobs in batches]
        self.out = []

    def timed(self):
        end = 0.0
        for kind, jobs in self.batches:
            duration, period = self.data.types[kind]
            yield kind, jobs, end + duration
            end += duration + period

    def objective(self) -> float:
        return sum(self.data.cost(*batch) for batch in self.timed())

    def remove(self, job) -> None:
        next(jobs for _, jobs in self.batches if job in jobs).remove(job)
        self.out.append(job)

    def places(self, job):
        """The best (change, batch, position) in each batch."""
        for b, (kind, jobs, start) in enumerate(self.timed()):
            before = self.data.cost(kind, jobs, start)
            if before < math.inf and sum(self.data.processing[j] for j in (job, *jobs)) <= self.data.types[kind][1]:
                yield min(
                    (self.data.cost(kind, [*jobs[:k], job, *jobs[k:]], start) - before, b, k)
                    for k in range(len(jobs) + 1)
                )

    def insert(self, job) -> None:
        self.out.remove(job)
        change, b, k = min(self.places(job), default=(math.inf, 0, 0))
        opened = None
        timed = list(self.timed())
        for kind, (duration, period) in self.data.types.items() if change > 0 else ():
            delayed = 0.0
            for before in range(len(timed), 0, -1) if kind else ():
                previous, jobs, start = timed[before - 1]
                price = delayed + self.data.cost(kind, [job], start + self.data.types[previous][1] + duration)
                if price < change:
                    change = price
                    b = before
                    opened = kind
                delayed += self.data.cost(previous, jobs, start + duration + period) - self.data.cost(
                    previous, jobs, start
                )
                if not delayed < change:
                    break
        if opened:
            self.batches.insert(b, (opened, [job]))
        else:
            self.batches[b][1].insert(k, job)
        if not self.out:
            self.batches = [
                (kind if b else None, jobs) for b, (kind, jobs) in enumerate(x for x in self.batches if x[1])
            ]


def random_removal(state, rng):
    state = State(state.data, state.batches)
    for job in rng.choice(len(state.data.due) - 1, rng.integers(2, MOST + 1), replace=False).tolist():
        state.remove(job + 1)
    return state


def worst_removal(state, rng):
    state, cost = State(state.data, state.batches), state.data.cost
    for _ in range(rng.integers(2, MOST + 1)):
        placed = [(job, batch) for batch in state.timed() for job in batch[1]]
        drawn = [placed[k] for k in rng.integers(len(placed), size=3)]
        state.remove(
            min((cost(k, [j for j in jobs if j != job], t) - cost(k, jobs, t), job) for job, (k, jobs, t) in drawn)[1]
        )
    return state


def string_removal(state, rng):
    state, wanted, b = State(state.data, state.batches), rng.integers(2, MOST + 1), rng.integers(len(state.batches))
    while len(state.out) < wanted:
        jobs = state.batches[b][1]
        length = min(rng.integers(1, 4), len(jobs), wanted - len(state.out))
        first = rng.integers(len(jobs) - length + 1)
        for job in jobs[first : first + length]:
            state.remove(job)
        b = (b + rng.integers(1, 4)) % len(state.batches)
    return state


def greedy_insertion(state, rng):
    for job in rng.permutation(state.out).tolist():
        state.insert(job)
    return state


def regret_insertion(state, rng):
    def regret(job):
        best, second = [*sorted(change for change, _, _ in state.places(job)), math.inf, math.inf][:2]
        return (second - best if best < math.inf else best), best

    while state.out:
        state.insert(max(state.out, key=regret))
    return state


def run_package(start: pms.Schedule, seconds: float, seed: int) -> tuple[pms.Schedule, float]:
    """The best schedule, and iterations a second."""
    search = ALNS(np.random.default_rng(seed))
    instance = start.instance
    for removal in (random_removal, worst_removal, string_removal):
        search.add_destroy_operator(removal)
    for insertion in (greedy_insertion, regret_insertion):
        search.add_repair_operator(insertion)
    unit = instance.processing.mean() * instance.weight.mean()
    started = time.perf_counter()
    accept = SimulatedAnnealing(2 * unit, 0.08 * unit, 0.04 ** (1 / (500 * seconds)))
    result = search.iterate(
        State(Data(instance), start.batches), RouletteWheel([8, 4, 1, 0], 0.9, 3, 2), accept, MaxRuntime(seconds)
    )
    return pms.Schedule(instance, result.best_state.batches), len(result.statistics.runtimes) / (
        time.perf_counter() - started
    )
