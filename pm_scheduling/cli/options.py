"""Options that several commands share."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pm_scheduling as pms

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm

Decorator = Callable[[Any], Any]
DEFAULT = "hybrid"
_HEURISTICS = {
    DEFAULT: "HybridAnnealing",
    "default": "HybridAnnealing",
    "msa": "MSA",
    "mst": "MST",
    "ils": "ILS",
    "alns": "ALNS",
}
HEURISTICS = tuple(_HEURISTICS)
_WEIBULL = ("beta", "lam", "delta", "theta", "ppm_duration", "ipm_duration", "ppm_cost", "ipm_cost")


class Positive(click.ParamType):
    name = "number"

    def convert(self, value: Any, parameter: Any, context: Any) -> float:
        number = click.FLOAT.convert(value, parameter, context)
        if not 0 < number < math.inf:
            self.fail(f"{value} is not a positive number", parameter, context)
        return number


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


maintenance_options = _together(
    click.option(
        "--maintenance",
        multiple=True,
        metavar="NAME:DURATION:PERIOD[:COST]",
        help="A maintenance type. Repeat it for more; 'none' means no maintenance.",
    ),
    click.option(
        "--beta",
        type=float,
        help="Weibull shape. Any of these options gives PPM and IPM, with the paper's values for the rest. [3]",
    ),
    click.option("--lambda", "--lam", "lam", type=float, help="Weibull scale. [1e-6]"),
    click.option("--delta", type=float, help="Least reliability. [0.78]"),
    click.option("--theta", type=float, help="Share of the machine's age that IPM removes. [0.4]"),
    click.option("--ppm-duration", type=float, help="[5]"),
    click.option("--ipm-duration", type=float, help="[2]"),
    click.option("--ppm-cost", type=float),
    click.option("--ipm-cost", type=float),
)
objective_option = click.option(
    "--objective",
    metavar="TERM[=WEIGHT],...",
    help="tardiness, makespan, completion_time, maintenance_cost, late_jobs, max_tardiness or setup_time, or a sum "
    "like tardiness=1,makespan=0.5.",
)
RULES = ("flexible", "maintenance_budget", "machines")
rule_options = _together(
    click.option(
        "--flexible/--fixed", default=None, help="Maintain as soon as a batch is done, or by the clock. [fixed]"
    ),
    click.option("--maintenance-budget", type=float, metavar="COST", help="The most that all maintenance may cost."),
    click.option("--machines", type=int, metavar="M", help="The number of parallel machines. [1]"),
)
instance_options = _together(
    click.option(
        "--setups", metavar="FILE", help="Setups for a table of jobs: a labelled matrix, or from, to, time rows."
    ),
    click.option("--index", type=click.IntRange(min=1), metavar="K", help="Which instance of a file of many, from 1."),
    click.option("--encoding", metavar="NAME", help="Of text files that are not Unicode, such as gbk or cp1252."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where a table leaves it open."),
    click.option(
        "--columns",
        multiple=True,
        metavar="ROLE=COLUMN,...",
        help="Which column is job, processing, due, weight, release, family or machine: by heading, or by number from "
        "1. For distinct machines, list several as processing=A,B, or columns of 0 and 1 as allowed=A,B.",
    ),
    click.option(
        "--setup-columns",
        multiple=True,
        metavar="ROLE=COLUMN,...",
        help="The same for from, to and time in a list of setups.",
    ),
    click.option("--separator", metavar="NAME", help="Between columns: comma, semicolon, tab, space or a character."),
    click.option("--ignore", multiple=True, metavar="NAME", help="A column or sheet to leave out. Repeat it for more."),
    click.option("--start", metavar="DATE", help="When time 0 is, such as 2026-01-05T06:00. Needed to read dates."),
    click.option("--unit", metavar="NAME", help="Of time: seconds, minutes, hours, days or weeks."),
    click.option("--dayfirst/--monthfirst", default=None, help="Whether 03/04/2026 is in April or in March."),
    objective_option,
    rule_options,
    maintenance_options,
)
budget_options = _together(
    click.option(
        "--time", "seconds", type=Positive(), metavar="S", help="Seconds for each run. [0.2 for each job, up to 60]"
    ),
    click.option(
        "--evaluations", type=click.IntRange(min=1), metavar="N", help="Moves to price instead, for a repeatable run."
    ),
    click.option(
        "--seed", type=click.IntRange(min=0), default=0, metavar="K", show_default=True, help="The first seed."
    ),
    click.option(
        "--workers", type=click.IntRange(min=1), metavar="W", help="Processes for the runs. [one for each core]"
    ),
)


def budget_from(seconds: float | None, evaluations: int | None) -> tuple[str, float] | None:
    if seconds is not None and evaluations is not None:
        raise click.UsageError("give --time or --evaluations, not both")
    if evaluations:
        return "n_eval", evaluations
    return ("time", seconds) if seconds else None


def heuristic(name: str) -> "Algorithm":
    return getattr(pms, _HEURISTICS[name])()


def maintenance_from(options: dict[str, Any]) -> "list[pms.Maintenance] | None":
    """None if the options state nothing."""
    weibull = {name: options[name] for name in _WEIBULL if options[name] is not None}
    stated = options["maintenance"]
    if weibull and stated:
        raise click.UsageError("give --maintenance or the Weibull parameters, not both")
    if weibull:
        return list(pms.weibull_maintenance(**weibull))
    if [text.lower() for text in stated] == ["none"]:
        return []
    return [_maintenance_type(text) for text in stated] or None


def _maintenance_type(text: str) -> "pms.Maintenance":
    name, *fields = text.replace("：", ":").split(":")
    try:
        duration, period, *cost = map(float, fields)
        (price,) = cost or [None]  # type: ignore[list-item]
    except ValueError:
        raise pms.InputError(f"--maintenance takes NAME:DURATION:PERIOD, such as PPM:5:62.5, not {text!r}") from None
    return pms.Maintenance(name.strip(), duration, period, price)


def is_shipped(source: str) -> bool:
    return not Path(source).exists() and source in pms.instance_names()


def objective_from(text: str | None) -> dict[str, float] | None:
    """Return the weights by term that a text such as "tardiness=1,makespan=0.5" states."""
    if text is None:
        return None
    weights = {}
    for part in text.split(","):
        term, equals, weight = (word.strip() for word in part.partition("="))
        if term in weights:
            raise pms.InputError(f"--objective names {term} twice")
        try:
            weights[term] = float(weight) if equals else 1.0
        except ValueError:
            raise pms.InputError(f"--objective: the weight of {term} must be a number, not {weight!r}") from None
    return weights


def _columns_from(texts: tuple[str, ...]) -> dict[str, str]:
    columns = {}
    for part in (part for text in texts for part in re.split(r",(?=\s*\w+\s*=)", text)):
        role, equals, column = (word.strip() for word in part.partition("="))
        if not equals or role.lower() in columns:
            raise pms.InputError(f"--columns takes each role once, as in processing=Dauer,due=3, not {part!r}")
        columns[role.lower()] = column
    return columns


def reading_from(source: str, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The path of a file or of a shipped instance, and the arguments that say how to read it."""
    from pm_scheduling.library import instance_path

    reading = {name: options[name] for name in ("setups", "encoding", "decimal", "ignore", "start", "unit", "dayfirst")}
    reading |= {name: _columns_from(options[name]) for name in ("columns", "setup_columns")}
    reading |= {name: options[name] for name in ("separator", *RULES)}
    reading |= {"objective": objective_from(options["objective"])}
    return instance_path(source) if is_shipped(source) else source, reading | {"maintenance": maintenance_from(options)}


def instance_from(source: str, options: dict[str, Any]) -> "pms.Instance":
    path, reading = reading_from(source, options)
    return pms.read_instance(path, index=options["index"], **reading)


def instances_from(source: str, options: dict[str, Any]) -> "list[pms.Instance]":
    from pm_scheduling.io.instances import read_instances

    path, reading = reading_from(source, options)
    return [instance_from(source, options)] if options["index"] else read_instances(path, **reading)


def check_outputs(outputs: list[tuple[str | None, tuple[str, ...]]], inputs: list[str | None]) -> None:
    """Find an unwritable path before the search, and spare the inputs. Each output comes with its extensions."""
    from pm_scheduling.io.files.atomic import check_writable, suffix_of

    for path, suffixes in outputs:
        if path is not None:
            suffix_of(path, suffixes)
            check_writable(path)
            if Path(path).exists() and any(
                other and Path(other).exists() and Path(path).samefile(other) for other in inputs
            ):
                raise pms.InputError(f"cannot write {path}: it is one of the input files")
