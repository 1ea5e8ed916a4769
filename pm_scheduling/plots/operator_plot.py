"""What each operator gains, and what it costs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, colour, font_size, legend_for, name_rows, verbatim
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.study.analysis.results import Results


def operator_shares(study: Results, algorithm: str, *, ax: Axes | None = None) -> Axes:
    """Draw each operator's share of an algorithm's gain in the objective and of its time, averaged over the runs.

    The shares of time are of the whole run. What no operator took, such as the algorithm's own code, is "the rest".

    It draws on `ax`, or on new axes, and returns them.
    """
    rows = study.operators
    rows = rows[rows["algorithm"] == algorithm]
    if rows.empty:
        raise InputError(f"the study has no operator statistics for {algorithm!r}")
    shares = _shares(rows, study.runs[study.runs["algorithm"] == algorithm])
    ax = axes_or_new(ax, height=1.3 + 0.45 * len(shares))
    places = np.arange(len(shares))
    bars = [
        ax.barh(places + 0.38 * k - 0.19, shares[c], 0.38, color=colour(k), hatch="///" * k, edgecolor="white")
        for k, c in enumerate(shares)
    ]
    for group in bars:
        ax.bar_label(group, fmt="%.1f", padding=2, fontsize=font_size(ax))
    name_rows(ax, places, list(shares.index))
    ax.margins(x=0.12)
    ax.invert_yaxis()
    ax.set_xlabel("share, %", **verbatim())
    legend_for(ax, dict(zip(["gain", "time"], bars, strict=True)))
    return ax


def _shares(rows: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the mean percentages of gain and of time for each operator, and then for the rest."""
    of_run = ["instance", "seed"]
    sums = rows.groupby(of_run)[["gain", "seconds"]].sum()
    totals = sums.assign(seconds=np.fmax(sums["seconds"], runs.set_index(of_run)["seconds"].reindex(sums.index)))
    own = rows.set_index(of_run)
    percentages = (100 * own[["gain", "seconds"]] / totals.loc[own.index].to_numpy()).fillna(0)
    shares = percentages.groupby(own["operator"].to_numpy(), sort=False).sum() / len(totals)
    shares.loc["the rest"] = [0.0, max(100 - shares["seconds"].sum(), 0.0)]
    return shares
