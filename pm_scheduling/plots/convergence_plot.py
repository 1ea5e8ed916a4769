"""How fast each algorithm closes the gap."""

import numpy as np
from matplotlib.axes import Axes

from pm_scheduling.plots.style import FEW_LINES, axes_or_new, colour, effort_axis, gap_axis, legend_for, line
from pm_scheduling.study.analysis.results import Reference, Results
from pm_scheduling.study.analysis.traces import gap_curves

_POINT = 1.2  # a curve that spans less than this factor is too short to see as a line


def convergence(study: Results, reference: Reference = None, *, x: str = "seconds", ax: Axes | None = None) -> Axes:
    """The median gap over all runs against "seconds" or "evaluations".

    Up to four algorithms get a band between the quartiles. Of more, the legend is in the order in which they end.

    reference: what gaps are measured from, as for `Study.summary`.

    It draws on `ax`, or on new axes, and returns them.
    """
    curves = gap_curves(study, reference, x)
    names = list(study.runs["algorithm"].unique())
    has_bands = curves["algorithm"].nunique() <= FEW_LINES
    ax = axes_or_new(ax) if has_bands else axes_or_new(ax, 8.5, 4.6)
    lines = {}
    ends = {}
    for name, curve in curves.groupby("algorithm", sort=False):
        k = names.index(name)
        ends[name] = np.nan_to_num(curve["median"].iloc[-1], nan=np.inf)
        is_point = curve[x].max() <= _POINT * curve[x].min()  # as of a rule, which has nothing until it ends
        look = (
            line(k) | {"linestyle": "", "markersize": 7, "markerfacecolor": colour(k)}
            if is_point
            else line(k, len(curve))
        )
        curve = curve.tail(1) if is_point else curve
        (lines[name],) = ax.plot(curve[x], curve["median"], **look, drawstyle="steps-post")
        if has_bands:
            ax.fill_between(curve[x], curve["lower"], curve["upper"], color=colour(k), alpha=0.12, step="post", lw=0)
    effort_axis(ax, x)
    ax.grid(axis="y", color="0.92")
    label = "median gap and quartiles, %" if has_bands else "median gap, %"
    gap_axis(ax, curves[["lower", "upper"] if has_bands else ["median"]].to_numpy().ravel(), label=label)
    legend_for(ax, lines if has_bands else dict(sorted(lines.items(), key=lambda item: -ends[item[0]])))
    return ax
