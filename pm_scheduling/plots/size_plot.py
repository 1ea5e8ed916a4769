"""How the gap grows with the number of jobs."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pm_scheduling.plots.style import axes_or_new, gap_axis, legend_for, line
from pm_scheduling.study.analysis.results import Reference, Results


def gap_by_size(study: Results, reference: Reference = None, *, ax: Axes | None = None) -> Axes:
    """Each algorithm's mean gap over the instances of each size.

    reference: what gaps are measured from, as for `Study.summary`.

    It draws on `ax`, or on new axes, and returns them.
    """
    gaps = study.summary(reference, by="n_jobs")["mean_gap"]
    ax = axes_or_new(ax)
    lines = {}
    for k, name in enumerate(study.runs["algorithm"].unique()):
        own = gaps.xs(name, level="algorithm")
        (lines[name],) = ax.plot(own.index, own.to_numpy(), **line(k))
    ax.set_xlabel("jobs")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    gap_axis(ax, gaps.to_numpy(), label="mean gap, %")
    legend_for(ax, lines)
    return ax
