"""The default solver beside another program, on Cicirello's instances. Both stop at the reference value.

FOLDER has the instances and reference.csv. PROGRAM is called as `PROGRAM SECONDS SEED TARGET`. It reads n, the
processing times, due dates, weights and (n + 1)² setups, and prints its best value and its seconds.
"""

import itertools
import subprocess
from pathlib import Path

import click
import pandas as pd
from common import read_references, show
from joblib import Parallel, delayed
from pymoo.optimize import minimize

import pm_scheduling as pms


def both(path: Path, value: float, program: str, seconds: float, seed: int) -> list[dict]:
    instance = pms.read_instance(path)
    ours = minimize(pms.SchedulingProblem(instance), pms.HybridAnnealing(target=value), ("time", seconds), seed=seed)
    numbers = [instance.n_jobs, *instance.processing, *instance.due, *instance.weight, *instance.setup.ravel()]
    command = [program, str(seconds), str(seed), str(int(value))]
    theirs = subprocess.check_output(command, input=" ".join(str(int(x)) for x in numbers), text=True).split()
    runs = {"ours": (ours.schedule.objective, ours.exec_time), "theirs": map(float, theirs[:2])}
    return [
        {"who": who, "seed": seed, "value": value, "found": found, "seconds": took}
        for who, (found, took) in runs.items()
    ]


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("program")
@click.option("--time", "seconds", default=12.0)
@click.option("--seeds", default=2)
def main(folder: Path, program: str, seconds: float, seeds: int) -> None:
    files = {path.stem: path for path in folder.iterdir()}
    cases = [(files[name], value) for name, (value, _) in read_references(folder / "reference.csv").items()]
    both(*cases[0], program, 0.1, 0)  # compile before any worker starts
    tasks = (delayed(both)(*case, program, seconds, seed) for case in cases for seed in range(1, seeds + 1))
    table = pd.DataFrame(itertools.chain(*Parallel(2, batch_size=1)(tasks)))
    table = table.assign(optimal=table["found"] <= table["value"], gap=100 * (table["found"] / table["value"] - 1))
    table = table.assign(
        zeros_missed=(table["value"] == 0) & ~table["optimal"], gap=table["gap"].where(table["value"] > 0)
    )
    totals = table.groupby(["who", "seed"]).agg(
        {"optimal": "sum", "zeros_missed": "sum", "gap": "mean", "seconds": "sum"}
    )
    show(f"Of {len(cases)} instances", totals, 3)


if __name__ == "__main__":
    main()
