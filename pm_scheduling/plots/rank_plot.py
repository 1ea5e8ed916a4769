"""The critical-difference diagram of Demšar (2006)."""

import math

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pm_scheduling.plots.style import axes_or_new, font_size, is_narrow, name_rows
from pm_scheduling.study.analysis.results import Results

_BAR = 0.35  # the height of a bar, in rows
_MARGIN = 0.02  # before rank 1, for each algorithm


def critical_difference(study: Results, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
    """Mean ranks, best on the left. A bar joins algorithms that Nemenyi's test cannot tell apart.

    alpha: the level of significance.

    It draws on `ax`, or on new axes, and returns them.
    """
    table = study.friedman(alpha)
    ranks = table["mean_rank"].tolist()
    test = table.iloc[0]
    groups = _groups(ranks, test["critical_difference"] if test["p_value"] < alpha else math.inf)
    first_row = 0.7 + _BAR * len(groups)
    rows = [first_row + k for k in range(len(ranks))]
    ax = axes_or_new(ax, height=1.2 + 0.3 * (first_row + len(ranks)))
    for g, (first, last) in enumerate(groups):
        ax.plot([ranks[first], ranks[last]], [0.4 + _BAR * g] * 2, color="#D55E00", lw=3, zorder=3)
    left = 1 - _MARGIN * len(ranks)
    for rank, row in zip(ranks, rows, strict=True):
        ax.plot([rank, rank, left], [0, row, row], color="black", lw=0.7)
    ax.xaxis.tick_top()
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    name_rows(ax, rows, [f"{name} ({rank:.2f})" for name, rank in table["mean_rank"].items()])
    ax.set(xlim=(left, len(ranks) + 1 - left), ylim=(rows[-1] + 0.5, 0))
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    finding = f"Friedman p = {test['p_value']:.2g}, critical difference {test['critical_difference']:.2f}"
    if math.isnan(test["p_value"]):
        finding = test["verdict"]
    if is_narrow(ax):
        ax.set_title(f"Mean rank\n{finding}", fontsize=font_size(ax), loc="right")
    else:
        ax.set_title(f"Mean rank: {finding}", fontsize="medium")
    return ax


def _groups(ranks: list[float], reach: float) -> list[tuple[int, int]]:
    """Return the first and the last of each longest run of algorithms whose ranks lie within reach."""
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = first + sum(later - rank <= reach for later in ranks[first + 1 :])
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups
