"""What one added rule costs, on the shipped instances of 50 to 60 jobs.

Each rule is chosen so that the best known schedule keeps its value. The budget and the releases rule out other
schedules. The two functions restate the model, or nearly.
"""

from collections.abc import Iterator

import click
import numpy as np
import pandas as pd
from common import show
from pymoo.optimize import minimize

import pm_scheduling as pms

NAMES = ("long_060", "packing_050", "paper_050", "plant_050", "rush_050")


def tardiness(job, completion):
    return job.weight * max(completion - job.due, 0.0)


def slight_learning(job, position, age):
    return job.processing * (1 - 1e-9 * position)


def cases() -> Iterator[tuple[str, str, pms.Schedule]]:
    """Yield the instance's name, the rule, and the best known schedule under that rule."""
    for name in NAMES:
        best = pms.best_known(name).schedule
        instance = best.instance
        starts = best.to_frame().sort_values("job")["start"].to_numpy()
        rng = np.random.default_rng(0)
        release = starts * rng.uniform(0, 0.8, len(starts)) * (rng.random(len(starts)) < 0.5)
        counted = [pms.Maintenance(kind.name, kind.duration, kind.period, cost=1) for kind in instance.maintenance]
        rules = {
            "none": {},
            "budget": {"maintenance": counted, "maintenance_budget": len(best.batches) - 1},
            "release": {"release": release},
            "cost": {"objective": tardiness},
            "duration": {"duration": slight_learning},
        }
        for rule, changes in rules.items():
            yield name, rule, pms.Schedule(instance.replace(**changes), best.batches)


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.option("--seeds", default=2)
@click.option("--workers", default=2)
def gaps(seeds: int, workers: int) -> None:
    """The default solver's gap to the best known schedule after 10 s."""
    best = {f"{name} {rule}": schedule for name, rule, schedule in cases()}
    instances = {key: schedule.instance for key, schedule in best.items()}
    study = pms.compare({"default": pms.HybridAnnealing()}, instances, seeds, ("time", 10), n_jobs=workers)
    table = pd.DataFrame()
    for key, values in study.runs.groupby("instance", sort=False)["objective"]:
        name, rule = key.split()
        table.loc[name, rule] = 100 * (values.mean() / best[key].objective - 1)
    table.loc["mean"] = table.mean()
    show("Mean gap, %", table.rename_axis("instance"), 1)


@main.command()
def slowdowns() -> None:
    """MSA's time for an evaluation, over that without the rule."""
    table = pd.DataFrame()
    for name, rule, best in cases():
        problem = pms.SchedulingProblem(best.instance)
        # MSA alone may not meet the budget, so it gets one schedule that does.
        runs = [minimize(problem, pms.MSA(initial=best), ("time", 0.3), seed=0) for _ in range(3)]
        table.loc[name, rule] = min(run.exec_time / run.evaluations for run in runs)
    table = table.div(table["none"], axis=0)
    table.loc["mean"] = table.mean()
    show("Slowdown", table.rename_axis("instance"), 1)


if __name__ == "__main__":
    main()
