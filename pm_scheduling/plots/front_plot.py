"""The fronts that each algorithm found on one instance."""

from typing import Any

from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, legend_for, line, make_room_for_leaders, verbatim
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.study.analysis.results import Results
from pm_scheduling.study.records import non_dominated

_LARGEST_MARKER = 8.0  # points
_MARKER_RANGE = 4.5


def fronts(
    study: Results, instance: str | Instance, *, terms: tuple[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """Each run's points, faintly, and a line along each algorithm's front over all its runs.

    `terms` are the two to draw, by default the first two.

    instance: its name in the study.

    It draws on `ax`, or on new axes, and returns them.
    """
    name = instance.name if isinstance(instance, Instance) else instance
    table = study.fronts
    if name not in (known := list(table["instance"].unique())):
        raise InputError(f"the study has no front on {shown(name)}; {suggestion(name, known)}")
    pair = list(terms or study.objectives[:2])
    if len(pair) != 2 or not set(pair) <= set(study.objectives):
        raise InputError(f"terms must be two of {study.objectives}, not {shown(terms)}")
    ax = axes_or_new(ax)
    lines = {}
    names = list(table["algorithm"].unique())
    for algorithm, own in table[table["instance"] == name].groupby("algorithm", sort=False):
        k = names.index(algorithm)
        points = own[pair].to_numpy(float)
        # Later markers are smaller, so that a shared point shows all who found it.
        look: dict[str, Any] = line(k) | {
            "markersize": _LARGEST_MARKER - _MARKER_RANGE * k / max(len(names) - 1, 1),
            "markerfacecolor": "none",
        }
        faint: dict[str, Any] = look | {"linestyle": "", "alpha": 0.3}
        ax.plot(*points.T, **faint)
        (lines[algorithm],) = ax.step(*points[non_dominated(points)].T, where="post", **look)
    ax.set_xlabel(pair[0].replace("_", " "), **verbatim())
    ax.set_ylabel(pair[1].replace("_", " "), **verbatim())
    largest = table[table["instance"] == name].groupby("algorithm")[pair].max()
    make_room_for_leaders(ax, largest[pair[0]], "x")
    make_room_for_leaders(ax, largest[pair[1]], "y")
    legend_for(ax, lines)
    return ax
