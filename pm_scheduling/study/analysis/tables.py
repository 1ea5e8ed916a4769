"""Tables for a paper: CSV, Markdown and LaTeX, with every name escaped."""

import csv
import io
import itertools
import re
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pm_scheduling.io.files.atomic import replacing, suffix_of
from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.io.files.spreadsheet_text import to_csv_text
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import whole_number
from pm_scheduling.study.analysis.measures import AS_OBJECTIVE, HIGHER, MEASURES
from pm_scheduling.study.analysis.statistics import MARKS

_LATEX = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    # At the start of a row these would be read as options of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


GROUPED = ["algorithm", "measure"]  # the column levels of `Study.table`
MAXIMISED = "maximised"  # in a table's attrs: whether a larger best or mean is better
COUNTS = "/".join(MARKS)  # the label of the row that counts the marks
_P_VALUES = ("p", "p_value", "p_holm")


class Layout(NamedTuple):
    """A table as text, ready for any markup."""

    groups: list[tuple[str, int]]  # a heading over so many columns; empty if there is one row of headings
    headings: list[str]
    rows: list[list[str]]
    bold: set[tuple[int, int]]
    numeric: list[bool]
    footer: int  # how many of the last rows hold means or counts


def _with_mean(table: pd.DataFrame, mean: bool | None) -> pd.DataFrame:
    """A column with a gap has no mean: it would not compare with the others."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a DataFrame, such as study.table(), not {type(table).__name__}")
    numeric = [dtype.kind in "iuf" for dtype in table.dtypes]
    if not (list(table.columns.names) == GROUPED if mean is None else mean) or table.empty:
        return table
    body = table.iloc[: len(table) - _has_counts(table)]
    means = []
    for k, is_number in enumerate(numeric):
        has_mean = is_number and _measure_in(table.columns[k]) not in _P_VALUES
        means.append(body.iloc[:, k].astype(float).mean(skipna=False) if has_mean else np.nan)
    label = ("mean", *[""] * (table.index.nlevels - 1)) if table.index.nlevels > 1 else "mean"
    last = pd.DataFrame([means], pd.Index([label]).set_names(table.index.names), table.columns)
    return pd.concat([body, last, table.iloc[len(body) :]])


def _has_counts(table: pd.DataFrame) -> bool:
    return len(table) > 0 and table.index.get_level_values(0)[-1] == COUNTS


def _measure_in(heading: Any) -> Any:
    return heading[-1] if isinstance(heading, tuple) else heading


def _flat(table: pd.DataFrame) -> tuple[list[tuple[str, ...]], list[tuple[Any, ...]], list[bool]]:
    """Headings by level, rows, and which columns are numbers. The index comes first unless it only counts rows."""
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        table = table.reset_index(allow_duplicates=True)
    levels = (column if isinstance(column, tuple) else (column,) for column in table.columns)
    headings = [tuple(str(level) for level in column if level != "") for column in levels]
    return headings, list(table.itertuples(index=False, name=None)), [dtype.kind in "iuf" for dtype in table.dtypes]


def _text(value: Any, measure: str, decimals: int) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, Integral) or not isinstance(value, Real):
        return " ".join(str(value).split())
    if measure in _P_VALUES:  # a small one must not be rounded to 0
        return f"{value:.3g}"
    is_count = measure in MEASURES and MEASURES[measure].over_instances == "sum"
    if is_count and float(value).is_integer():
        return f"{value:.0f}"
    return f"{round(float(value), decimals) + 0:.{decimals}f}"


def _best_cells(texts: list[list[str]], rivals: dict[str, list[int]], is_maximised: bool) -> set[tuple[int, int]]:
    """Return the best of each row for each measure, by what is printed, so that equal figures are all bold."""
    cells = set()
    for measure, columns in rivals.items():
        better = MEASURES[measure].better if measure in MEASURES else None
        best = max if better == HIGHER or (better == AS_OBJECTIVE and is_maximised) else min
        for r, row in enumerate(texts if len(columns) > 1 else []):
            values = {k: float(row[k]) for k in columns if row[k]}
            best_value = best(values.values(), default=None)
            cells |= {(r, k) for k, value in values.items() if value == best_value}
    return cells


def layout_of(table: pd.DataFrame, decimals: int = 2, bold: bool | None = None, mean: bool | None = None) -> Layout:
    """Return a table as text. The options are those of `to_latex`."""
    whole_number("decimals", decimals, most=100)
    full = _with_mean(table, mean)
    footer = len(full) - len(table) + _has_counts(table)
    is_paired = list(table.columns.names) == GROUPED
    levels, rows, numeric = _flat(full)
    measures = [name[-1] if name else "" for name in levels]
    texts = [[_text(value, measure, decimals) for value, measure in zip(row, measures, strict=True)] for row in rows]
    rivals: dict[str, list[int]] = {}
    if is_paired if bold is None else bold:
        for k in range(len(levels) - table.shape[1], len(levels)):
            competes = measures[k] in MEASURES and MEASURES[measures[k]].better is not None
            if numeric[k] and (competes or not is_paired):
                rivals.setdefault(measures[k] if is_paired else "", []).append(k)
    marked = _best_cells(texts, rivals, bool(table.attrs.get(MAXIMISED)))
    levels = [tuple(" ".join(level.split()) for level in name) for name in levels]
    if not is_paired:
        return Layout([], [" ".join(name) for name in levels], texts, marked, numeric, footer)
    above = (name[0] if len(name) > 1 else "" for name in levels)
    groups = [(name, len(list(run))) for name, run in itertools.groupby(above)]
    headings = [MEASURES[name[-1]].label if name[-1] in MEASURES else name[-1] for name in levels]
    return Layout(groups, headings, texts, marked, numeric, footer)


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
    """A table as Markdown. `bold` and `mean` are as for `to_latex`.

    decimals: how many places each number shows.
    """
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
    decimals: how many places each number shows.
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
    if layout.footer:
        body.insert(-layout.footer, r"\midrule")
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
