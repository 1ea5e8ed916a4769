"""This checkout's speed over that of another, such as an earlier release. The two take turns."""

import itertools
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import pandas as pd
from common import HERE, run_in, show

SPEEDS = """
import json, sys, numba, pm_scheduling as pms
from pm_scheduling import operators as ops
from pymoo.optimize import minimize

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
for line in sys.stdin:
    name, instance = json.loads(line)
    problem = pms.SchedulingProblem(pms.load_instance(instance))
    result = minimize(problem, algorithms[name], ("n_eval", 2 * 10**6), seed=1)
    print(result.evaluations / result.exec_time, flush=True)
"""
TIMED = ["MSA", "MST", "ILS", "ALNS", "Anneal", "RuinAndRecreate", "a user's swap descent"]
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


def timer_in(checkout: Path) -> subprocess.Popen:
    """Start a process that times one short run on request. Short turns let a slow spell fall on both checkouts."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, "-c", SPEEDS], cwd=checkout, text=True, **pipes)


def rate(timer: subprocess.Popen, name: str, instance: str) -> float:
    print(json.dumps([name, instance]), file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


@click.command(help=__doc__)
@click.argument("other", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rounds", default=15)
@click.option("--compile", "compiling", is_flag=True, help="Time the default solver's first compilation instead.")
def main(other: Path, rounds: int, compiling: bool) -> None:
    if compiling:
        seconds = [[first_run(HERE, name), first_run(other, name)] for name in FIRST_RUNS * rounds]
        table = pd.DataFrame(seconds, FIRST_RUNS * rounds, ["here", "there"]).assign(ratio=lambda t: t.here / t.there)
        show("Seconds of the first solve, from an empty cache", table.groupby(level=0).median())
        return
    ratios = {}
    with timer_in(HERE) as here, timer_in(other) as there:
        for instance, name in itertools.product(["paper_100", "long_060"], TIMED):
            turns = (rate(here, name, instance) / rate(there, name, instance) for _ in range(rounds))
            ratios[f"{name}, {instance}"] = list(turns)
    quartiles = pd.DataFrame(ratios).describe().loc[["50%", "25%", "75%"]]
    show("Evaluations a second, here over there: the median and the quartiles", quartiles.T.rename_axis("run"))


if __name__ == "__main__":
    main()
