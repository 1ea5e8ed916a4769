"""The sheets of an .xlsx workbook.

openpyxl parses the cells. Its `load_workbook` is not used: that reads all shared text first, hides whether a value
comes from a formula, and does not know the built-in formats of East Asian dates.
"""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from pm_scheduling.io.files.limits import CHUNK_BYTES, MAX_UNPACKED_BYTES
from pm_scheduling.io.sheets.cells import Row, Sheet, Unreadable
from pm_scheduling.problems.checks.errors import InputError

# ECMA-376, 18.8.30: built-in formats whose text depends on the language. Some of them show a date in one and a time
# in another, so a value below one day counts as a time.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_LOCAL_TIMES = {32, 33, 75, 76, 78, 79, 80}
_DATE_AND_TIME = 77
_NO_CODES = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\])[^]]*\]')  # literals, locales and colours in a format
_NUMBER_CELL = re.compile(rb'<(?:\w+:)?c(?: [rs]="\w+"| t="n")*>(?:<f[^/]*/(?:f>|>))?<(?:\w+:)?v>[-\d]')
_UNCALCULATED = Unreadable("its formula was never calculated; open the workbook in a spreadsheet and save it")


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as a plain .xlsx")
    return head.startswith(b"PK\x03\x04")


@contextmanager
def workbook_sheets(path: Path, decimal: str | None) -> Iterator[dict[str, Sheet]]:
    """Open a workbook within the limits on size, and yield its sheets by name."""
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that we do not read
        with _damage_explained(path.name):
            # zipfile never unpacks more than an entry declares, so the declared sizes can be trusted.
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(file).infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path.name}: it unpacks to {unpacked:,} bytes, more than the limit of {MAX_UNPACKED_BYTES:,}"
                )
            book = _Book(file)
        sheets = {}
        for name, part in book.parts.items():
            title = f"{path.name}, sheet {name!r}"
            counter = partial(book.has_more_rows, part)
            sheets[name] = Sheet(title, book.rows(part, title), decimal, tab=name, has_more_rows=counter)
        yield sheets


@contextmanager
def _damage_explained(title: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own parsers through
        raise InputError(f"{title}: not a readable .xlsx workbook ({type(error).__name__}: {error})") from None


class _Padded(int):
    """A number that its cell shows with leading zeros, such as 007."""

    width: int

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


class _SharedText:
    """Read only as far as the cells need it."""

    def __init__(self, source: Any) -> None:
        from openpyxl.xml.functions import iterparse

        self.nodes = (node for _, node in iterparse(source) if node.tag.endswith("}si"))
        self.texts: list[str] = []

    def __getitem__(self, index: int) -> str:
        while len(self.texts) <= index:
            node = next(self.nodes)
            runs = (*node.findall("{*}t"), *node.findall("{*}r/{*}t"))
            self.texts.append("".join(run.text or "" for run in runs))
            node.clear()
        return self.texts[index]


class _Book:
    def __init__(self, file: Any) -> None:
        from openpyxl.reader.excel import ExcelReader
        from openpyxl.styles.stylesheet import apply_stylesheet
        from openpyxl.xml.constants import SHARED_STRINGS

        reader = ExcelReader(file, read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        self.archive = reader.archive
        self.book = reader.wb
        strings = reader.package.find(SHARED_STRINGS)
        self.texts: Any = [] if strings is None else _SharedText(self.archive.open(strings.PartName[1:]))
        self.parts = {s.name: link.target for s, link in reader.parser.find_sheets() if "chartsheet" not in link.Type}
        # Libraries that cannot calculate set this, and save 0 as each formula's result.
        settings = self.archive.read(reader.parser.workbook_part_name)
        self.is_uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None

    def has_more_rows(self, part: str, count: int) -> bool:
        """Counts the rows that hold a number, in the raw XML."""
        with _damage_explained(part), self.archive.open(part) as source:
            while count >= 0 and (chunk := source.read(CHUNK_BYTES)):
                count -= sum(_NUMBER_CELL.search(row) is not None for row in chunk.split(b"row>")[1:])
        return count < 0

    def rows(self, part: str, title: str) -> Iterator[Row]:
        """Yield a sheet's rows. A formula gives its saved result."""
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        book = self.book

        def parse_cell(element: Any) -> tuple[int, Any]:
            cell = WorkSheetParser.parse_cell(parser, element)
            if element.find(FORMULA_TAG) is not None:
                saved = element.findtext("{*}v")
                if (saved == "0" and self.is_uncalculated) or (not saved and element.get("t", "n") == "n"):
                    return cell["column"], _UNCALCULATED
            return cell["column"], self._content(cell)

        with _damage_explained(title), self.archive.open(part) as source:
            parser = WorkSheetParser(source, self.texts, True, book.epoch, book._date_formats, book._timedelta_formats)
            parser.parse_cell = parse_cell
            for number, cells in parser.parse():
                if number > 2**20:
                    raise InputError(f"{title}: it has more rows than Excel allows")
                contents = dict(cells)
                yield Row(number, [contents.get(column + 1) for column in range(max(contents, default=0))])

    def _content(self, cell: dict[str, Any]) -> Any:
        """Return a cell's text, number, date or duration, as its format says."""
        from openpyxl.utils import datetime as dates
        from openpyxl.utils.escape import unescape

        value = cell["value"]
        if cell["data_type"] == "e":
            return Unreadable(f"the cell holds the error {value}")
        if isinstance(value, str):
            return unescape(value)
        if not cell["style_id"] or value is None or isinstance(value, bool):
            return value
        number, text = self._format(cell["style_id"])
        if number in _LOCAL_DATES and isinstance(value, int | float):
            value = dates.from_excel(value, self.book.epoch, timedelta=number in _LOCAL_TIMES and value < 1000)
            text = "h" if number in (*_LOCAL_TIMES, _DATE_AND_TIME) else ""
        if isinstance(value, datetime.datetime) and value.time() == datetime.time():
            return value if "h" in _NO_CODES.sub("", text.lower()) else value.date()
        if type(value) is int and re.fullmatch("00+", text):
            value = _Padded(value)
            value.width = len(text)
        return value

    def _format(self, style: int) -> tuple[int, str]:
        from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE

        number = self.book._cell_styles[style].numFmtId
        own = number - BUILTIN_FORMATS_MAX_SIZE
        return number, self.book._number_formats[own] if own >= 0 else BUILTIN_FORMATS.get(number, "")
