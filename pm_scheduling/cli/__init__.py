"""The command line. Commands import the library inside their bodies, so that `--help` is quick."""

import io
import sys
import warnings
from typing import Any

import click
from pymoo.config import Config

import pm_scheduling
from pm_scheduling.cli.check import check
from pm_scheduling.cli.compare import compare
from pm_scheduling.cli.generate import generate
from pm_scheduling.cli.report import report
from pm_scheduling.cli.solve import solve
from pm_scheduling.problems.checks.errors import InputError

INTERRUPTED = 130


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        """Run a command, with warnings as notes and with bad input as a plain message."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # a name that the console cannot show loses no result
        Config.warnings["not_compiled"] = False  # pymoo would print it into our results
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: click.echo(f"Note: {message}", err=True)
            try:
                return super().invoke(context)
            except InputError as error:
                click.echo(f"Error: {error}", err=True)
                context.exit(2)
            except KeyboardInterrupt:
                click.echo("Interrupted.", err=True)
                context.exit(INTERRUPTED)


@click.group(
    cls=_Commands,
    commands=[solve, check, generate, compare, report],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(pm_scheduling.__version__, prog_name="pm-scheduling")
def main() -> None:
    """Schedule jobs with periodic maintenance and setups, on one machine or several."""
