"""What all figures share."""

import itertools
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, Literal

import numpy as np
from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from pm_scheduling.problems.checks.arrays import Floats

# Okabe and Ito's palette, which readers with colour blindness can tell apart, and then four of Paul Tol's.
COLOURS: tuple[str, ...] = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
COLOURS += ("#882255", "#999933", "#332288", "#44AA99")
FEW_LINES = 4
_NARROW = 4.5  # inches; one column of a journal has about 3.4
_SMALL_PRINT = 7.0  # points, which most journals allow
_CHARACTER = 0.56 / 72  # inches of width for each point of font size
_HANDLE = 0.45  # inches that a legend's entry takes besides its text
_NAME_SHARE = 0.4  # of the width, for the names beside an axis
_FEW_DECADES = 100  # times; a shorter logarithmic axis needs more labels than the powers of 10
_WIDE_GAPS = 20  # percent
_FAR_BEHIND = 2.5  # times the next largest value
_MARGIN = 0.04  # of an axis's linear part, so that a mark at the least value is not cut in half
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>PXh*"
_CJK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Noto Sans SC",
    "Source Han Sans SC",
    "Source Han Sans CN",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "Heiti TC",
    "SimHei",
    "WenQuanYi Zen Hei",
    "WenQuanYi Micro Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def line(index: int, points: int | None = None) -> dict[str, Any]:
    """A colour, with dashes and a marker that survive printing in grey. A line of many `points` gets few markers."""
    spacing = {"markevery": (0.03 * (index % 5), 0.15)} if points is not None and points > 1 else {}
    look = {
        "color": colour(index),
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
    }
    return look | spacing | {"markersize": 4.5, "markerfacecolor": "white", "linewidth": 1.3}


def _save_with_truetype(figure: Figure, *arguments: Any, **options: Any) -> None:
    with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        type(figure).savefig(figure, *arguments, **options)


def axes_or_new(ax: Axes | None, width: float = 6.4, height: float = 3.8) -> Axes:
    """Return the given axes or new ones, in the style of all our plots."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(width, height), layout="constrained")
    # Publishers reject Matplotlib's Type 3 fonts. Its setting is global, so it is changed only while this figure saves.
    figure: Any = ax.get_figure(root=True)
    figure.savefig = partial(_save_with_truetype, figure)
    ax.spines[["top", "right"]].set_visible(False)
    if is_narrow(ax):
        ax.tick_params(labelsize=_SMALL_PRINT)
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize(_SMALL_PRINT + 1)
    return ax


def _width_of(ax: Axes) -> float:
    """Return the inches that a plot has, with its labels."""
    spec = ax.get_subplotspec()
    share = ax.get_position().width if spec is None else len(spec.colspan) / spec.get_gridspec().ncols
    return float(share * ax.figure.bbox.width / ax.figure.dpi)


def is_narrow(ax: Axes) -> bool:
    """Say whether a plot has about one column of a journal, or less."""
    return _width_of(ax) < _NARROW


def font_size(ax: Axes) -> float:
    """Return the size of names and legends, in points."""
    return _SMALL_PRINT if is_narrow(ax) else 0.85 * float(rcParams["font.size"])


def _fitted(names: Sequence[str], inches: float, size: float, most_lines: int) -> list[str]:
    """Break names into lines of this width. Longer ones lose their middle, unless two would then look alike."""
    width = max(int(inches / (size * _CHARACTER)), 8)
    fitted = []
    for name in names:
        lines = [name] if len(name) <= width else textwrap.wrap(name, width)
        if len(lines) > most_lines:
            lines = [*lines[: most_lines - 1], "…" + name[1 - width :]]
        fitted.append("\n".join(lines))
    return fitted if len(set(fitted)) == len(set(names)) else [textwrap.fill(name, width) for name in names]


def name_rows(ax: Axes, places: Any, names: Sequence[str]) -> None:
    """Write a name beside each row of a plot."""
    labels = _fitted(names, _NAME_SHARE * _width_of(ax), font_size(ax), most_lines=2)
    ax.set_yticks(places, labels, fontsize=font_size(ax), linespacing=0.95, **verbatim())


@cache
def _cjk_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _CJK_FONTS if name in installed]


def verbatim() -> dict[str, Any]:
    """Text properties for users' names: no TeX, and a fallback font for Chinese if there is one."""
    return {"parse_math": False, "usetex": False, "fontfamily": [*rcParams["font.family"], *_cjk_fonts()]}


def legend(ax: Axes, handles: Iterable[Any], labels: Iterable[str], **options: Any) -> None:
    names = list(labels)
    # Set afterwards, since Matplotlib drops labels that start with an underscore.
    box = ax.legend(list(handles), ["?"] * len(names), frameon=False, **options)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=name, **verbatim())


def legend_for(ax: Axes, lines: Mapping[Any, Any]) -> None:
    """Put a legend above the plot, in as many columns as fit. Many lines get it beside a plot that is wide enough."""
    size = font_size(ax)
    options = {"fontsize": size, "handlelength": 2.8, "handletextpad": 0.5, "columnspacing": 1, "borderpad": 0}
    names = list(map(str, lines))
    widest = _HANDLE + size * _CHARACTER * max(map(len, names), default=0)
    if len(lines) > FEW_LINES and not is_narrow(ax) and widest < _NAME_SHARE * _width_of(ax):
        legend(ax, lines.values(), names, loc="upper left", bbox_to_anchor=(1, 1), **options)
        return
    inches = _width_of(ax) - _HANDLE
    labels = _fitted(names, inches - _HANDLE, size, most_lines=2)
    columns = max(int(inches / (_HANDLE + size * _CHARACTER * max(map(len, labels), default=0))), 1)
    legend(
        ax, lines.values(), labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, labelspacing=0.2, **options
    )


def make_room_for_leaders(ax: Axes, largest: Iterable[float], which: Literal["x", "y"], least: float = 0.0) -> None:
    """Make an axis logarithmic beyond the others' values if a few algorithms are far behind.

    largest: each algorithm's largest value.
    least: the least of all values.
    """
    values = np.sort([value for value in largest if np.isfinite(value)])
    last_leader = _last_before_jump(values)
    if last_leader is not None:
        linear_until = 10.0 ** np.ceil(np.log10(last_leader))
        linear_until /= next(part for part in (5, 2, 1) if linear_until / part >= last_leader)
        (ax.set_xscale if which == "x" else ax.set_yscale)("symlog", linthresh=linear_until, linscale=3)
        axis = ax.xaxis if which == "x" else ax.yaxis
        beyond = 10.0 ** np.arange(np.ceil(np.log10(3 * linear_until)), np.log10(values[-1]) + 0.5)
        axis.set_ticks([0, linear_until / 2, linear_until, *beyond])
        lowest = max(min(least, 0), -linear_until / 2) - _MARGIN * linear_until
        (ax.set_xlim if which == "x" else ax.set_ylim)(lowest, 2 * values[-1])
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
        axis.label.set_text(f"{axis.get_label_text()}\n(logarithmic above {linear_until:g})")


def _last_before_jump(values: Floats) -> float | None:
    """Return the first of these sorted values, from the middle on, that is far ahead of the next."""
    middle = max(len(values) // 2, 1)
    for value, following in itertools.pairwise(values[middle:]):
        if value > 0 and following > _FAR_BEHIND * value:
            return float(value)
    return None


def gap_axis(ax: Axes, gaps: Any, which: Literal["x", "y"] = "y", label: str = "gap, %") -> None:
    """Linear up to 1% and logarithmic beyond, if the gaps need it."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text(label, **verbatim())
    gaps = gaps[gaps == gaps]
    if abs(gaps).max(initial=0) > _WIDE_GAPS:
        (ax.set_xscale if which == "x" else ax.set_yscale)("symlog", linthresh=1, linscale=0.5)
        axis.set_major_formatter("{x:g}")
        limits = min(1.3 * gaps.min(), -0.1), max(1.3 * gaps.max(), 0.1)
        (ax.set_xlim if which == "x" else ax.set_ylim)(*limits)


def effort_axis(ax: Axes, label: str) -> None:
    """Make the horizontal axis logarithmic, with few enough labels that they never overlap."""
    ax.set(xscale="log", xlabel=label)
    low, high = ax.get_xlim()
    if high < _FEW_DECADES * low:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
