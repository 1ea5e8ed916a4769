"""The spread of each algorithm's final gaps."""

from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, colour, gap_axis, name_rows
from pm_scheduling.study.analysis.results import Reference, Results


def boxes(study: Results, reference: Reference = None, *, ax: Axes | None = None) -> Axes:
    """A box of all runs' gaps for each algorithm.

    reference: what gaps are measured from, as for `Study.summary`.

    It draws on `ax`, or on new axes, and returns them.
    """
    gaps = {name: runs["gap"].to_numpy() for name, runs in study.gaps(reference).groupby("algorithm", sort=False)}
    ax = axes_or_new(ax, height=1.2 + 0.4 * len(gaps))
    drawn = ax.boxplot(
        list(gaps.values()),
        orientation="horizontal",
        patch_artist=True,
        widths=0.6,
        medianprops={"color": "black", "linewidth": 1.5},
        flierprops={"markersize": 3},
    )
    for k, box in enumerate(drawn["boxes"]):
        box.set(facecolor=colour(k), alpha=0.4)
    failed = study.failures["algorithm"].value_counts()
    labels = [f"{name} ({failed[name]} failed)" if name in failed else name for name in gaps]
    name_rows(ax, range(1, len(gaps) + 1), labels)
    ax.invert_yaxis()
    gap_axis(ax, study.gaps(reference)["gap"].to_numpy(), "x")
    return ax
