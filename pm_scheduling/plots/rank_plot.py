"""The critical-difference diagram of Demšar (2006)."""

import math

from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, verbatim
from pm_scheduling.study.analysis.results import Results


def critical_difference(study: Results, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
    """Mean ranks, best on the left. A bar joins algorithms that Nemenyi's test cannot tell apart."""
    table = study.friedman(alpha)
    ranks, test, k = table["mean_rank"].tolist(), table.iloc[0], len(table)
    reach = test["critical_difference"] if test["p_value"] < alpha else math.inf
    ends = [max(j for j in range(k) if ranks[j] - rank <= reach or j == i) for i, rank in enumerate(ranks)]
    groups = [(i, end) for i, end in enumerate(ends) if end > i and (i == 0 or end > ends[i - 1])]
    top, rows = 0.6 + 0.35 * len(groups), (k + 1) // 2
    ax = axes_or_new(ax, 7, 1.2 + 0.3 * (top + rows))
    for g, (first, last) in enumerate(groups):
        ax.plot([ranks[first] - 0.03, ranks[last] + 0.03], [0.4 + 0.35 * g] * 2, color="#D55E00", lw=4, zorder=3)
    for i, (name, rank) in enumerate(table["mean_rank"].items()):
        left = i < rows
        edge, y = (0.9, top + i) if left else (k + 0.1, top + k - 1 - i)
        ax.plot([rank, rank, edge], [0, y, y], color="black", lw=1, clip_on=False)
        text = f"{name} ({rank:.2f}) " if left else f" {name} ({rank:.2f})"
        ax.text(edge, y, text, ha="right" if left else "left", va="center", **verbatim())
    ax.set(xlim=(1, k), ylim=(top + rows - 0.5, 0), xticks=range(1, k + 1), yticks=[])
    ax.xaxis.tick_top()
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    finding = f"Friedman p = {test['p_value']:.2g}, critical difference {test['critical_difference']:.2f}"
    ax.set_title(f"Mean rank: {test['verdict'] if math.isnan(test['p_value']) else finding}", fontsize="medium")
    return ax
