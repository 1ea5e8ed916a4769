"""What each operator gains, and what it costs."""

import numpy as np
from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, colour, legend, verbatim
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.study.analysis.results import Results


def operator_shares(study: Results, algorithm: str, *, ax: Axes | None = None) -> Axes:
    """Each operator's share of an algorithm's gain in the objective and of its time, averaged over the runs."""
    rows = study.operators
    rows = rows[rows["algorithm"] == algorithm]
    if rows.empty:
        raise InputError(f"the study has no operator statistics for {algorithm!r}")
    totals = rows.groupby(["instance", "seed"])[["gain", "seconds"]].transform("sum")
    shares = (100 * rows[["gain", "seconds"]] / totals).groupby(rows["operator"], sort=False).mean().fillna(0)
    ax = axes_or_new(ax, height=1.3 + 0.45 * len(shares))
    places = np.arange(len(shares))
    bars = [
        ax.barh(places + 0.38 * k - 0.19, shares[c], 0.38, color=colour(k), hatch="///" * k, edgecolor="white")
        for k, c in enumerate(shares)
    ]
    for group in bars:
        ax.bar_label(group, fmt="%.1f", padding=2, fontsize="small")
    ax.set_yticks(places, list(shares.index), **verbatim())
    ax.invert_yaxis()
    ax.set_xlabel("share, %", **verbatim())
    legend(ax, bars, [f"{study._minimised} gained", "time"], ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return ax
