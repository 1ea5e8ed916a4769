"""Step 3: convert cells to times, all in one unit."""

import datetime
import re
from typing import Any

from pm_scheduling.io.sheets.cells import Row, Sheet, is_blank, is_date_or_time, text_of
from pm_scheduling.io.sheets.headings import folded, heading_of, unit_in
from pm_scheduling.io.sheets.options import Reading
from pm_scheduling.io.sheets.vocabulary import UNIT_COLUMNS
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.model.calendar import SECONDS_IN

_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
NEEDS_CALENDAR = "say when the plan starts and in what unit it counts, as in --start 2026-01-05T06:00 --unit minutes"


def table_unit(sheet: Sheet, *more: Any) -> tuple[str, str] | None:
    """The unit that a title, a sheet's name or a matrix's corner states, and that text."""
    for cell in (*more, *(cell for row in sheet.above for cell in row.cells), sheet.tab):
        text = folded(cell)
        remarks = re.findall(r"[(\[]([^()\[\]\d]*)[)\]]|\b(?:in|en|units?:?|单位:?) ?([^\W\d]{2,}|h)\b(?! ?\d)", text)
        for remark in [*map("".join, remarks), *([text] if cell in more else [])]:
            if (unit := unit_in(remark)) not in (None, "mass"):
                return str(unit), text_of(cell)
    return None


class Units:
    """With `--unit`, times are converted to it. Without, all that state a unit must state the same one."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.stated = reading.unit
        self.remarks: dict[str, str] = {}

    def factor(self, sheet: Sheet, unit: str | None, source: str) -> float:
        self.stated = self.stated or unit
        wanted = self.reading.unit
        if unit in (None, self.stated):
            return 1.0
        if wanted is not None and unit in SECONDS_IN:
            self.reading.note(f"{sheet.title}: {shown(source)} is converted from {unit} to {wanted}")
            return SECONDS_IN[unit] / SECONDS_IN[wanted]
        convertible = unit in SECONDS_IN and self.stated in SECONDS_IN
        cause = f"{shown(source)} is in {unit}, but other times are in {self.stated}; give all times in one unit"
        raise sheet.error(cause + ", or name the unit to convert them to with --unit" * convertible)

    def column(self, sheet: Sheet, column: int) -> "Times":
        source = text_of(sheet.header[column])
        heading = heading_of(source)
        if heading.unit == "mass":
            heading = heading._replace(unit=None)  # "t" is also a symbol for time
        unit, source = (heading.unit, source) if heading.unit else table_unit(sheet) or (None, source)
        if heading.remark and len(heading.remark) > 1:
            self.remarks[heading.unit or heading.remark] = source
            if len(self.remarks) > 1 and not self.remarks.keys() <= SECONDS_IN.keys():
                brackets = " and ".join(map(shown, self.remarks.values()))
                self.reading.note(f"{brackets} are taken to be in one unit of time; check that they are")
        return Times(sheet, self.reading, self.factor(sheet, unit, source), unit, heading.remark)

    def check_cells(self, sheet: Sheet, rows: list[Row], column: int) -> bool:
        """Whether a column gives each row's unit of time. We cannot tell of which times, so all must agree."""
        heading = text_of(sheet.header[column])
        if not re.search(UNIT_COLUMNS, heading_of(heading).words):
            return False
        units = {unit_in(folded(row.at(column))) for row in rows} - {None, "mass"}
        for unit in sorted(map(str, units)):
            self.stated = self.stated or unit
            if unit != self.stated:
                raise sheet.error(
                    f"column {shown(heading)} has {unit}, but other times are in "
                    f"{self.stated}; give all times in one unit"
                )
        return bool(units)

    def matrix(self, sheet: Sheet, corner: list[Any]) -> "Times":
        unit, source = table_unit(sheet, *corner) or (None, "")
        return Times(sheet, self.reading, self.factor(sheet, unit, source), unit, "")


class Times:
    """Reads the cells of one column, or of a matrix, as lengths of time."""

    def __init__(self, sheet: Sheet, reading: Reading, factor: float, unit: str | None, remark: str) -> None:
        self.sheet = sheet
        self.reading = reading
        self.factor = factor
        self.unit = unit
        self.remark = remark

    def read(self, row: Row, column: int, what: str, least: float = 0) -> float:
        cell = row.at(column)
        if is_blank(cell) or not is_date_or_time(cell):
            return self.sheet.number(row, column, what, least) * self.factor
        try:
            return self._seconds(cell) / SECONDS_IN[self.reading.unit or "hours"]
        except ValueError as error:
            raise self.sheet.error(f"{what} {error}", row.number, column) from None

    def _seconds(self, cell: Any) -> float:
        """Return the seconds in a cell that holds a length of time, such as 1:30."""
        clock = _CLOCK.fullmatch(text_of(cell))
        if clock is None and not isinstance(cell, datetime.timedelta):
            raise ValueError(f"is a date or clock time, {shown(text_of(cell))}, where a length of time belongs")
        if self.reading.unit is None:
            raise ValueError(f"is a clock time or a duration, {shown(text_of(cell))}; {NEEDS_CALENDAR}")
        if clock is None:
            if cell < datetime.timedelta():
                raise ValueError("is negative")
            return float(cell.total_seconds())
        if clock[3] is None and re.fullmatch(r"m+(in)?:s+(ec)?", self.remark):
            return 60 * int(clock[1]) + int(clock[2])
        if clock[3] is None:
            if self.unit not in (None, "hours"):
                raise ValueError(f"is {shown(cell)} under a heading in {self.unit}; write h:mm:ss, or a number")
            self.reading.note(f"{self.sheet.title}: durations like 1:30 are read as hours and minutes")
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)
