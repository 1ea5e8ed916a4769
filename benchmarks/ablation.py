"""The default solver without each of its parts, and MST over its parameters, on fresh instances."""

import click
from common import FAMILIES, show

import pm_scheduling as pms
from pm_scheduling import operators as ops
from pm_scheduling.algorithms.defaults import DEFAULTS


def without(part: object) -> pms.HybridAnnealing:
    algorithm = pms.HybridAnnealing()
    algorithm.operators.remove(part)
    return algorithm


def with_resplit() -> pms.HybridAnnealing:
    """Return the default solver with a `Resplit` of every child, which it does without where periods are long."""
    algorithm = pms.HybridAnnealing()
    algorithm.operators.insert(0, lambda plan, rng: ops.Resplit()(plan, rng))
    return algorithm


PARTS = (ops.Resplit, ops.Anneal, ops.RuinAndRecreate, ops.BeamSearch)  # the others serve special cases
HYBRID = {
    "full": pms.HybridAnnealing(),
    **{f"no {type(part).__name__}": without(part) for part in DEFAULTS if type(part) in PARTS},
    "no variation": pms.HybridAnnealing(variation=0),
    "Resplit always": with_resplit(),
}
MST = {
    "default": pms.MST(),
    **{f"tenure {v}": pms.MST(tenure=v) for v in (2, 20)},
    **{f"patience {v}": pms.MST(patience=v) for v in (10, 1000)},
    **{f"penalty {v}": pms.MST(penalty=v) for v in (0, 10)},
}


@click.command(help=__doc__)
@click.argument("algorithm", type=click.Choice(["hybrid", "mst"]))
@click.option("--time", "seconds", default=4.0)
@click.option("--instances", "count", default=4, help="Of each family.")
@click.option("--jobs", default=40)
@click.option("--seeds", default=1)
@click.option("--workers", default=2)
@click.option("--family", "families", multiple=True, default=FAMILIES)
def main(
    algorithm: str, seconds: float, count: int, jobs: int, seeds: int, workers: int, families: tuple[str, ...]
) -> None:
    instances = [pms.generate_family(family, jobs, 100 + k) for family in families for k in range(count)]
    variants = HYBRID if algorithm == "hybrid" else MST
    study = pms.compare(variants, instances, seeds, ("time", seconds), n_jobs=workers)
    show("Mean gap to the best run, %", study.summary(by="family")["mean_gap"].unstack(0).loc[list(variants)], 1)
    show("Against the first", study.wilcoxon(next(iter(variants))))


if __name__ == "__main__":
    main()
