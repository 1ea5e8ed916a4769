"""The makespan on unrelated machines with setups, on the instances of Vallada and Ruiz (2011), or on fresh ones."""

import csv
import re
from pathlib import Path

import click
import numpy as np

import pm_scheduling as pms


def fresh_instance(n: int, machines: int, longest_setup: int, seed: int) -> pms.Instance:
    """Draw an instance by their scheme: times from 1 to 99, and no setup before a machine's first job."""
    rng = np.random.default_rng([n, machines, longest_setup, seed])
    setups = rng.integers(1, longest_setup + 1, (machines, n, n))
    listed = [pms.Machine(f"M{k}", setup=np.pad(matrix, (1, 0))) for k, matrix in enumerate(setups)]
    name = f"fresh_{n}_{machines}_S_1-{longest_setup}_{seed}"
    return pms.Instance(rng.integers(1, 100, (n, machines)), objective="makespan", machines=listed, name=name)


@click.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("reference", type=click.File())
@click.option("--match", default="", help="A pattern for the names of the instances.")
@click.option("--time", "seconds", default=10.0, show_default=True)
@click.option("--seeds", default=1, show_default=True)
def main(folder: Path, reference, match: str, seconds: float, seeds: int) -> None:
    """Solve the files in FOLDER, and compare with a CSV whose first columns are a file's name and its best value."""
    values = {name: float(value) for name, value, *_ in list(csv.reader(reference))[1:] if re.search(match, name)}
    instances = {name: pms.read_instance(folder / f"{name}.txt") for name in values}
    study = pms.compare(
        {"default": pms.HybridAnnealing()}, instances, termination=("time", seconds), seeds=seeds, n_jobs=2
    )
    runs = study.runs
    runs["n_jobs"] = runs["instance"].map(lambda name: instances[name].n_jobs)
    runs["gap"] = 100 * (runs["objective"] / runs["instance"].map(values) - 1)
    runs["reached"] = runs["gap"] <= 0
    print(runs.groupby("instance", sort=False)[["objective", "gap"]].mean().round(2).to_string())
    print(runs.groupby("n_jobs").agg(runs=("gap", "size"), reached=("reached", "sum"), mean_gap=("gap", "mean")))


if __name__ == "__main__":
    main()
