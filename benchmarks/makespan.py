"""Makespan, from a CSV file with the columns instance, period, duration, value and processing."""

import csv
from pathlib import Path

import click
import pandas as pd
from common import show
from joblib import Parallel, delayed
from pymoo.optimize import minimize

import pm_scheduling as pms


def solve(row: dict[str, str], exact: bool, seconds: float, stop: bool) -> dict[str, object]:
    types = [pms.Maintenance("M", float(row["duration"]), float(row["period"]))]
    instance = pms.Instance(list(map(float, row["processing"].split())), maintenance=types, objective="makespan")
    value = float(row["value"])
    if exact:
        found = pms.solve_exact(instance, time_limit=seconds)
        schedule = found.schedule
        proved = found.status == "optimal"
        seconds = found.seconds
        assert found.bound <= value + 1e-6, f"{row['instance']}: the bound {found.bound} is above the reference"
    else:
        result = minimize(
            pms.SchedulingProblem(instance), pms.HybridAnnealing(target=value * stop), ("time", seconds), seed=0
        )
        schedule = result.schedule
        proved = False
        seconds = result.exec_time
    return {"instance": row["instance"], "excess": schedule.makespan - value, "proved": proved, "seconds": seconds}


@click.command(help=__doc__)
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--exact", is_flag=True)
@click.option("--time", "seconds", default=1.0)
@click.option("--stop", is_flag=True, help="Stop a run at its reference value. Nothing in the search sees it.")
@click.option("--workers", default=2)
def main(file: Path, exact: bool, seconds: float, stop: bool, workers: int) -> None:
    rows = list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))
    solve(rows[-1], exact, 0.1, stop)  # compile before any worker starts
    table = pd.DataFrame(Parallel(workers, batch_size=1)(delayed(solve)(row, exact, seconds, stop) for row in rows))
    show("Misses", table[(table["excess"] > 1e-6) | (table["proved"] != exact)])
    reached = (table["excess"] <= 1e-6).sum()
    proved = table["proved"].sum()
    print(f"Of {len(table)}: {reached} reached and {proved} proved, in {table['seconds'].mean():.2f} s on average.")


if __name__ == "__main__":
    main()
