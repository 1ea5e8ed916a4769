"""The time-to-target distribution."""

import numpy as np
from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, effort_axis, is_narrow, legend_for, line, verbatim
from pm_scheduling.study.analysis.results import Reference, Results
from pm_scheduling.study.analysis.traces import first_hits, run_ends


def time_to_target(
    study: Results, reference: Reference = None, *, gap: float = 1.0, x: str = "seconds", ax: Axes | None = None
) -> Axes:
    """The share of all runs that have come within `gap` percent of the reference. Runs that never do still count.

    reference: what gaps are measured from, as for `Study.summary`.

    It draws on `ax`, or on new axes, and returns them.
    """
    hits = first_hits(study, reference, gap, x)
    ax = axes_or_new(ax)
    ends = run_ends(study, x)
    first = hits[x][hits[x] > 0].to_numpy().min(initial=max(ends.values()) / 10) / 2
    lines = {}
    for k, (name, runs) in enumerate(hits.groupby("algorithm", sort=False)):
        times = np.sort(runs[x][np.isfinite(runs[x])].clip(first))
        last = max([first, ends.get(name, 0), *times])
        shares = np.arange(len(times) + 1) / len(runs)
        (lines[name],) = ax.step([first, *times, last], [*shares, shares[-1]], where="post", **line(k, len(times) + 2))
    effort_axis(ax, x)
    ax.set_ylim(-0.02, 1.02)
    ax.set_ylabel(
        f"share of runs\nwithin {gap:g}%" if is_narrow(ax) else f"share of runs within {gap:g}%", **verbatim()
    )
    legend_for(ax, lines)
    return ax
