"""The exact method on the shipped instances, M1 against M2, and all three against brute force."""

import math
import re
import sys
from pathlib import Path

import click
import pandas as pd
from common import show
from joblib import Parallel, delayed

import pm_scheduling as pms


@click.group(help=__doc__)
def main() -> None:
    pms.solve_exact(pms.load_instance("paper_015"))  # compile before any worker starts
    pms.solve_exact(pms.load_instance("paper_006"))


@main.command()
@click.option("--match", default="")
@click.option("--limit", default=600.0)
@click.option("--workers", default=2)
@click.option("--save", type=click.Path(file_okay=False, exists=True, path_type=Path), help="Write each result here.")
def proofs(match: str, limit: float, workers: int, save: Path | None) -> None:
    """Each shipped instance, from scratch."""
    names = [name for name in pms.instance_names() if re.search(match, name)]
    found = Parallel(workers, batch_size=1)(
        delayed(pms.solve_exact)(pms.load_instance(n), time_limit=limit) for n in names
    )
    columns = ("status", "objective", "bound", "gap", "seconds")
    show(
        "Exact",
        pd.DataFrame([[getattr(f, c) for c in columns] for f in found], pd.Index(names, name="instance"), columns),
        4,
    )
    for name, result in zip(names, found, strict=True) if save else ():
        pms.write_schedule(result.schedule, save / f"{name}.json", {"status": result.status, "bound": result.bound})


def timed_row(n: int, model: str, limit: float) -> tuple[pms.Solution, pms.Solution]:
    instance = pms.load_instance(f"paper_{n:03}")
    return pms.solve_milp(instance, model, time_limit=limit), pms.solve_exact(instance)


@main.command()
@click.option("--limit", default=120.0)
@click.option("--workers", default=2)
def models(limit: float, workers: int) -> None:
    """As the paper's Table 1. A model that is stopped counts as the limit."""
    cases = [(n, model) for n in range(10, 5, -1) for model in ("m1", "m2")]
    rows: dict[int, dict[str, object]] = {}
    results = Parallel(workers, batch_size=1)(delayed(timed_row)(*case, limit) for case in cases)
    for (n, model), (milp, exact) in zip(cases, results, strict=True):
        row = rows.setdefault(n, {"optimum": exact.objective})
        row |= {
            f"{model} s": min(milp.seconds, limit),
            f"{model} status": milp.status,
            f"{model} objective": milp.objective,
        }
        if model == "m2":
            row |= {"exact s": exact.seconds, "m2 / exact": round(min(milp.seconds, limit) / exact.seconds)}
    show("M1 against M2", pd.DataFrame(rows.values(), pd.Index(rows, name="n")).sort_index(), 3)


@main.command()
@click.option("--count", default=100)
def agreement(count: int) -> None:
    """Random instances of 3 to 5 jobs, with weights, 0 to 3 types and non-metric setups."""
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    from cases import random_instance
    from oracle import brute_force

    for seed in range(1000, 1000 + count):
        instance = random_instance(seed, 3 + seed % 3, n_types=seed % 4)
        optimum = brute_force(instance)
        for found in (pms.solve_milp(instance, "m1"), pms.solve_milp(instance, "m2"), pms.solve_exact(instance)):
            if found.status != "optimal" or not math.isclose(found.objective, optimum, abs_tol=1e-6):
                raise click.ClickException(f"seed {seed}: {found}, but brute force gives {optimum}")
    print(f"M1, M2, exact and brute force agree on all {count} instances.")


if __name__ == "__main__":
    main()
