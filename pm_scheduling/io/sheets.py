"""Opening CSV files, workbooks and DataFrames as sheets."""

import csv
import datetime
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pm_scheduling.io.cells import Row, Sheet, Unreadable, is_value
from pm_scheduling.io.columns import HEADER_ROWS
from pm_scheduling.io.limits import MAX_UNPACKED_BYTES
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.validation import MAX_JOBS

_SEPARATORS = "\t;,|"
_MOST_COLUMNS = 16_384  # Excel's own limit
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def _lines(text: str, title: str, start: int = 0) -> Iterator[str]:
    for line in _LINE.finditer(text, start):
        if line.end() - line.start() > 64 * _MOST_COLUMNS:
            raise InputError(f"{title}: a line is longer than any table of {MAX_JOBS:,} jobs, the limit, needs")
        yield line[0]


def _separator(text: str, title: str) -> str:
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
    decimal_commas = best == "," and not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in top)
    return " " if spaced > (agreement(best) - 1 if decimal_commas else 2 * agreement(best)) else best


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
        cells, wide = _spaced_cells(line.lstrip("# ")), re.split(r"\s{2,}|\t", line.strip())
        yield Row(number, wide if len(cells) > len(wide) == usual and not all(map(is_value, cells)) else cells)


def csv_sheet(text: str, title: str, decimal: str | None) -> Sheet:
    declared = re.match(r'"?sep=(.)"?[\r\n]+', text, re.IGNORECASE)  # as Excel understands it
    separator = declared[1] if declared else _separator(text, title)
    if separator == " ":
        return Sheet(title, _spaced_rows(text, title), decimal, spaced=True)

    def rows() -> Iterator[Row]:
        reader = csv.reader(_lines(text, title), delimiter=separator, skipinitialspace=separator != "\t")
        number = 0
        try:
            for cells in reader:
                first_line, number = number + 1, reader.line_num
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


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as a plain .xlsx")
    return head.startswith(b"PK\x03\x04")


@contextmanager
def workbook_sheets(path: Path, decimal: str | None) -> Iterator[dict[str, Sheet]]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that we do not read
        with _damage_explained(path.name):
            # zipfile never unpacks more than an entry declares, so the declared sizes can be trusted.
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(file).infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path.name}: it unpacks to {unpacked:,} bytes, more than the limit of {MAX_UNPACKED_BYTES:,}"
                )
            values = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        titles = {sheet.title: f"{path.name}, sheet {sheet.title!r}" for sheet in values.worksheets}
        yield {
            name: Sheet(title, _sheet_rows(values[name], title), decimal, tab=name) for name, title in titles.items()
        }


@contextmanager
def _damage_explained(title: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own parsers through
        raise InputError(f"{title}: not a readable .xlsx workbook ({type(error).__name__}: {error})") from None


def _sheet_rows(sheet: Any, title: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly, and openpyxl would stop short
    with _damage_explained(title):
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > 2**20:
                raise InputError(f"{title}: it has more rows than Excel allows")
            yield Row(number, [_content(cell) for cell in cells])


class _Padded(int):
    """A number that its cell shows with leading zeros, such as 007."""

    width: int

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


def _content(cell: Any) -> Any:
    from openpyxl.utils.escape import unescape

    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {value}")
    if isinstance(value, str):
        return unescape(value)
    if (
        isinstance(value, datetime.datetime)
        and value.time() == datetime.time()
        and "h" not in cell.number_format.lower()
    ):
        return value.date()
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        value = _Padded(value)
        value.width = len(cell.number_format)
    return value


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
        missing = value is pd.NA or value is pd.NaT or (isinstance(value, float) and value != value)
        return None if missing else value

    for k, dtype in enumerate(frame.dtypes):  # pandas has no bare dates: it keeps them as midnights
        if dtype.kind == "M" and (column := frame.iloc[:, k]).equals(column.dt.normalize()):
            frame = frame.copy()
            frame.isetitem(k, column.dt.date)

    def rows() -> Iterator[Row]:
        yield Row(1, [*(frame.index.names if labelled else ()), *frame.columns])
        levels = frame.index.nlevels
        for number, (label, *cells) in enumerate(frame.itertuples(name=None), 2):
            labels = (label if levels > 1 else (label,)) if labelled else ()
            yield Row(number, [content(cell) for cell in (*labels, *cells)])

    return Sheet(title, rows(), decimal)
