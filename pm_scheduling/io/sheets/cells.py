"""Sheets of cells from CSV files, workbooks and DataFrames, and reading a cell as a name or a number."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MAX_MAGNITUDE, shown

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_PLAIN_ROW = re.compile(r"[\d.|\s]*", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+(\{mark}\d*)?") for mark, other in (".,", ",.")}
_DATE_OR_TIME = re.compile(
    r"((Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*\W+)?\d+[-/.年] ?\d+[-/.月] ?\d+.*|\d{8}T\d+.*|\d+:\d\d.*"
    r"|.*\d(st|nd|rd|th|\.)?[-/ ][A-Za-z]{3,9}\.?[-/ ,].*\d( ?[A-Za-z]{1,4})?"
    r"|([A-Za-z]{3,9},? )?[A-Za-z]{3,9}\.? \d+(st|nd|rd|th)?,? \d{4}.*"
)


class Row(NamedTuple):
    number: int  # as a spreadsheet or an editor shows it
    cells: Sequence[Any]

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None


class Unreadable(NamedTuple):
    """A cell whose content is known to be unusable. It is an error only if it is needed."""

    cause: str


class Reread(Exception):
    """A sheet, named first, must be read again: a later number showed its decimal mark, named second."""


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def text_of(cell: Any) -> str:
    """A cell as its author typed it, as far as that is known."""
    if isinstance(cell, Real) and not isinstance(cell, Integral) and float(cell).is_integer():
        return str(int(float(cell)))
    return "" if cell is None else str(cell).strip()


def _normalised(cell: Any) -> str:
    return unicodedata.normalize("NFKC", str(cell)).strip().replace("−", "-").replace("’", "'")


def is_date_or_time(cell: Any) -> bool:
    if isinstance(cell, str):
        text = _normalised(cell[:100])
        return bool(_DATE_OR_TIME.fullmatch(text)) and not _GROUPED[","].fullmatch(text)
    return isinstance(cell, datetime.date | datetime.time | datetime.timedelta)


def is_value(cell: Any) -> bool:
    """Whether it looks like a number, a date or a duration, and so not like a heading."""
    return (
        isinstance(cell, Real) or is_date_or_time(cell) or any(_reading(_normalised(cell), m) is not None for m in ".,")
    )


@dataclass
class Sheet:
    """Rows that hold something, to be read once."""

    title: str
    source: Iterable[Row]
    decimal: str | None = None  # the decimal mark, once it is known
    strict_width: bool = False  # cells beyond the header mean that a separator was misread
    spaced: bool = False  # split at spaces, so a row of another width than the header's has been split wrongly
    transposed: bool = False  # its rows are the file's columns
    tab: str = ""  # its name in a workbook
    dates_as_midnights: bool = False  # as pandas keeps them
    hides_numbers: bool = False  # a DataFrame's index, which is no column here, is not the rows' order
    has_more_rows: Callable[[int], bool] = lambda count: False  # for sure, where that is quicker told than read
    rows: Iterator[Row] = field(init=False)

    def __post_init__(self) -> None:
        self.rows = (row for row in self.source if not all(map(is_blank, row.cells)))
        self.header: Sequence[Any] = ()
        self.above: list[Row] = []  # titles
        self.sizes: Row | None = None  # a first line such as "40 2"
        # The first number like 1,234 and like 1.234, until another shows which mark is decimal.
        self.doubts: dict[str, tuple[int, int, str]] = {}

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        if self.transposed and row is not None:
            line = "" if column is None else f", the row of {shown(text_of(self.header[column]))}"
            return InputError(f"{self.title}, column {column_letters(row - 1)}{line}: {cause}")
        place = self.title if row is None else f"{self.title}, row {row}"
        if column is not None:
            heading = text_of(self.header[column]) if column < len(self.header) else ""
            place += f", column {column_letters(column)}" + (f" ({shown(heading)})" if heading else "")
        return InputError(f"{place}: {cause}")

    def check_width(self, row: Row) -> None:
        if self.spaced and len(row.cells) != len(self.header):
            cause = f"spaces split it into {len(row.cells)} cells, but the header or first row into {len(self.header)}"
            raise self.error(
                f"{cause}; separate the columns with commas or tabs, or name their --separator", row.number
            )
        if self.strict_width and not all(map(is_blank, row.cells[len(self.header) :])):
            cause = "it has more cells than the header; put quotes round any name or number with a comma"
            raise self.error(cause, row.number, len(self.header))

    def name(self, row: Row, column: int) -> str:
        cell = row.at(column)
        if isinstance(cell, Unreadable):
            raise self.error(cell.cause, row.number, column)
        if isinstance(cell, datetime.date | datetime.time):
            raise self.error(f"the name was saved as a date, {cell}; format the column as text", row.number, column)
        if is_blank(cell):
            raise self.error("the name is missing", row.number, column)
        return text_of(cell)

    def number(self, row: Row, column: int, what: str, least: float = -math.inf) -> float:
        cell = row.at(column)
        try:
            value = self._value(cell, row.number, column)
            if not abs(value) <= MAX_MAGNITUDE:
                raise ValueError(f"must be finite and at most {MAX_MAGNITUDE:g} in size, not {shown(cell)}")
            if value < least:
                raise ValueError(f"must be at least {least:g}, not {shown(cell)}")
        except ValueError as error:
            raise self.error(f"{what} {error}", row.number, column) from None
        return value

    def plain_times(self, cells: Sequence[Any]) -> Floats | None:
        """A quick way through a long row. None if any cell needs `number`."""
        kinds = set(map(type, cells))
        if kinds == {str}:
            text = "|".join(cells)
            if self.decimal == "," and "." not in text:
                text = text.replace(",", ".")
            elif self.decimal != "." and "." in text:
                return None
            if not _PLAIN_ROW.fullmatch(text) or text.count("|") != len(cells) - 1:
                return None
            cells = text.split("|")
        elif not kinds <= {int, float}:
            return None
        try:
            times = np.array(cells, dtype=np.float64)
        except (ValueError, OverflowError):
            return None
        return times if np.all((times >= 0) & (times <= MAX_MAGNITUDE)) else None

    def _value(self, cell: Any, row: int, column: int) -> float:
        """Return the number in a cell, or raise a ValueError that says why it has none."""
        if isinstance(cell, Unreadable):
            raise ValueError(f"cannot be read: {cell.cause}")
        if is_blank(cell):
            raise ValueError("is missing")
        if isinstance(cell, Real) and not isinstance(cell, bool):
            return float(cell)
        text = _normalised(cell)
        if is_date_or_time(cell):
            raise ValueError(f"is a date or clock time, {shown(text)}, where a number belongs")
        readings = {mark: value for mark in ".," if (value := _reading(text, mark)) is not None}
        if not readings:
            raise ValueError(f"must be a number, not {shown(text)}")
        if len(readings) == 1 and self.decimal is None:
            (self.decimal,) = readings
        if self.decimal is None:
            mark = "," if "," in text else "."
            if readings["."] != readings[","]:
                self.doubts.setdefault(mark, (row, column, text))
            return readings[mark]
        if self.decimal not in readings:
            raise ValueError(f"is {shown(text)}, but the decimal mark elsewhere in the table is {self.decimal!r}")
        return readings[self.decimal]

    def check_doubts(self) -> None:
        """Call at the end. A doubtful number was read with its one mark as the decimal mark."""
        for mark, (row, column, text) in self.doubts.items():
            if self.decimal not in (None, mark):
                raise Reread(self.title, self.decimal)
            if self.decimal is None:
                cause = f"{text!r} may have a decimal mark or a thousands separator; say which with --decimal"
                raise self.error(cause, row, column)


def _reading(text: str, decimal: str) -> float | None:
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(f"[ '{',' if decimal == '.' else '.'}]", "", text)
    if decimal == "," and "." in text:
        return None
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None
