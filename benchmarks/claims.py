"""Two of the paper's claims about MSA, on fresh instances."""

import click
import pandas as pd
from common import show
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination import get_termination

import pm_scheduling as pms
from pm_scheduling import operators as ops


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("lengths", type=int, nargs=-1, required=True)
@click.option("--instances", "count", default=2, help="Of each size from 6 to 15 jobs.")
@click.option("--seeds", default=10)
@click.option("--per-job", default=0.2)
@click.option("--workers", default=2)
def candidates(lengths: tuple[int, ...], count: int, seeds: int, per_job: float, workers: int) -> None:
    """Table 1: the best run is within 0.25% of the optimum, and the mean within 2.65%. LENGTHS are values of r."""
    instances = [pms.generate(n, 7000 + 100 * k + n) for n in range(6, 16) for k in range(count)]
    optima = {instance.name: pms.solve_exact(instance).objective for instance in instances}

    def budget(instance: pms.Instance) -> Termination:
        return TerminateIfAny(
            get_termination("time", per_job * instance.n_jobs), get_termination("fmin", optima[instance.name])
        )

    algorithms = {f"r = {r}": pms.MSA(construction=ops.GreedyConstruction(r)) for r in lengths}
    gaps = pms.compare(algorithms, instances, seeds, budget, n_jobs=workers).summary(optima).groupby("algorithm")
    rows = {
        "best within 0.25%": gaps["best_gap"].agg(lambda g: (g <= 0.25).sum()),
        "worst best": gaps["best_gap"].max(),
    }
    rows |= {
        "mean within 2.65%": gaps["mean_gap"].agg(lambda g: (g <= 2.65).sum()),
        "worst mean": gaps["mean_gap"].max(),
    }
    show(f"Of {len(instances)} instances", pd.DataFrame(rows))


@main.command()
@click.option("--instances", "count", default=10, help="Of each size: 20, 50 and 80 jobs.")
@click.option("--seeds", default=3)
@click.option("--per-job", default=0.01)
@click.option("--workers", default=2)
def insertion(count: int, seeds: int, per_job: float, workers: int) -> None:
    """Whether BatchInsert helps MSA."""
    without = pms.MSA([[ops.BatchSwap(), ops.OrOpt()], [ops.InsertOrOpt(), ops.SwapOrOpt()]])
    instances = [pms.generate(n, 8000 + k) for n in (20, 50, 80) for k in range(count)]
    study = pms.compare(
        {"full": pms.MSA(), "without": without},
        instances,
        seeds,
        lambda i: ("time", per_job * i.n_jobs),
        n_jobs=workers,
    )
    show("Gap to the full MSA's mean", study.summary("full", by="n_jobs"))
    show("Signed ranks", study.wilcoxon("full"))


if __name__ == "__main__":
    main()
