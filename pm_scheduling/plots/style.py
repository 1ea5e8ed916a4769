"""What all figures share."""

from collections.abc import Iterable
from functools import cache
from typing import Any, Literal

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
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


def axes_or_new(ax: Axes | None, width: float = 6.4, height: float = 3.8) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(width, height), layout="constrained")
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


def gap_axis(ax: Axes, gaps: Any, which: Literal["x", "y"] = "y") -> None:
    """Linear up to 1% and logarithmic beyond, if the gaps need it."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text("gap, %")
    gaps = gaps[gaps == gaps]
    if abs(gaps).max(initial=0) > 20:
        (ax.set_xscale if which == "x" else ax.set_yscale)("symlog", linthresh=1, linscale=0.5)
        axis.set_major_formatter("{x:g}")
        limits = min(1.3 * gaps.min(), -0.1), max(1.3 * gaps.max(), 0.1)
        (ax.set_xlim if which == "x" else ax.set_ylim)(*limits)
