"""Generated instances of 1,000 and 5,000 jobs. Each run is a process of its own that reads a JSON file."""

import itertools
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import pandas as pd
from common import HERE, run_in, show

import pm_scheduling as pms

RUN = """
import json, sys
import pm_scheduling as pms
from pymoo.optimize import minimize

problem = pms.SchedulingProblem(pms.read_instance(sys.argv[1]))
result = minimize(problem, getattr(pms, sys.argv[2])(), ("time", float(sys.argv[3])), seed=0)
searched = result.trace_rows[1:] or [(float("nan"),)]  # the first row is the due-date order
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
megabytes = int(peak.split()[1]) * 1024 // 10**6
print(json.dumps([round(result.schedule.objective), searched[0][0], result.exec_time, megabytes]))
"""


@click.command(help=__doc__)
@click.option("--time", "seconds", default=60.0)
@click.option("--family", "families", multiple=True, default=["paper", "long"])
@click.option("--workers", default=2)
@click.option("--algorithm", "algorithms", multiple=True, default=["HybridAnnealing"])
@click.option("--against", type=click.Path(exists=True, file_okay=False, path_type=Path), help="Another checkout.")
def main(
    seconds: float, families: tuple[str, ...], workers: int, algorithms: tuple[str, ...], against: Path | None
) -> None:
    checkouts = {"here": HERE} | ({"there": against} if against else {})

    def run(path: Path, algorithm: str, where: str) -> list[object]:
        return [path.stem, algorithm, where, *run_in(checkouts[where], RUN, path, algorithm, seconds)]

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(workers) as pool:
        paths = []
        for family in families:
            for n in (1000, 5000):
                paths.append(Path(folder, f"{family}_{n}.json"))
                pms.write_instance(pms.generate_family(family, n, 1), paths[-1])
        runs = [pool.submit(run, *case) for case in itertools.product(paths, algorithms, checkouts)]
        columns = ["instance", "algorithm", "checkout", "objective", "first improvement, s", "seconds", "peak MB"]
        show("Large instances", pd.DataFrame([future.result() for future in runs], columns=columns))


if __name__ == "__main__":
    main()
