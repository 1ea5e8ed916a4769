"""The default solver without each of its parts, and MST over its parameters, on generated instances."""

import click
from common import LONG_FAMILY, show

import pm_scheduling as pms
from pm_scheduling.operators import Anneal, GreedyConstruction, Resplit

FAMILIES = {
    "paper": (60, {}),
    "loose": (50, {"delta": 0.5}),
    "long": (40, LONG_FAMILY),
    "no maintenance": (60, {**LONG_FAMILY, "tardiness_factor": 0.5, "maintenance": []}),
    "large": (1000, LONG_FAMILY),
}
HYBRID = {
    "full": pms.HybridAnnealing(),
    "no Resplit": pms.HybridAnnealing([Anneal()]),
    "no overflow": pms.HybridAnnealing([Resplit(), Anneal(overflow=False)]),
    "no thrift": pms.HybridAnnealing([Resplit(), Anneal(thrift=0)]),
    "no variation": pms.HybridAnnealing(variation=0),
    "no windows": pms.HybridAnnealing([Resplit(), Anneal(window=10_000)]),
    "paper's construction": pms.HybridAnnealing(construction=GreedyConstruction()),
}
MST = {
    "default": pms.MST(),
    **{f"tenure {v}": pms.MST(tenure=v) for v in (2, 20)},
    **{f"patience {v}": pms.MST(patience=v) for v in (10, 1000)},
    **{f"penalty {v}": pms.MST(penalty=v) for v in (0, 10)},
}


@click.command(help=__doc__)
@click.argument("algorithm", type=click.Choice(["hybrid", "mst"]))
@click.option("--time", "seconds", default=1.0, help="Seconds for each run; the large family gets four times that.")
@click.option("--instances", "count", default=6, help="Of each family.")
@click.option("--workers", default=2)
@click.option("--family", "only", type=click.Choice(list(FAMILIES)))
def main(algorithm: str, seconds: float, count: int, workers: int, only: str | None) -> None:
    instances = {}
    for family, (n, options) in FAMILIES.items():
        drawing = {k: v for k, v in options.items() if "maintenance" not in options or k not in ("lam", "theta")}
        if only in (None, family) and (algorithm == "hybrid" or family != "large"):
            instances |= {f"{family} {k}": pms.generate(n, 100 + k, **drawing) for k in range(count)}

    def budget(instance: pms.Instance) -> tuple[str, float]:
        return "time", seconds * (4 if instance.n_jobs > 100 else 1)

    study = pms.compare(HYBRID if algorithm == "hybrid" else MST, instances, 1, budget, n_jobs=workers)
    gaps = study.gaps()
    gaps["family"] = gaps["instance"].str.rpartition(" ")[0]
    show("Mean gap to the best run, %", gaps.pivot_table("gap", "algorithm", "family", sort=False))
    show("Against the first", study.wilcoxon(gaps["algorithm"][0]))


if __name__ == "__main__":
    main()
