"""The performance profile of Dolan and Moré (2002)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from pm_scheduling.plots.style import axes_or_new, legend_for, line, verbatim
from pm_scheduling.study.analysis.results import Results
from pm_scheduling.study.analysis.traces import performance_ratios


def performance_profile(study: Results, *, measure: str = "objective", ax: Axes | None = None) -> Axes:
    """The share of instances on which each algorithm's mean is within a factor of the best algorithm's.

    `measure` is "objective", "seconds" or "evaluations". An instance with a failed run is never within any factor.
    """
    table = performance_ratios(study, measure)
    ax, lines = axes_or_new(ax), {}
    last = 1 + 1.05 * max(table.to_numpy()[np.isfinite(table.to_numpy())].max(initial=1) - 1, 0.01)
    for k, (name, ratios) in enumerate(table.items()):
        factors = np.unique([1, *ratios[np.isfinite(ratios)], last])
        shares = np.searchsorted(np.sort(ratios), factors, "right") / len(ratios)
        (lines[name],) = ax.step(factors, shares, where="post", **line(k, len(factors)))
    if last > 4:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    what = study._minimised if measure == "objective" else measure
    is_maximised = measure == "objective" and study._sign < 0
    ax.set_xlabel(
        f"the best algorithm's {what} over its own" if is_maximised else f"{what} over the best algorithm's",
        **verbatim(),
    )
    ax.set(ylabel="share of instances", ylim=(-0.02, 1.02))
    legend_for(ax, lines)
    return ax
