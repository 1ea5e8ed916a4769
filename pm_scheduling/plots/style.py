"""What all figures share."""

from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any, Literal

from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with colour blindness can tell apart, and then four of Paul Tol's.
COLOURS: tuple[str, ...] = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
COLOURS += ("#882255", "#999933", "#332288", "#44AA99")
FEW_LINES = 4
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
    spacing = {} if points is None else {"markevery": (0.03 * (index % 5), 0.15)} if points > 1 else {}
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
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(width, height), layout="constrained")
    # Publishers reject Matplotlib's Type 3 fonts. Its setting is global, so it is changed only while this figure saves.
    figure: Any = ax.get_figure(root=True)
    figure.savefig = partial(_save_with_truetype, figure)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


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


def legend_above(ax: Axes, lines: Mapping[Any, Any]) -> None:
    """In as many columns as fit, so that a narrow figure keeps its width for the data."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    columns = max(int(inches / (0.55 + 0.065 * max(map(len, lines), default=0))), 1)
    options = {"fontsize": "small", "handlelength": 2.8, "columnspacing": 1, "borderpad": 0}
    legend(ax, lines.values(), lines, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **options)


def legend_for(ax: Axes, lines: Mapping[Any, Any]) -> None:
    """Above the plot for a few lines. Beside it for many, which would leave no height for the data."""
    if len(lines) <= FEW_LINES:
        legend_above(ax, lines)
    else:
        legend(ax, lines.values(), lines, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", handlelength=2.8)


def gap_axis(ax: Axes, gaps: Any, which: Literal["x", "y"] = "y", label: str = "gap, %") -> None:
    """Linear up to 1% and logarithmic beyond, if the gaps need it."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text(label, **verbatim())
    gaps = gaps[gaps == gaps]
    if abs(gaps).max(initial=0) > 20:
        (ax.set_xscale if which == "x" else ax.set_yscale)("symlog", linthresh=1, linscale=0.5)
        axis.set_major_formatter("{x:g}")
        limits = min(1.3 * gaps.min(), -0.1), max(1.3 * gaps.max(), 0.1)
        (ax.set_xlim if which == "x" else ax.set_ylim)(*limits)
