"""Keeping users' text from running as a formula when a spreadsheet opens our CSV."""

import re
from typing import Any

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def to_csv_text(cell: Any) -> Any:
    """CSV cannot mark a cell as text, so a would-be formula gets the spreadsheets' own mark, a leading '."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_csv_text(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
