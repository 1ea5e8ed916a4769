"""HTML for notebooks and reports. Whatever goes in is escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

MOST_ROWS = 8  # of a notebook's preview


def text(value: Any) -> str:
    """In a span that MathJax leaves alone, or a name with two dollar signs would become a formula."""
    if isinstance(value, float):
        value = f"{value:.6g}"
    shown = "" if value is None else escape(str(value))
    return f'<span class="tex2jax_ignore mathjax_ignore">{shown}</span>' if {*shown} & {*"$\\"} else shown


def preview(caption: str, headings: Sequence[Any], rows: Iterable[Sequence[Any]], count: int) -> str:
    """A caption, and the first of `count` rows."""
    head = "".join(f"<th>{text(cell)}</th>" for cell in headings)
    body = ["".join(f"<td>{text(cell)}</td>" for cell in row) for row, _ in zip(rows, range(MOST_ROWS), strict=False)]
    if count > MOST_ROWS:
        body.append(f'<td colspan="{len(headings)}">and {count - MOST_ROWS:,} more</td>')
    return (
        f"<div><p>{text(caption)}</p><table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in body)}</table></div>"
    )
