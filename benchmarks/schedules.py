"""Check that every schedule in FOLDER/schedules evaluates to its stated value and to FOLDER/reference.csv."""

import math
from pathlib import Path

import click
from common import read_references

import pm_scheduling as pms


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    references = read_references(folder / "reference.csv")
    for name, (value, _) in references.items():
        instance = pms.read_instance(folder / f"{name}.json")
        schedule = pms.read_schedule(instance, folder / "schedules" / f"{name}.json")
        problem = pms.SchedulingProblem(instance)
        for found in (schedule.objective, problem.evaluate(problem.encode(schedule))[0]):
            if not math.isclose(found, value, abs_tol=1e-4):
                raise click.ClickException(f"{name} evaluates to {found}, not {value}")
    print(f"All {len(references)} schedules evaluate to their stated values, in plain Python and in the kernel.")


if __name__ == "__main__":
    main()
