"""pm-scheduling generate"""

import sys
from typing import Any

import click

import pm_scheduling as pms
from pm_scheduling.cli.options import (
    RULES,
    check_outputs,
    maintenance_from,
    maintenance_options,
    objective_from,
    objective_option,
    rule_options,
)

_RANGE: dict[str, Any] = {"nargs": 2, "metavar": "LOW HIGH", "show_default": True}


@click.command()
@click.argument("n", type=click.IntRange(min=0))
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="K", show_default=True)
@click.option("--output", metavar="FILE", help="A .json file. [standard output]")
@click.option("--name", help="The instance's name.")
@click.option("--processing", type=float, default=(20, 30), help="Processing times.", **_RANGE)
@click.option("--setup", type=float, default=(0, 5), help="Setup times.", **_RANGE)
@click.option("--weight", type=int, default=(1, 1), help="Weights.", **_RANGE)
@click.option("--tardiness-factor", "-T", type=float, default=0.1, show_default=True, help="Higher is tighter.")
@click.option("--due-range", "-R", type=float, default=0.5, show_default=True, help="Spread of the due dates.")
@click.option("--family", metavar="NAME", help="Start from loose, long, rush, packing, plant or wtsds. [paper]")
@click.option("--release-range", type=float, default=0.0, help="Release dates up to this share of the total work.")
@click.option("--unrelated", is_flag=True, help="Draw the processing times and setups anew for each machine.")
@objective_option
@rule_options
@maintenance_options
def generate(n: int, output: str | None, **options: Any) -> None:
    """Draw a random instance of N jobs, as the paper does."""
    from pm_scheduling.io.files.json_files import document_lines
    from pm_scheduling.problems.model.documents import document_of

    check_outputs([(output, (".json",))], [])
    drawing = (
        "seed",
        "name",
        "processing",
        "setup",
        "weight",
        "tardiness_factor",
        "due_range",
        "release_range",
        "unrelated",
        *RULES,
    )
    source = click.get_current_context().get_parameter_source
    given = {key: options[key] for key in drawing if key == "seed" or source(key) != click.core.ParameterSource.DEFAULT}
    stated = {"maintenance": maintenance_from(options), "objective": objective_from(options["objective"])}
    given |= {key: value for key, value in stated.items() if value is not None}
    instance = pms.generate_family(options["family"], n, **given) if options["family"] else pms.generate(n, **given)
    if output is None:
        sys.stdout.writelines(document_lines(document_of(instance), ascii_only=True))
    else:
        pms.write_instance(instance, output)
        click.echo(f"Wrote {output}", err=True)
