"""Solution quality on a folder of instances, against a reference.csv with the columns instance and value.

    python benchmarks/quality.py FOLDER [REFERENCE] --algorithm hybrid --per-job 0.2 --seeds 5

Without a folder it takes the shipped instances and their best known values. Each run has one core and each
answer is evaluated again. With --stop, a run ends on reaching a reference whose status is optimal or
best_known; the value is a stopping rule and nothing in the search sees it.
"""

import re
from pathlib import Path

import click
import pandas as pd
from common import read_references, show
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination import get_termination

import pm_scheduling as pms
from pm_scheduling.cli.options import HEURISTICS, heuristic
from pm_scheduling.io.instances import read_instances


def instances_in(folder: Path, names: list[str]) -> list[pms.Instance]:
    """An instance is in the file of its own name, or is NAME_k in the file NAME."""
    stems = {*names, *(name.rpartition("_")[0] for name in names)}
    found = {i.name: i for path in sorted(folder.iterdir()) if path.stem in stems for i in read_instances(path)}
    if missing := [name for name in names if name not in found]:
        raise click.ClickException(f"{folder} lacks {', '.join(missing[:5])}")
    return [found[name] for name in names]


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path), required=False)
@click.argument("reference", type=click.Path(exists=True, dir_okay=False, path_type=Path), required=False)
@click.option("--algorithm", "names", type=click.Choice(HEURISTICS), multiple=True, default=["hybrid"])
@click.option("--time", "seconds", type=float, help="Seconds for each run.")
@click.option("--per-job", type=float, default=0.2, help="Otherwise, seconds for each job.")
@click.option("--seeds", type=int, default=1)
@click.option("--match", default="", help="Only instances whose names match this regular expression.")
@click.option("--stop", is_flag=True, help="Stop a run at its reference value.")
@click.option("--workers", type=int, default=2)
@click.option("--store", type=click.Path(), help="Keep the runs here, to resume or analyse.")
@click.option("--save", type=click.Path(file_okay=False, exists=True, path_type=Path), help="For better schedules.")
def main(
    folder: Path | None,
    reference: Path | None,
    names: tuple[str, ...],
    seconds: float | None,
    per_job: float,
    seeds: int,
    match: str,
    stop: bool,
    workers: int,
    store: str | None,
    save: Path | None,
) -> None:
    if folder is None:
        references = {
            name: (pms.best_known(name).objective, pms.best_known(name).status) for name in pms.instance_names()
        }
    else:
        references = read_references(reference or folder / "reference.csv")
    values = {name: value for name, (value, _) in references.items() if re.search(match, name)}
    instances = list(map(pms.load_instance, values)) if folder is None else instances_in(folder, list(values))

    def budget(instance: pms.Instance) -> Termination:
        limit = get_termination("time", seconds or per_job * instance.n_jobs)
        value, status = references[instance.name]
        stops = stop and status in ("optimal", "best_known")
        return TerminateIfAny(limit, get_termination("fmin", value)) if stops else limit

    algorithms = {name: heuristic(name) for name in names}
    study = pms.compare(algorithms, instances, seeds, budget, n_jobs=workers, store=store)
    for run in study.runs.sort_values("objective").drop_duplicates("instance").itertuples():
        if run.objective < values[run.instance] - 1e-4:  # gaps are to the best value known, these runs included
            print(f"{run.instance}: {run.objective:.4f} beats the reference, {values[run.instance]:.4f}")
            values[run.instance] = run.objective
            if save:
                bound = pms.best_known(run.instance).bound if folder is None else 0.0
                best = pms.Solution(study.schedule(run.algorithm, run.instance), bound)
                pms.write_schedule(
                    best.schedule, save / f"{run.instance}.json", {"status": best.status, "bound": bound}
                )
    summary = study.summary(values)
    show("Each instance", summary, 3)
    totals = {}
    for name, rows in summary.reset_index().groupby("algorithm", sort=False):
        zero = rows["instance"].map(values) == 0
        totals[name] = {
            "instances": len(rows),
            "best at or below reference": int((rows["best_gap"] <= 0).sum()),
            "mean within 0.1%": int((rows["mean_gap"] <= 0.1).sum()),
            "mean gap, non-zero references": rows["mean_gap"][~zero].mean(),
            "zeros found": f"{(rows['best'][zero] == 0).sum()} of {zero.sum()}",
            "mean seconds": rows["seconds"].mean(),
        }
    show("In all", pd.DataFrame(totals.values(), index=pd.Index(totals, name="algorithm")), 3)
    raise SystemExit(1 if len(study.failures) else 0)


if __name__ == "__main__":
    main()
