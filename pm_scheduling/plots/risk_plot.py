"""How a schedule's objective is distributed under random failures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pm_scheduling.plots.style import axes_or_new, legend_for, line, verbatim
from pm_scheduling.simulation.simulate import attributes_of

_SHOWN = 0.995  # share of the replications; the rest would stretch the axis
_HIGH = 0.95
_POINTS = 200


def risk(simulation: pd.DataFrame | Mapping[str, pd.DataFrame], *, ax: Axes | None = None) -> Axes:
    """Draw the distribution of the objective, with its planned value, its mean and its 95th percentile.

    simulation: what `simulate` returns, or a dict of those by name, to compare schedules.
    """
    named = simulation if isinstance(simulation, Mapping) else {"simulated": simulation}
    ax = axes_or_new(ax)
    marks = {"planned": "|", "mean": "D", "95th percentile": "^"}
    lines = {}
    for k, (name, table) in enumerate(named.items()):
        planned = attributes_of(table)["planned"]
        values = table["objective"].to_numpy()
        shares = np.linspace(0, _SHOWN, _POINTS)
        look = line(k)
        look["marker"] = ""
        (lines[name],) = ax.plot(np.quantile(values, shares), shares, **look)
        colour = look["color"]
        ax.axvline(planned, color=colour, linewidth=0.8, linestyle=look["linestyle"], alpha=0.6)
        ax.plot(values.mean(), (values <= values.mean()).mean(), marks["mean"], color=colour, markersize=5)
        ax.plot(np.quantile(values, _HIGH), _HIGH, marks["95th percentile"], color=colour, markersize=6)
        ax.set_xlabel(table.attrs["minimised"], **verbatim())
    for name, marker in marks.items():
        lines[name] = Line2D([], [], marker=marker, color="0.3", linestyle="", markersize=10 if marker == "|" else 5)
    ax.set(ylabel="share of replications\nat or below", ylim=(0, 1.02))
    ax.grid(axis="y", color="0.92")
    legend_for(ax, lines)
    return ax
