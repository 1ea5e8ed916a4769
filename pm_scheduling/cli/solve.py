"""pm-scheduling solve"""

import sys
from typing import TYPE_CHECKING, Any

import click

import pm_scheduling as pms
from pm_scheduling.cli.options import (
    DEFAULT,
    HEURISTICS,
    Positive,
    budget_from,
    budget_options,
    check_outputs,
    instance_from,
    instance_options,
)

if TYPE_CHECKING:
    from pm_scheduling.cli.solving import Answer

_MILPS = ("m1", "m2")
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


@click.command()
@click.argument("file")
@click.option(
    "--algorithm",
    type=click.Choice([*HEURISTICS, "exact", *_MILPS], case_sensitive=False),
    default=DEFAULT,
    show_default=True,
)
@budget_options
@click.option(
    "--runs", type=click.IntRange(min=1), default=1, metavar="R", help="Run this many seeds, and keep the best."
)
@click.option("--initial", metavar="FILE", help="Start from this schedule.")
@click.option("--memory", type=Positive(), metavar="GB", help="Memory cap of the exact solver. [4]")
@click.option("--json", "as_json", is_flag=True, help="Print one schedule document instead of a table.")
@click.option("--output", metavar="FILE", help="Save the schedule as .json, .csv or .xlsx.")
@click.option("--gantt", metavar="FILE", help="Save a Gantt chart as .png, .svg or .pdf.")
@click.option("--export", metavar="FILE", help="Write model m1 or m2 as .lp or .mps instead of solving it.")
@instance_options
def solve(file: str, algorithm: str, output: str | None, gantt: str | None, export: str | None, **options: Any) -> None:
    """Find a schedule.

    FILE is an instance (JSON, Cicirello's or OR-Library's format), a table of jobs (CSV or .xlsx), or the
    name of a shipped instance such as paper_050. Ctrl-C prints and saves the best schedule so far.
    """
    from pm_scheduling.io.schedules import SUFFIXES

    budget = budget_from(options["seconds"], options["evaluations"])
    if algorithm not in HEURISTICS and (options["evaluations"] or options["runs"] > 1):
        raise click.UsageError(f"--evaluations and --runs are for the heuristics; give {algorithm} a --time")
    if options["memory"] and algorithm != "exact":
        raise click.UsageError("--memory goes with --algorithm exact")
    if export is not None and (algorithm not in _MILPS or output or gantt or options["as_json"]):
        raise click.UsageError("--export goes with --algorithm m1 or m2, and writes no schedule")
    check_outputs([(output, SUFFIXES), (gantt, _PICTURES), (export, (".lp", ".mps"))], [file, options["setups"]])
    instance = instance_from(file, options)
    if export is not None:
        pms.export_milp(instance, export, algorithm)
        click.echo(f"Wrote {export}", err=True)
        return

    from pm_scheduling.cli import solving

    initial = options["initial"] and pms.read_schedule(instance, options["initial"], encoding=options["encoding"])
    if algorithm in HEURISTICS:
        seeds = range(options["seed"], options["seed"] + options["runs"])
        answers = solving.search(instance, algorithm, budget, seeds, options["workers"], initial)
    else:
        answers = [solving.prove(instance, algorithm, options["seconds"], options["seed"], options["memory"], initial)]
    best = min(answers, key=lambda answer: answer.schedule.objective)
    # Saved even if the reader of a pipe has gone, and printed even if the disk is full.
    try:
        _print(best, answers, options["as_json"])
    finally:
        _save(best, output, gantt)
    if any(answer.stopped == "interrupt" for answer in answers):
        raise KeyboardInterrupt


def _print(best: "Answer", answers: "list[Answer]", as_json: bool) -> None:
    """Print the best answer, as a table or as JSON."""
    from pm_scheduling.cli.terminal import figure, printable, schedule_summary, schedule_table
    from pm_scheduling.io.files.json_files import document_lines

    schedule = best.schedule
    details = best.details
    status = f"Status: {details['status']}"
    if details["status"] != "optimal" and details["bound"] is not None:
        gap = pms.Solution(schedule, details["bound"]).gap
        status += f", lower bound {figure(details['bound'])}, gap {gap:.2f}% (stopped by: {best.stopped})"
    effort = f", {details['evaluations']:,} evaluations" if details["evaluations"] else ""
    lines = [*schedule_summary(schedule), status]
    lines.append(f"Found by: {details['algorithm']}, seed {details['seed']}, {details['seconds']:.2f} s{effort}")
    if len(answers) > 1:
        values = [answer.schedule.objective for answer in answers]
        spread = f"best {figure(min(values))}, mean {figure(sum(values) / len(values))}, worst {figure(max(values))}"
        lines.append(f"Over {len(values)} runs: {spread}")
    if as_json:
        sys.stdout.writelines(document_lines(schedule.to_dict() | details, ascii_only=True))
        click.echo("\n".join(lines), err=True)
    else:
        click.echo("\n".join([schedule_table(schedule), "", printable(schedule.to_notation()), "", *lines]))


def _save(best: "Answer", output: str | None, gantt: str | None) -> None:
    from pm_scheduling.io.files.atomic import write_somewhere

    try:
        if output is not None:
            write_somewhere(lambda path: pms.write_schedule(best.schedule, path, best.details), output)
            click.echo(f"Wrote {output}", err=True)
    finally:
        if gantt is not None:
            write_somewhere(lambda path: _draw(best.schedule, path), gantt)
            click.echo(f"Wrote {gantt}", err=True)


def _draw(schedule: "pms.Schedule", path: Any) -> None:
    """Save the schedule's Gantt chart, whole or not at all."""
    import warnings

    import matplotlib

    from pm_scheduling.io.files.atomic import replacing, suffix_of

    matplotlib.use("agg")
    figure: Any = pms.plots.gantt(schedule).figure
    with replacing(path) as draft, warnings.catch_warnings(record=True) as raised:
        figure.savefig(draft, format=suffix_of(path, _PICTURES)[1:], dpi=130)
    if any("missing from" in str(warning.message) for warning in raised):
        click.echo("Note: no installed font can draw some names; for Chinese, install Noto Sans CJK", err=True)
