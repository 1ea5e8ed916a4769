"""The plot of means, with 95% intervals."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pm_scheduling.plots.style import axes_or_new, colour, legend_for, line, make_room_for_leaders, name_rows, verbatim
from pm_scheduling.study.analysis.groups import grouping_of
from pm_scheduling.study.analysis.measures import MEASURES, known_measure
from pm_scheduling.study.analysis.results import By, Reference, Results

_SPREAD = 0.5  # of the lines at one level, so that their intervals do not hide each other
_MOST_TICKS = 12
_MOST_CHARACTERS = 40  # of all labels on an axis, before they are slanted


def means(
    study: Results,
    reference: Reference = None,
    *,
    by: By = None,
    measure: str = "mean_rdi",
    interval: str = "t",
    ax: Axes | None = None,
) -> Axes:
    """Draw `study.means`: each algorithm's mean RDI or other measure at each level of `by`, with 95% intervals.

    With a parameter as `by`, that is its main effect. With `interval="tukey"`, means differ if theirs do not overlap.

    reference: what gaps are measured from, as for `Study.summary`.

    It draws on `ax`, or on new axes, and returns them.
    """
    table = study.means(reference, by=by, measure=measure, interval=interval)
    label = MEASURES[known_measure(measure)].label
    if MEASURES[known_measure(measure)].column == "objective":
        label = f"{label} {study._minimised}"
    label += ", with Tukey's 95% interval" if interval == "tukey" else ", with 95% interval"
    if table.index.nlevels == 1 and not grouping_of(study, by).is_by_parameter:
        return _as_rows(table, label, axes_or_new(ax, height=1.2 + 0.35 * len(table)))
    return _as_lines(table, label.replace(", with", ",\nwith"), axes_or_new(ax), list(study.runs["algorithm"].unique()))


def _as_rows(table: pd.DataFrame, label: str, ax: Axes) -> Axes:
    places = np.arange(len(table))
    reach = (table["upper"] - table["mean"]).to_numpy()
    ax.errorbar(table["mean"].to_numpy(), places, xerr=reach, fmt="o", color=colour(0), markersize=4, capsize=3)
    name_rows(ax, places, list(table.index))
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.set_xlabel(label, loc="right", **verbatim())
    make_room_for_leaders(ax, np.fmax(table["mean"], table["upper"]), "x", table["lower"].min())
    ax.grid(axis="x", color="0.92")
    return ax


def _as_lines(table: pd.DataFrame, label: str, ax: Axes, algorithms: list[str]) -> Axes:
    """Draw the means over the levels of a factor, with a line for each algorithm."""
    has_lines = table.index.nlevels > 1
    curves = {"": table}
    if has_lines:
        curves = {name: own.droplevel(-1) for name, own in table.groupby(level=-1, sort=False)}
    is_by_algorithm = table.index.names[-1] == "algorithm"
    across = table.index.droplevel(-1) if has_lines else table.index
    levels = {level: place for place, level in enumerate(across.unique())}
    lines = {}
    for k, (name, own) in enumerate(curves.items()):
        look = algorithms.index(name) if is_by_algorithm else k
        places = np.array([levels[level] for level in own.index]) + _SPREAD * ((k + 0.5) / len(curves) - 0.5)
        title = name if is_by_algorithm else f"{table.index.names[-1]}={name}"
        (lines[title],) = ax.plot(places, own["mean"].to_numpy(), **line(look), zorder=3)
        reach = (own["upper"] - own["mean"]).to_numpy()
        ax.errorbar(places, own["mean"].to_numpy(), reach, fmt="none", color=colour(look), capsize=2, linewidth=0.8)
    ticks = list(levels)[:: math.ceil(len(levels) / _MOST_TICKS)]
    texts = list(map(_text_of, ticks))
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, texts)) > _MOST_CHARACTERS else {}
    ax.set_xticks([levels[level] for level in ticks], texts, **verbatim(), **slant)
    ax.set_xlim(-0.5, len(levels) - 0.5)
    ax.set_xlabel(", ".join(across.names), **verbatim())
    ax.set_ylabel(label, **verbatim())
    make_room_for_leaders(
        ax, [own[["mean", "upper"]].max(axis=None) for own in curves.values()], "y", table["lower"].min()
    )
    ax.grid(axis="y", color="0.92")
    if has_lines:
        legend_for(ax, lines)
    return ax


def _text_of(level: Any) -> str:
    if isinstance(level, tuple):
        return ", ".join(map(_text_of, level))
    return f"{level:.4g}" if isinstance(level, float) else str(level)
