"""pm-scheduling compare"""

from typing import Any

import click

import pm_scheduling as pms
from pm_scheduling.cli.options import (
    HEURISTICS,
    budget_from,
    budget_options,
    check_outputs,
    heuristic,
    instance_options,
    instances_from,
)


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--algorithm",
    "names",
    type=click.Choice(HEURISTICS, case_sensitive=False),
    multiple=True,
    required=True,
    help="Repeat it for each algorithm.",
)
@click.option(
    "--store", metavar="DIR", help="Keeps each finished run; the same command then does only what is missing."
)
@click.option(
    "--seeds",
    "--runs",
    type=click.IntRange(min=1),
    default=10,
    metavar="R",
    show_default=True,
    help="Runs of each algorithm on each instance.",
)
@budget_options
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
@click.option(
    "--baseline", metavar="NAME", help="Measure gaps and tests against this algorithm. [the best value found]"
)
@click.option("--output", metavar="FILE", help="Save the summary as .csv, .md or .tex.")
@instance_options
def compare(
    files: tuple[str, ...], names: tuple[str, ...], baseline: str | None, output: str | None, **options: Any
) -> None:
    """Compare algorithms over instances and seeds.

    FILES are instances, or the names of shipped ones. Exits with 1 if a run failed.
    """
    from pm_scheduling.cli.terminal import aligned
    from pm_scheduling.io.files.atomic import write_somewhere

    if baseline is not None and baseline not in names:
        raise click.UsageError(f"--baseline {baseline} is not one of the algorithms")
    budget = budget_from(options["seconds"], options["evaluations"])
    check_outputs([(output, (".csv", ".md", ".tex"))], [*files, options["setups"]])
    study = pms.compare(
        {name: heuristic(name) for name in names},
        [instance for file in files for instance in instances_from(file, options)],
        seeds=range(options["seed"], options["seed"] + options["seeds"]),
        termination=budget,
        n_jobs=options["workers"] or -1,
        store=options["store"],
        scheduler=options["scheduler"],
    )
    if len(study.runs):
        tables = [study.summary(baseline)]
        if study.runs["algorithm"].nunique() > 1:
            tests = study.wilcoxon(baseline)
            for column in ("p_value", "p_holm"):
                tests[column] = ["" if p != p else f"{p:.3g}" for p in tests[column]]
            tables.append(tests)
        flat = (table.reset_index() for table in tables)
        click.echo("\n\n".join(aligned(list(t.columns), list(t.itertuples(index=False))) for t in flat))
        if output is not None:
            write_somewhere(lambda path: pms.write_table(tables[0], path), output)
    if len(study.failures):
        raise SystemExit(1)
