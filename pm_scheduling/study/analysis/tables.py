"""Tables for a paper: CSV, Markdown and LaTeX, with every name escaped."""

import csv
import io
import itertools
import re
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

import pandas as pd

from pm_scheduling.io.files.atomic import replacing, suffix_of
from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.io.files.spreadsheet_text import to_csv_text
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import whole_number

_LATEX = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row these would be read as options of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


GROUPED = ["algorithm", "measure"]  # the column levels of `Study.table`
MAXIMISED = "maximised"  # in a table's attrs: whether a larger best or mean is better
_COMPETING = ("best", "mean", "best_gap", "mean_gap", "mean_rdi")
_MEASURE_NAMES = {"best_gap": "best gap, %", "mean_gap": "mean gap, %", "mean_rdi": "mean RDI"}


class Layout(NamedTuple):
    """A table as text, ready for any markup."""

    groups: list[tuple[str, int]]  # a heading over so many columns; empty if there is one row of headings
    headings: list[str]
    rows: list[list[str]]
    bold: set[tuple[int, int]]
    numeric: list[bool]
    has_mean: bool


def _with_mean(table: pd.DataFrame, mean: bool | None) -> pd.DataFrame:
    """A column with a gap has no mean: it would not compare with the others."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a DataFrame, such as study.table(), not {type(table).__name__}")
    numeric = [dtype.kind in "iuf" for dtype in table.dtypes]
    if not (list(table.columns.names) == GROUPED if mean is None else mean) or table.empty:
        return table
    means = [table.iloc[:, k].astype(float).mean(skipna=False) if number else None for k, number in enumerate(numeric)]
    label = ("mean", *[""] * (table.index.nlevels - 1)) if table.index.nlevels > 1 else "mean"
    last = pd.DataFrame([means], pd.Index([label]).set_names(table.index.names), table.columns)
    return pd.concat([table, last])


def _flat(table: pd.DataFrame) -> tuple[list[tuple[str, ...]], list[tuple[Any, ...]], list[bool]]:
    """Headings by level, rows, and which columns are numbers. The index comes first unless it only counts rows."""
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        table = table.reset_index(allow_duplicates=True)
    levels = (column if isinstance(column, tuple) else (column,) for column in table.columns)
    headings = [tuple(str(level) for level in column if level != "") for column in levels]
    return headings, list(table.itertuples(index=False, name=None)), [dtype.kind in "iuf" for dtype in table.dtypes]


def _text(value: Any, heading: str, decimals: int) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, Real) and not isinstance(value, Integral):
        # A small p-value must not be rounded to 0.
        return (
            f"{value:.3g}" if heading in ("p_value", "p_holm") else f"{round(float(value), decimals) + 0:.{decimals}f}"
        )
    return " ".join(str(value).split())


def layout_of(table: pd.DataFrame, decimals: int = 2, bold: bool | None = None, mean: bool | None = None) -> Layout:
    whole_number("decimals", decimals, most=100)
    full = _with_mean(table, mean)
    paired = list(table.columns.names) == GROUPED
    levels, rows, numeric = _flat(full)
    texts = [[_text(value, " ".join(name), decimals) for value, name in zip(row, levels, strict=True)] for row in rows]
    rivals: dict[str, list[int]] = {}
    for k in range(len(levels) - table.shape[1], len(levels)) if (paired if bold is None else bold) else ():
        if numeric[k] and (not paired or levels[k][-1] in _COMPETING):
            rivals.setdefault(levels[k][-1] if paired else "", []).append(k)
    marked = set()
    for (r, row), (measure, columns) in itertools.product(enumerate(texts), rivals.items()):
        best = max if table.attrs.get(MAXIMISED) and measure in ("best", "mean") else min
        # By what is printed, so that a reader never sees two equal figures of which only one is bold.
        values = {k: float(row[k]) for k in columns if row[k]}
        marked |= {(r, k) for k, value in values.items() if value == best(values.values()) and len(columns) > 1}
    levels = [tuple(" ".join(level.split()) for level in name) for name in levels]
    if not paired:
        return Layout([], [" ".join(name) for name in levels], texts, marked, numeric, full is not table)
    groups = [
        (name, len(list(run))) for name, run in itertools.groupby(name[0] if len(name) > 1 else "" for name in levels)
    ]
    return Layout(
        groups, [_MEASURE_NAMES.get(name[-1], name[-1]) for name in levels], texts, marked, numeric, full is not table
    )


def marked_up(layout: Layout, escape: Callable[[str], str], bold: str) -> list[list[str]]:
    """`bold` has a %s for the text."""
    return [
        [bold % escape(cell) if (r, k) in layout.bold else escape(cell) for k, cell in enumerate(row)]
        for r, row in enumerate(layout.rows)
    ]


def _markdown(text: str) -> str:
    # An underscore inside a word has no meaning in Markdown.
    return re.sub(r"[\\`*|<>\[\]$~&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(str.maketrans(_LATEX)))


def to_markdown(table: pd.DataFrame, decimals: int = 2, *, bold: bool | None = None, mean: bool | None = None) -> str:
    """A table as Markdown. `bold` and `mean` are as for `to_latex`."""
    layout = layout_of(table, decimals, bold, mean)
    above = [cell for name, width in layout.groups for cell in (name, *[""] * (width - 1))]
    rows = [list(map(_markdown, row)) for row in (above, layout.headings) if row] + marked_up(
        layout, _markdown, "**%s**"
    )
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    lines.insert(1, "|" + "|".join("---:" if right else "---" for right in layout.numeric) + "|")
    return "\n".join(lines) + "\n"


def to_latex(table: pd.DataFrame, decimals: int = 2, *, bold: bool | None = None, mean: bool | None = None) -> str:
    """A tabular that needs the booktabs package.

    bold: set each row's least value in bold, ties too. In a `Study.table` the algorithms compete measure by measure.
    mean: add a row of means. By default both are done for a `Study.table` and for no other.
    """
    layout = layout_of(table, decimals, bold, mean)
    head = [" & ".join(map(_latex, layout.headings)) + r" \\"]
    if layout.groups:
        ends = itertools.accumulate(width for _, width in layout.groups)
        rules = [
            rf"\cmidrule(lr){{{end - width + 1}-{end}}}"
            for (name, width), end in zip(layout.groups, ends, strict=True)
            if name
        ]
        spans = [rf"\multicolumn{{{width}}}{{c}}{{{_latex(name)}}}" for name, width in layout.groups]
        head[:0] = [" & ".join(spans) + r" \\", " ".join(rules)]
    body = [" & ".join(row) + r" \\" for row in marked_up(layout, _latex, r"\textbf{%s}")]
    if layout.has_mean:
        body.insert(-1, r"\midrule")
    columns = "".join("r" if right else "l" for right in layout.numeric)
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _to_csv(table: pd.DataFrame, decimals: int, *, bold: bool | None, mean: bool | None) -> str:
    levels, rows, _ = _flat(_with_mean(table, mean))
    text = io.StringIO()
    csv.writer(text).writerows(
        [None if pd.isna(c) is True else to_csv_text(c) for c in row] for row in [list(map(" ".join, levels)), *rows]
    )
    return "\ufeff" + text.getvalue()


def write_table(
    table: pd.DataFrame, path: PathLike, decimals: int = 2, *, bold: bool | None = None, mean: bool | None = None
) -> None:
    """Save a table as .csv (at full precision), .md or .tex, whole or not at all. The options are `to_latex`'s."""
    writers: dict[str, Callable[..., str]] = {".csv": _to_csv, ".md": to_markdown, ".tex": to_latex}
    text = writers[suffix_of(path, writers)](table, decimals, bold=bold, mean=mean)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
