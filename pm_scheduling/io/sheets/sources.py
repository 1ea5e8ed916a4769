"""Opening CSV files, JSON records and DataFrames as sheets."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from pm_scheduling.io.sheets.cells import Row, Sheet, is_value
from pm_scheduling.io.sheets.columns import HEADER_ROWS
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MAX_JOBS, shown

_SEPARATORS = "\t;,|"
_MOST_COLUMNS = 16_384  # Excel's own limit
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def _lines(text: str, title: str, start: int = 0) -> Iterator[str]:
    for line in _LINE.finditer(text, start):
        if line.end() - line.start() > 64 * _MOST_COLUMNS:
            raise InputError(f"{title}: a line is longer than any table of {MAX_JOBS:,} jobs, the limit, needs")
        yield line[0]


def _separator(text: str, title: str, decimal: str | None) -> str:
    """The one that splits most of the top lines alike. Commas come last, as they also stand in numbers."""
    top = list(itertools.islice((line for line in _lines(text, title) if line.strip()), 2 * HEADER_ROWS))

    def agreement(separator: str) -> int:
        try:
            widths = Counter(len(row) for row in csv.reader(top, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(_SEPARATORS, key=agreement)
    spaced = max(Counter(n for line in top if (n := len(_spaced_cells(line))) > 1).values(), default=0)
    if best != "," or any(re.search(r"(?<!\d),|,(?!\d)", line) for line in top):
        return " " if spaced > 2 * agreement(best) else best
    # Every comma stands between digits, so it may be a decimal mark.
    lines = [line for line in top if "," in line]
    as_marks = all(is_value(cell) for line in lines for cell in _spaced_cells(line) if "," in cell)
    as_separators = all(is_value(cell) and " " not in cell.strip() for line in lines for cell in line.split(",")[1:])
    if not as_marks or spaced < agreement(","):
        return " " if spaced > 2 * agreement(",") else ","
    if as_separators and spaced == agreement(",") and decimal is None:
        raise InputError(
            f"{title}: the comma in {shown(lines[0].strip())} may be a separator or a decimal mark; "
            "give --separator comma or --separator space"
        )
    return "," if as_separators and decimal == "." else " "


def _spaced_cells(line: str) -> list[str]:
    """A bracket stays with the word before it, and a time of day with its date."""
    cells = re.findall(r'"[^"]*"|\S+[-/.]\d+ \d+:\d\d\S*|\S+(?: [(\[][^()\[\]]*[)\]])?', line)
    return [cell.strip('"') for cell in cells]


def _spaced_rows(text: str, title: str) -> Iterator[Row]:
    """Columns may be lined up with several spaces. Then a heading may have single ones inside."""
    lines = _lines(text, title)
    top = list(itertools.islice(lines, HEADER_ROWS))
    widths = Counter(n for line in reversed(top) if (n := len(_spaced_cells(line))) > 1)
    usual = max(widths, key=widths.__getitem__, default=0)
    for number, line in enumerate(itertools.chain(top, lines), 1):
        cells = _spaced_cells(line.lstrip("# "))
        wide = re.split(r"\s{2,}|\t", line.strip())
        yield Row(number, wide if len(cells) > len(wide) == usual and not all(map(is_value, cells)) else cells)


def csv_sheet(text: str, title: str, decimal: str | None, separator: str | None = None) -> Sheet:
    """Return delimited text as a sheet. Unless it is given, the separator is told from the text."""
    declared = re.match(r'"?sep=(.)"?[\r\n]+', text, re.IGNORECASE)  # as Excel understands it
    separator = separator or (declared[1] if declared else _separator(text, title, decimal))
    if separator == " ":
        return Sheet(title, _spaced_rows(text, title), decimal, spaced=True)

    def rows() -> Iterator[Row]:
        reader = csv.reader(_lines(text, title), delimiter=separator, skipinitialspace=separator != "\t")
        number = 0
        try:
            for cells in reader:
                first_line = number + 1
                number = reader.line_num
                if number > first_line and any(cell.count("\n") > 20 or cell.endswith("\n") for cell in cells):
                    raise InputError(f"{title}, row {first_line}: a quotation mark opens and never closes")
                if not (declared and first_line == 1):
                    yield Row(first_line, cells)
        except csv.Error as error:
            raise InputError(f"{title}, row {number + 1}: {error}; is a quotation mark left open?") from None

    # Between commas, 1.125 is never a thousand.
    if decimal is None and separator == "," and not re.search(r'"\s*-?\d+,\d', text):
        decimal = "."
    return Sheet(title, rows(), decimal, strict_width=True)


def record_sheet(records: list[dict[str, Any]], title: str, decimal: str | None) -> Sheet:
    """The keys are row 1."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > 1000:
        raise InputError(f"{title}: the records have over 1,000 different keys")

    def content(value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list | dict) else value

    rows = [keys, *([content(record.get(key)) for key in keys] for record in records)]
    return Sheet(title, itertools.starmap(Row, enumerate(rows, 1)), decimal)


def frame_sheet(frame: Any, title: str, decimal: str | None) -> Sheet:
    """A DataFrame's index counts as a column unless it only numbers the rows. The header is row 1."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{title} must be a path or a pandas DataFrame, not {type(frame).__name__}")
    counted = frame.index.name is None and frame.index.dtype.kind in "iu"
    labelled = not counted or list(frame.index) == list(frame.columns) or set(frame.index) == set(frame.columns)

    def content(value: Any) -> Any:
        if isinstance(value, np.datetime64 | np.timedelta64):
            value = pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value)
        if isinstance(value, pd.Period) and value.freqstr == "D":
            return value.start_time.date()
        missing = value is pd.NA or value is pd.NaT or (isinstance(value, float | np.floating) and value != value)
        return None if missing else value

    def rows() -> Iterator[Row]:
        yield Row(1, [*(frame.index.names if labelled else ()), *frame.columns])
        levels = frame.index.nlevels
        for number, (label, *cells) in enumerate(frame.itertuples(name=None), 2):
            labels = (label if levels > 1 else (label,)) if labelled else ()
            yield Row(number, [content(cell) for cell in (*labels, *cells)])

    numbers = frame.index.tolist() if not labelled else []
    in_order = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    return Sheet(title, rows(), decimal, dates_as_midnights=True, hides_numbers=not in_order)
