"""How fast each algorithm closes the gap."""

import numpy as np
from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, colour, gap_axis, legend_above, line
from pm_scheduling.study.analysis.results import Reference, Results
from pm_scheduling.study.analysis.traces import gap_curves


def convergence(study: Results, reference: Reference = None, *, x: str = "seconds", ax: Axes | None = None) -> Axes:
    """The median gap over all runs against "seconds" or "evaluations", with a band between the quartiles."""
    curves = gap_curves(study, reference, x)
    ax = axes_or_new(ax)
    lines = {}
    for k, (name, curve) in enumerate(curves.groupby("algorithm", sort=False)):
        (lines[name],) = ax.plot(curve[x], curve["median"], **line(k, len(curve)), drawstyle="steps-post")
        ax.fill_between(curve[x], curve["lower"], curve["upper"], color=colour(k), alpha=0.12, step="post", lw=0)
    ax.set(xscale="log", xlabel=x)
    gap_axis(ax, np.concatenate([curves["lower"], curves["upper"]]))
    legend_above(ax, lines)
    return ax
