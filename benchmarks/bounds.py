"""The exact method's bounds where a period holds many jobs, and without maintenance."""

from pathlib import Path

import click
import pandas as pd
from common import read_references, show
from joblib import Parallel, delayed
from quality import instances_in

import pm_scheduling as pms


@click.group(help=__doc__)
def main() -> None:
    pms.solve_exact(pms.generate_family("long", 22, 0), time_limit=1)  # compile before any worker starts


def bound(name: str, limit: float, save: Path | None) -> dict[str, object]:
    if name in pms.instance_names():
        known = pms.best_known(name)
        found = pms.solve_exact(known.schedule.instance, time_limit=limit)
    else:
        family, n, seed = name.split(":")
        known = found = pms.solve_exact(pms.generate_family(family, int(n), int(seed)), time_limit=limit)
    best = pms.Solution(min(known.schedule, found.schedule, key=lambda schedule: schedule.objective), found.bound)
    if save:
        pms.write_schedule(best.schedule, save / f"{name}.json", {"status": best.status, "bound": best.bound})
    return {
        "instance": name,
        "best known": best.objective,
        "bound": best.bound,
        "gap": best.gap,
        "seconds": found.seconds,
    }


@main.command()
@click.argument("names", nargs=-1, required=True)
@click.option("--limit", default=120.0)
@click.option("--workers", default=2)
@click.option("--save", type=click.Path(file_okay=False, exists=True, path_type=Path), help="Write each result here.")
def periods(names: tuple[str, ...], limit: float, workers: int, save: Path | None) -> None:
    """NAMES are shipped instances, or FAMILY:JOBS:SEED. Each starts from scratch."""
    show("Bounds", pd.DataFrame(Parallel(workers, batch_size=1)(delayed(bound)(name, limit, save) for name in names)))


@main.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--match", default="wt40")
@click.option("--limit", default=10.0)
@click.option("--workers", default=2)
def public(folder: Path, match: str, limit: float, workers: int) -> None:
    """The instances of a folder with a reference.csv whose value is not 0."""
    values = {
        name: value for name, (value, _) in read_references(folder / "reference.csv").items() if match in name and value
    }
    found = Parallel(workers, batch_size=1)(
        delayed(pms.lower_bound)(i, time_limit=limit) for i in instances_in(folder, list(values))
    )
    gaps = 100 - 100 * pd.Series(found, list(values)) / pd.Series(values)
    assert gaps.min() > -1e-5, f"the bound of {gaps.idxmin()} is above its reference"
    print(f"{len(gaps)} instances: mean gap {gaps.mean():.2f}%, worst {gaps.max():.1f}% on {gaps.idxmax()}")


if __name__ == "__main__":
    main()
