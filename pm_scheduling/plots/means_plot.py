"""The plot of means, with 95% intervals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, colour, legend_for, line, verbatim
from pm_scheduling.study.analysis.results import By, Reference, Results

_LABELS = {"rdi": "RDI", "gap": "gap, %"}
_SPREAD = 0.5  # of the algorithms at one level, so that their intervals do not hide each other


def means(
    study: Results, reference: Reference = None, *, by: By = None, measure: str = "mean_rdi", ax: Axes | None = None
) -> Axes:
    """`study.means`: each algorithm's mean RDI or other measure at each level of `by`, with 95% intervals."""
    table, names = study.means(reference, by=by, measure=measure), list(study.runs["algorithm"].unique())
    has_levels = table.index.nlevels > 1
    levels = list((table.index.droplevel(-1) if has_levels else table.index).unique())
    ax, lines = axes_or_new(ax), {}
    for k, name in enumerate(names):
        own = table.xs(name, level=-1) if has_levels else table.loc[[name]]
        places = np.array([levels.index(level) for level in own.index], float)
        places += _SPREAD * has_levels * ((k + 0.5) / len(names) - 0.5)
        (lines[name],) = ax.plot(places, own["mean"].to_numpy(), **line(k), zorder=3)
        reach = (own["upper"] - own["mean"]).to_numpy()
        ax.errorbar(places, own["mean"].to_numpy(), reach, fmt="none", color=colour(k), capsize=3, linewidth=1)
    texts = [", ".join(map(str, level)) if isinstance(level, tuple) else str(level) for level in levels]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, texts)) > 50 else {}
    ax.set_xticks(range(len(levels)), texts, **verbatim(), **slant)
    ax.set_xlim(-0.5, len(levels) - 0.5)
    ax.set_xlabel(", ".join(table.index.names[:-1]), **verbatim())
    what = _LABELS.get(measure.removeprefix("mean_"), study._minimised if measure in ("best", "mean") else measure)
    ax.set_ylabel(f"mean {what}, with 95% interval", **verbatim())
    ax.grid(axis="y", color="0.92")
    if has_levels:
        legend_for(ax, lines)
    return ax
