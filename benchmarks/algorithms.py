"""ILS, ALNS, two GAs and DE against the paper's algorithms, and ALNS against the `alns` package."""

import click
import numpy as np
import pandas as pd
from common import FAMILIES, show
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.optimize import minimize

import pm_scheduling as pms
from pm_scheduling import operators as ops


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.option("--time", "seconds", default=2.0)
@click.option("--seeds", default=5)
@click.option("--instances", "count", default=1, help="Of each family.")
@click.option("--only", multiple=True)
@click.option("--workers", default=2)
def field(seconds: float, seeds: int, count: int, only: tuple[str, ...], workers: int) -> None:
    def ga(crossover) -> GA:
        return GA(pop_size=40, sampling=ops.GreedySampling(), crossover=crossover, mutation=InversionMutation(prob=0.2))

    algorithms = {"ALNS": pms.ALNS(), "ILS": pms.ILS(), "MSA": pms.MSA(), "MST": pms.MST()}
    algorithms |= {
        "GA, batches": ga(ops.BatchCrossover()),
        "GA, order": ga(OrderCrossover()),
        "DE, keys": DE(pop_size=40),
    }
    instances = [pms.generate_family(family, 50, 9000 + k) for family in FAMILIES for k in range(count)]
    chosen = {name: algorithm for name, algorithm in algorithms.items() if name in only or not only}
    study = pms.compare(chosen, instances, seeds, ("time", seconds), n_jobs=workers)
    show("Mean objective", study.table(measures="mean"), 0)


@main.command()
@click.option("--time", "seconds", default=2.0)
@click.option("--seeds", default=3)
@click.option("--instances", "count", default=30)
def weights(seconds: float, seeds: int, count: int) -> None:
    """Weights from 1 to 100,000: spread evenly over the orders of magnitude, or 1 for all but a fifth of the jobs."""
    instances = {}
    for k in range(count):
        rng = np.random.default_rng(k)
        n = (20, 40, 60)[k % 3]
        family = ("long", "loose", "packing", "plant", "paper")[k % 5]
        weight = np.round(10 ** rng.uniform(0, 5, n)) if k % 2 else np.where(rng.random(n) < 0.2, 100_000, 1)
        instances[f"{family}_{n}_{k}"] = pms.generate_family(family, n, 9100 + k).replace(weight=weight)
    algorithms = {"default": pms.HybridAnnealing(), "ILS": pms.ILS(), "ALNS": pms.ALNS()}
    means = (
        pms.compare(algorithms, instances, seeds, ("time", seconds), n_jobs=2)
        .table(measures="mean")
        .droplevel(1, axis=1)
    )
    rival = means[["ILS", "ALNS"]].min(axis=1)
    means["behind, %"] = (100 * (means["default"] - rival) / rival.where(rival > 0, means["default"])).fillna(0)
    show("Mean objective", means.sort_values("behind, %"))


@main.command()
@click.option("--time", "seconds", default=2.0)
def package(seconds: float) -> None:
    """Needs the extra `benchmarks`."""
    from plain_alns import run_package

    rows = {}
    for family in FAMILIES:
        problem = pms.SchedulingProblem(pms.generate_family(family, 50, 9000))
        start = problem.to_plan(np.arange(problem.n_var))
        ops.GreedyConstruction()(start, np.random.default_rng(1))
        start = problem.to_schedule(start)
        ours = minimize(problem, pms.ALNS(initial=start, resplit_every=0), ("time", seconds), seed=1)
        rate = ours.operators.query("role == 'repair'")["calls"].sum() / ours.exec_time
        schedule, their_rate = run_package(start, seconds, seed=1)
        rows[family] = [rate, their_rate, rate / their_rate, ours.F[0], schedule.objective]
    columns = ["ours, iterations/s", "package, iterations/s", "ratio", "ours", "package"]
    show("Against the alns package", pd.DataFrame(rows, columns).T.rename_axis("family"), 0)


if __name__ == "__main__":
    main()
