"""The performance profile of Dolan and Moré (2002)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, legend_for, line, verbatim
from pm_scheduling.study.analysis.results import Results
from pm_scheduling.study.analysis.traces import performance_ratios

_WIDE = 2.0  # a factor, beyond which the axis is logarithmic in the factor minus 1
_LINEAR = 0.01  # up to about this much above 1
_TICKS = (1, 1.01, 1.1, 2, 10, 100, 1000, 10_000)


def _stretched(factors: Any) -> Any:
    return np.arcsinh((factors - 1) / _LINEAR)


def _unstretched(places: Any) -> Any:
    return 1 + _LINEAR * np.sinh(places)


def performance_profile(study: Results, *, measure: str = "objective", ax: Axes | None = None) -> Axes:
    """The share of instances on which each algorithm's mean is within a factor of the best algorithm's.

    `measure` is "objective", "seconds" or "evaluations". An instance with a failed run is never within any factor.

    It draws on `ax`, or on new axes, and returns them.
    """
    table = performance_ratios(study, measure)
    ax = axes_or_new(ax)
    lines = {}
    last = 1 + 1.05 * max(table.to_numpy()[np.isfinite(table.to_numpy())].max(initial=1) - 1, 0.01)
    for k, (name, ratios) in enumerate(table.items()):
        factors = np.unique([1, *ratios[np.isfinite(ratios)], last])
        shares = np.searchsorted(np.sort(ratios), factors, "right") / len(ratios)
        (lines[name],) = ax.step(factors, shares, where="post", **line(k, len(factors)))
    if last > _WIDE:  # the leaders differ by a few percent, and must not be pressed against the axis
        ax.set_xscale("function", functions=(_stretched, _unstretched))
        ax.set_xticks([factor for factor in _TICKS if factor <= last])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlim(1 - _LINEAR / 5, last)
    what = study._minimised if measure == "objective" else measure
    is_maximised = measure == "objective" and study._sign < 0
    ax.set_xlabel(
        f"the best algorithm's {what} over its own" if is_maximised else f"{what} over the best algorithm's",
        **verbatim(),
    )
    ax.set(ylabel="share of instances", ylim=(-0.02, 1.02))
    legend_for(ax, lines)
    return ax
