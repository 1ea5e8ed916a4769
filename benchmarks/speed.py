"""Move pricing against plain Python, its growth with n, and the speed of `simulate`."""

import statistics
import timeit
import tracemalloc

import numpy as np
import pandas as pd
from common import show

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.operators import BatchInsert, BatchSwap, GreedyConstruction
from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.problem import plan_for

ROUNDS = 9


def plain_evaluation(instance: pms.Instance, schedule: pms.Schedule) -> float:
    """Seconds to evaluate a schedule over Python lists, which is several times faster than over arrays."""
    processing, due, weight = ([0.0, *v.tolist()] for v in (instance.processing, instance.due, instance.weight))
    setup = instance.setup.tolist()
    types = {kind.name: (kind.duration, kind.period) for kind in instance.maintenance}
    batches = [(*types.get(name, (0.0, instance.first_period)), jobs) for name, jobs in schedule.batches]

    def evaluate() -> float:
        end = total = 0.0
        for duration, period, jobs in batches:
            clock = start = end + duration
            end = start + period
            last = 0
            for job in jobs:
                clock += setup[last][job] + processing[job]
                total += weight[job] * max(0.0, clock - due[job])
                last = job
            if clock + setup[last][0] > end + 1e-6:
                return float("inf")
        return total

    assert abs(evaluate() - schedule.objective) < 1e-6
    return timeit.timeit(evaluate, number=500) / 500


def seconds_per_move(problem: pms.SchedulingProblem, seed: int) -> list[float]:
    """Of insertions, then swaps, over whole descents from constructed schedules, moves made included."""
    plan = plan_for(problem)
    rng = np.random.default_rng(seed)
    seconds = np.zeros(2)
    moves = np.zeros(2)
    while moves.min() < 2e6:
        GreedyConstruction()(plan, rng)
        for k, operator in enumerate((BatchInsert(), BatchSwap())):
            left = ops.evaluations_left(plan)
            started = search_clock()
            operator(plan, rng)
            seconds[k] += search_clock() - started
            moves[k] += left - ops.evaluations_left(plan)
    return list(seconds / moves)


def pricing() -> None:
    small, large = (
        pms.SchedulingProblem(instance) for instance in (pms.load_instance("paper_100"), pms.generate(1000, 1))
    )
    schedule = pms.best_known("paper_100").schedule
    # The three are timed in turn, so that a slow spell of the machine falls on all of them.
    rounds = [
        (plain_evaluation(small.instance, schedule), seconds_per_move(small, k), seconds_per_move(large, k))
        for k in range(ROUNDS)
    ]
    rows = {
        move: {
            "plain Python, µs": statistics.median(1e6 * plain for plain, _, _ in rounds),
            "n = 100, ns": statistics.median(1e9 * at_100[k] for _, at_100, _ in rounds),
            "times faster": statistics.median(plain / at_100[k] for plain, at_100, _ in rounds),
            "n = 1,000 over n = 100": statistics.median(at_1000[k] / at_100[k] for _, at_100, at_1000 in rounds),
        }
        for k, move in enumerate(("insert", "swap"))
    }
    show("Pricing a move", pd.DataFrame(rows).T.rename_axis("move"))


def simulation() -> None:
    """Time 10,000 replications of 100 jobs, and find the memory that they take for 100 jobs and for 1,000."""
    schedule = pms.best_known("paper_100").schedule
    for noise in (0, 0.1):
        seconds = timeit.repeat(lambda: pms.simulate(schedule, 8, noise=noise, replications=10_000), number=1)  # noqa: B023
        print(f"10,000 replications of 100 jobs, with noise {noise}: {statistics.median(seconds):.3f} s")
    for n in (100, 1000):
        schedule = pms.Rule("edd")(pms.generate(n, 1))
        tracemalloc.start()
        pms.simulate(schedule, 8, replications=10_000)
        print(f"Peak memory at {n} jobs: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    pricing()
    simulation()
