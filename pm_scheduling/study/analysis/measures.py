"""What a table or a plot can show about the runs of one algorithm on one instance. Each measure is one entry here."""

from typing import NamedTuple

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion

LOWER = "lower"
HIGHER = "higher"
AS_OBJECTIVE = "as the objective"  # which is maximised for the hypervolume


class Measure(NamedTuple):
    """A statistic of one column of `Study.gaps`."""

    label: str
    column: str
    statistic: str  # as pandas calls it, where lower values of the column are better
    better: str | None = None  # which values a table sets in bold
    over_instances: str = "mean"


MEASURES = {
    "runs": Measure("runs", "objective", "size", over_instances="sum"),
    "best": Measure("best", "objective", "min", AS_OBJECTIVE),
    "mean": Measure("mean", "objective", "mean", AS_OBJECTIVE),
    "std": Measure("std", "objective", "std"),
    "best_gap": Measure("best gap, %", "gap", "min", LOWER),
    "mean_gap": Measure("mean gap, %", "gap", "mean", LOWER),
    "seconds": Measure("seconds", "seconds", "mean"),
    "mean_rdi": Measure("mean RDI", "rdi", "mean", LOWER),
    "worst": Measure("worst", "objective", "max", AS_OBJECTIVE),
    "median": Measure("median", "objective", "median", AS_OBJECTIVE),
    "hits": Measure("hits", "hit", "sum", HIGHER, over_instances="sum"),
    "cpu_seconds": Measure("CPU seconds", "cpu_seconds", "mean"),
}
_SHORT_NAMES = {"rdi": "mean_rdi", "gap": "mean_gap"}
_OPPOSITES = {"min": "max", "max": "min"}


def known_measure(name: object, others: tuple[str, ...] = ()) -> str:
    """Return a measure's full name, or raise an error if it is neither a measure nor one of the others."""
    if isinstance(name, str):
        name = _SHORT_NAMES.get(name, name)
        if name in MEASURES or name in others:
            return name
    raise InputError(f"there is no measure {shown(name)}; {suggestion(name, [*MEASURES, *others])}")


def aggregations(is_maximised: bool) -> dict[str, tuple[str, str]]:
    """Return the column and the statistic of each measure, as pandas' `agg` takes them."""
    pairs = {}
    for name, measure in MEASURES.items():
        statistic = measure.statistic
        if is_maximised and measure.column == "objective":
            statistic = _OPPOSITES.get(statistic, statistic)
        pairs[name] = (measure.column, statistic)
    return pairs
