"""Tables for a paper: CSV, Markdown and LaTeX, with every name escaped."""

import csv
import io
import re
from numbers import Integral, Real
from typing import Any

import pandas as pd

from pm_scheduling.io.atomic import replacing, suffix_of
from pm_scheduling.io.limits import PathLike
from pm_scheduling.io.spreadsheet_text import to_csv_text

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


def _flat(table: pd.DataFrame) -> tuple[list[str], list[tuple[Any, ...]], list[bool]]:
    """Headings, rows, and which columns are numbers. The index comes first unless it only counts rows."""
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        table = table.reset_index(allow_duplicates=True)
    levels = (column if isinstance(column, tuple) else (column,) for column in table.columns)
    headings = [" ".join(str(level) for level in column if level != "") for column in levels]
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


def _cells(table: pd.DataFrame, decimals: int) -> tuple[list[list[str]], list[bool]]:
    headings, rows, numeric = _flat(table)
    texts = [[_text(value, heading, decimals) for value, heading in zip(row, headings, strict=True)] for row in rows]
    return [[" ".join(heading.split()) for heading in headings], *texts], numeric


def to_markdown(table: pd.DataFrame, decimals: int = 2) -> str:
    rows, numeric = _cells(table, decimals)
    # An underscore inside a word has no meaning in Markdown.
    special = re.compile(r"[\\`*|<>\[\]$~&]|(?<![^\W_])_|_(?![^\W_])")
    lines = ["| " + " | ".join(special.sub(r"\\\g<0>", cell) for cell in row) + " |" for row in rows]
    lines.insert(1, "|" + "|".join("---:" if right else "---" for right in numeric) + "|")
    return "\n".join(lines) + "\n"


def to_latex(table: pd.DataFrame, decimals: int = 2) -> str:
    """A tabular that needs the booktabs package."""
    rows, numeric = _cells(table, decimals)
    head, *body = (" & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\" for row in rows)
    columns = "".join("r" if right else "l" for right in numeric)
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _to_csv(table: pd.DataFrame, decimals: int) -> str:
    headings, rows, _ = _flat(table)
    text = io.StringIO()
    csv.writer(text).writerows(
        [None if pd.isna(c) is True else to_csv_text(c) for c in row] for row in [headings, *rows]
    )
    return "\ufeff" + text.getvalue()


def write_table(table: pd.DataFrame, path: PathLike, decimals: int = 2) -> None:
    """Save a table as .csv (at full precision), .md or .tex, whole or not at all."""
    writers = {".csv": _to_csv, ".md": to_markdown, ".tex": to_latex}
    text = writers[suffix_of(path, writers)](table, decimals)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
