"""This checkout's speed over that of another, such as an earlier release. The two take turns."""

import tempfile
from pathlib import Path

import click
import pandas as pd
from common import HERE, run_in, show

SPEEDS = """
import json, numba, pm_scheduling as pms
from pm_scheduling import operators as ops
from pymoo.optimize import minimize

def rate(problem, algorithm):  # the best of several, since a run is short and the machine noisy
    results = [minimize(problem, algorithm, ("n_eval", 5 * 10**6), seed=1) for _ in range(3)]
    return max(result.evaluations / result.exec_time for result in results)

@numba.njit
def swap_descent(plan, rng):
    while not ops.should_stop(plan):
        best_price, best_pair = 0.0, (0, 0)
        for job in range(1, ops.n_jobs(plan) + 1):
            for other in range(1, job):
                price = ops.price_swap(plan, job, other, True, best_price)
                if price < best_price:
                    best_price, best_pair = price, (job, other)
        if best_price == 0:
            return
        ops.apply_swap(plan, best_pair[0], best_pair[1], True)

algorithms = {name: getattr(pms, name)() for name in ("MSA", "MST", "ILS", "ALNS")}
algorithms["Anneal"] = pms.HybridAnnealing([ops.Anneal()])
algorithms["RuinAndRecreate"] = pms.HybridAnnealing([ops.RuinAndRecreate()])
algorithms["a user's swap descent"] = pms.MSA([[swap_descent]])
rates = {}
for instance in ("paper_100", "long_060"):
    problem = pms.SchedulingProblem(pms.load_instance(instance))
    for name, algorithm in algorithms.items():
        rates[f"{name}, {instance}"] = rate(problem, algorithm)
print(json.dumps(rates))
"""
FIRST_RUNS = ["paper_050", "long_060"]
COMPILE = """
import sys, time, pm_scheduling as pms
from pymoo.optimize import minimize

started = time.perf_counter()
minimize(pms.SchedulingProblem(pms.load_instance(sys.argv[1])), pms.HybridAnnealing(), ("n_gen", 2))
print(time.perf_counter() - started)
"""


def first_run(checkout: Path, instance: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return run_in(checkout, COMPILE, instance, NUMBA_CACHE_DIR=cache)


@click.command(help=__doc__)
@click.argument("other", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rounds", default=5)
@click.option("--compile", "compiling", is_flag=True, help="Time the default solver's first compilation instead.")
def main(other: Path, rounds: int, compiling: bool) -> None:
    if compiling:
        seconds = [[first_run(HERE, name), first_run(other, name)] for name in FIRST_RUNS * rounds]
        table = pd.DataFrame(seconds, FIRST_RUNS * rounds, ["here", "there"]).assign(ratio=lambda t: t.here / t.there)
        show("Seconds of the first solve, from an empty cache", table.groupby(level=0).median())
        return
    ratios = pd.DataFrame([pd.Series(run_in(HERE, SPEEDS)) / pd.Series(run_in(other, SPEEDS)) for _ in range(rounds)])
    show("Evaluations a second, here over there", ratios.agg(["median", "min", "max"]).T)


if __name__ == "__main__":
    main()
