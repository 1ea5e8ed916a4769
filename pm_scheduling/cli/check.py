"""pm-scheduling check"""

from typing import Any

import click

import pm_scheduling as pms
from pm_scheduling.cli.options import instance_from, instance_options


@click.command()
@click.argument("file")
@click.argument("schedule_file", metavar="SCHEDULE")
@instance_options
def check(file: str, schedule_file: str, **options: Any) -> None:
    """Check a saved schedule against its instance.

    SCHEDULE is JSON, CSV or .xlsx. Exits with 1, naming the rule, if it is infeasible.
    """
    from pm_scheduling.cli.terminal import schedule_summary

    instance = instance_from(file, options)
    try:
        schedule = pms.read_schedule(instance, schedule_file, encoding=options["encoding"])
    except pms.InfeasibleError as error:
        click.echo(f"Infeasible: {error}")
        raise SystemExit(1) from None
    click.echo("\n".join(["The schedule is feasible.", *schedule_summary(schedule)]))
