"""pm-scheduling report"""

import click

import pm_scheduling as pms


@click.command()
@click.argument("store")
@click.option("--output", default="report.html", metavar="FILE", show_default=True)
@click.option("--baseline", metavar="NAME", help="Measure gaps against this algorithm. [the best value found]")
@click.option("--everything", is_flag=True, help="All that the store holds, and not only its latest study.")
def report(store: str, output: str, baseline: str | None, everything: bool) -> None:
    """Write a study's tables, tests and plots as one web page.

    STORE is the folder that `compare --store` filled.
    """
    pms.load_study(store, everything=everything).report(output, baseline)
    click.echo(f"Wrote {output}", err=True)
