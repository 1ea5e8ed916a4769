"""pm-scheduling check"""

from typing import Any

import click

import pm_scheduling as pms
from pm_scheduling.cli.options import instance_from, instance_options

_OF_SIMULATIONS = ("replications", "noise", "failure_beta", "failure_lambda", "ages", "seed")


@click.command()
@click.argument("file")
@click.argument("schedule_file", metavar="SCHEDULE")
@click.option("--simulate", "repair", type=float, metavar="REPAIR", help="Let machines fail, with this repair time.")
@click.option("--replications", type=int, default=10_000, show_default=True, help="Of the simulation.")
@click.option("--noise", type=float, default=0.0, help="The coefficient of variation of each job's time. [0]")
@click.option("--failure-beta", type=float, help="The Weibull shape of the failures alone. [--beta, or 3]")
@click.option("--failure-lambda", type=float, help="Their Weibull scale. [--lambda, or 1e-6]")
@click.option(
    "--age", "ages", multiple=True, type=(str, float), metavar="TYPE AGE", help="The age after a maintenance."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="K", show_default=True)
@instance_options
def check(file: str, schedule_file: str, repair: float | None, **options: Any) -> None:
    """Check a saved schedule against its instance.

    SCHEDULE is JSON, CSV or .xlsx. Exits with 1, naming the rule, if it is infeasible.
    """
    from pm_scheduling.cli.terminal import schedule_summary, simulation_summary

    source = click.get_current_context().get_parameter_source
    if repair is None and any(source(name) != click.core.ParameterSource.DEFAULT for name in _OF_SIMULATIONS):
        raise click.UsageError("the options of a simulation need --simulate, with the repair time")
    instance = instance_from(file, options)
    try:
        schedule = pms.read_schedule(instance, schedule_file, encoding=options["encoding"])
    except pms.InfeasibleError as error:
        click.echo(f"Infeasible: {error}")
        raise SystemExit(1) from None
    lines = ["The schedule is feasible.", *schedule_summary(schedule)]
    if repair is not None:
        lines += simulation_summary(pms.simulate(schedule, repair, **_simulation_from(options)))
    click.echo("\n".join(lines))


def _simulation_from(options: dict[str, Any]) -> dict[str, Any]:
    arguments = {name: options[name] for name in ("replications", "noise", "seed")}
    arguments["ages"] = dict(options["ages"])
    for name, own in (("beta", "failure_beta"), ("lam", "failure_lambda")):
        for option in (name, own):
            if options[option] is not None:
                arguments[name] = options[option]
    return arguments
