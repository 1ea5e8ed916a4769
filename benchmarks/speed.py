"""Move pricing against plain Python, its growth with n, the kernels' share of MSA's time, and start-up."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit

import numpy as np
import pandas as pd
from common import show
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling.operators import BatchInsert, BatchSwap, GreedyConstruction
from pm_scheduling.operators.pricing.budget import moves_priced
from pm_scheduling.problems.jit import compiling
from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.problem import plan_for

ROUNDS = 9


def plain_evaluation(instance: pms.Instance, schedule: pms.Schedule) -> float:
    """Seconds to evaluate a schedule over Python lists, which is several times faster than over arrays."""
    processing, due, weight = ([0.0, *v.tolist()] for v in (instance.processing, instance.due, instance.weight))
    setup, types = instance.setup.tolist(), {kind.name: (kind.duration, kind.period) for kind in instance.maintenance}
    batches = [(*types.get(name, (0.0, instance.first_period)), jobs) for name, jobs in schedule.batches]

    def evaluate() -> float:
        end = total = 0.0
        for duration, period, jobs in batches:
            clock = start = end + duration
            end, last = start + period, 0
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
    plan, rng = plan_for(problem), np.random.default_rng(seed)
    seconds, moves = np.zeros(2), np.zeros(2)
    while moves.min() < 2e6:
        GreedyConstruction()(plan, rng)
        for k, operator in enumerate((BatchInsert(), BatchSwap())):
            workspace, priced, started = operator.workspace(plan), moves_priced(plan), search_clock()
            operator.advance(plan, workspace)
            seconds[k] += search_clock() - started
            moves[k] += moves_priced(plan) - priced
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


def kernel_share() -> None:
    """Timed round each call of compiled code. The timer's own cost counts against the kernels."""
    inside = [0.0]

    def timed(compiled):
        def call(*arguments):
            started = time.perf_counter()
            result = compiled(*arguments)
            inside[0] += time.perf_counter() - started
            return result

        return call

    minimize(pms.SchedulingProblem(pms.generate(9, 1)), pms.MSA(), ("n_gen", 1))
    modules = [module for name, module in sys.modules.items() if name.startswith("pm_scheduling.")]
    for kernel in {v for module in modules for v in vars(module).values() if isinstance(v, compiling._Kernel)}:
        kernel.compiled = kernel.compiled and timed(kernel.compiled)
    shares = {}
    for name in ("paper_020", "paper_050", "paper_100"):
        algorithm = pms.MSA().setup(pms.SchedulingProblem(pms.load_instance(name)), termination=("time", 3), seed=1)
        inside[0] = 0.0
        seconds = algorithm.run().exec_time
        shares[name] = 100 * inside[0] / seconds
    show("MSA's time in kernels", pd.Series(shares, name="%").rename_axis("instance").to_frame(), 1)


def start_up() -> None:
    rows = {}
    for algorithm in ("hybrid", "msa", "mst", "exact"):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-m", "pm_scheduling", "solve", "paper_050", "--algorithm", algorithm, "--time"]
            seconds = []
            for limit in (1.0 if algorithm == "exact" else 0.01, 0.01, 0.01, 0.01):
                started = time.perf_counter()
                environment = os.environ | {"NUMBA_CACHE_DIR": cache}
                pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
                with subprocess.Popen([*command, str(limit)], env=environment, **pipes) as process:
                    assert process.stdout.readline()
                    seconds.append(time.perf_counter() - started - limit)
                    process.stdout.read()
        rows[algorithm] = {"first run, s": seconds[0], "later runs, s": statistics.median(seconds[1:])}
    show("From the command to its first output, less the search", pd.DataFrame(rows).T.rename_axis("algorithm"), 1)


if __name__ == "__main__":
    for part in (pricing, kernel_share, start_up):
        if len(sys.argv) == 1 or part.__name__ in sys.argv:
            part()
