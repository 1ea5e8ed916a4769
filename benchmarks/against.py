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
searches = pms.MSA([[pms.operators.BatchInsert(), pms.operators.BatchSwap()]]), pms.MSA(), pms.MST()
for name, algorithm in zip(("moves", "MSA", "MST"), searches):
    result = minimize(problem, algorithm, ("n_eval", 10**7), seed=1)
    rates[name] = result.evaluations / result.exec_time
    if name == "moves":
        del rates[name]
        for operator, row in result.operators.iloc[1:].iterrows():
            rates[operator] = row.moves / row.seconds
x = np.random.default_rng(0).permutation(problem.n_var)
rates["decode"] = 100 / min(timeit.repeat(lambda: problem.decode(x), number=100, repeat=3))
print(json.dumps(rates))
"""
COMPILE = """
import time, pm_scheduling as pms
from pymoo.optimize import minimize

started = time.perf_counter()
minimize(pms.SchedulingProblem(pms.load_instance("paper_050")), pms.HybridAnnealing(), ("n_gen", 2))
print(time.perf_counter() - started)
"""


@click.command(help=__doc__)
@click.argument("other", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rounds", default=5)
@click.option("--compile", "compiling", is_flag=True, help="Time the default solver's first compilation instead.")
def main(other: Path, rounds: int, compiling: bool) -> None:
    if compiling:
        for name, checkout in {"here": HERE, "there": other}.items():
            with tempfile.TemporaryDirectory() as cache:
                print(f"First compilation {name}: {run_in(checkout, COMPILE, NUMBA_CACHE_DIR=cache):.1f} s")
        return
    ratios = pd.DataFrame([pd.Series(run_in(HERE, SPEEDS)) / pd.Series(run_in(other, SPEEDS)) for _ in range(rounds)])
    show("Speed here over there, at 100 jobs", ratios.agg(["median", "min", "max"]).T)


if __name__ == "__main__":
    main()
