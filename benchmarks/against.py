"""This checkout's speed over that of another, such as an earlier release. The two take turns."""

import tempfile
from pathlib import Path

import click
import pandas as pd
from common import HERE, run_in, show

SPEEDS = """
import json, timeit, numpy as np, pm_scheduling as pms
from pymoo.optimize import minimize

problem, rates = pms.SchedulingProblem(pms.load_instance("paper_100")), {}
def rate(problem, algorithm, budget):  # the best of several, since a run is short and the machine noisy
    results = [minimize(problem, algorithm, ("n_eval", budget), seed=1) for _ in range(3)]
    return max(result.evaluations / result.exec_time for result in results)
for name in ("MSA", "MST", "ILS", "ALNS", "HybridAnnealing"):
    rates[name] = rate(problem, getattr(pms, name)(), 5 * 10**6)
long = pms.SchedulingProblem(pms.load_instance("long_100"))
for operator in (pms.operators.Anneal(), pms.operators.RuinAndRecreate()):
    rates[type(operator).__name__] = rate(long, pms.HybridAnnealing([operator]), 10**7)
x = np.random.default_rng(0).permutation(problem.n_var)
rates["decode"] = 100 / min(timeit.repeat(lambda: problem.decode(x), number=100, repeat=3))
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
    show("Speed here over there, at 100 jobs", ratios.agg(["median", "min", "max"]).T)


if __name__ == "__main__":
    main()
