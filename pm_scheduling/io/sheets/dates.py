"""Step 3, for a column of moments: dates become times from the calendar's start."""

import datetime
import re
from contextlib import suppress
from typing import Any

from pm_scheduling.io.sheets.cells import Row, Sheet, is_date_or_time, text_of
from pm_scheduling.io.sheets.options import Reading
from pm_scheduling.io.sheets.spellings import parse_date, shows_dayfirst
from pm_scheduling.io.sheets.times import NEEDS_CALENDAR, Units
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.model.calendar import Calendar

_COMPACT = re.compile(r"(19[7-9]|2[01]\d)\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?", re.ASCII)
_SPREADSHEET_DAYS = range(40_000, 60_000)  # 2009 to 2064, as Excel counts them


def read_moments(
    sheet: Sheet,
    named: list[tuple[Row, str]],
    column: int,
    dated: list[int],
    units: Units,
    work: float,
    is_release: bool = False,
) -> list[float]:
    """Each row comes with its cell's name for messages. `dated` are all columns of moments, which write dates alike.

    `work` is the total processing time.
    """
    reading = units.reading
    texts = [text_of(row.at(column)) for row, _ in named]
    # With a unit and no start, the user has said that times are numbers.
    compact = sum(map(bool, map(_COMPACT.fullmatch, texts))) * 2 > len(texts) and (reading.calendar or not reading.unit)
    if compact or any(is_date_or_time(row.at(column)) for row, _ in named):
        shown_here = _day_comes_first([row.at(column) for row, _ in named], reading)
        shown_anywhere = _day_comes_first([row.at(other) for row, _ in named for other in dated], reading)
        dayfirst = shown_anywhere if shown_here is None else shown_here
        values = _dates(sheet, named, column, reading, bool(compact), dayfirst, is_release)
        if is_release and min(values) < 0:
            reading.note("jobs that are released before the start are ready at time 0")
        return [max(value, 0.0) for value in values] if is_release else values
    times = units.column(sheet, column)
    values = [times.read(row, column, name, least=0 if is_release else -float("inf")) for row, name in named]
    # A job that is ready or due at once has a 0, whatever the others have.
    stated = [(text, value) for text, value in zip(texts, values, strict=True) if value > 0]
    far_off = [(text, value) for text, value in stated if value > 4 * work]
    day_numbers = [text for text, value in far_off if int(value / times.factor) in _SPREADSHEET_DAYS]
    if 2 * len(day_numbers) > len(stated) or (day_numbers and reading.calendar is not None):
        kind = "release" if is_release else "due"
        doubt = f"the {kind} dates look like a spreadsheet's day numbers, such as {day_numbers[0]}"
        if reading.calendar is not None:
            raise sheet.error(f"{doubt}; save them as dates", named[0][0].number, column)
        reading.note(f"{sheet.title}: {doubt}, but are read as plain times; if they are dates, save them as such")
    return values


def _dates(
    sheet: Sheet,
    named: list[tuple[Row, str]],
    column: int,
    reading: Reading,
    compact: bool,
    dayfirst: bool | None,
    is_release: bool,
) -> list[float]:
    """Return a column of dates as times since the start."""
    cells = [row.at(column) for row, _ in named]
    times = []
    midnights = [cell.time() == datetime.time() for cell in cells if isinstance(cell, datetime.datetime)]
    bare = sheet.dates_as_midnights and all(midnights)
    if sheet.dates_as_midnights and any(midnights) and not bare:
        reading.note(f"{sheet.title}: its dates have times of day, so one at 00:00 means that day's beginning")
    elif not sheet.dates_as_midnights and midnights and all(midnights) and not is_release:
        reading.note(
            f"{sheet.title}: its due dates are saved with the time 00:00, which means that day's beginning; "
            "for the day's end, save them as dates alone"
        )
    for (row, name), cell in zip(named, cells, strict=True):
        try:
            if not is_date_or_time(cell) and not (compact and _COMPACT.fullmatch(text_of(cell))):
                if reading.calendar is None:
                    continue  # a later row has the better message
                sheet.number(row, column, name)
                raise ValueError(f"is {shown(text_of(cell))}, but others in its column are dates")
            if reading.calendar is None:
                plain = "; if it is a plain number, give --unit alone" * compact
                raise ValueError(f"is a date or clock time, {shown(text_of(cell))}; {NEEDS_CALENDAR}{plain}")
            date = _date(cell, dayfirst, reading.calendar)
            if not isinstance(date, datetime.datetime) or (bare and date is cell):
                meaning = "released at that day's beginning" if is_release else "due at that day's end"
                reading.note(f"a date without a time of day is {meaning}")
                date = _beginning(date) + datetime.timedelta(days=not is_release)
            times.append(reading.calendar.time_at(date))
        except (ValueError, OverflowError) as error:
            if str(error).startswith(sheet.title):
                raise
            raise sheet.error(f"{name} {error}", row.number, column) from None
    return times


def _day_comes_first(cells: list[Any], reading: Reading) -> bool | None:
    """As the user says, or as a day above 12 shows."""
    shown_by = {shows_dayfirst(cell) for cell in cells if isinstance(cell, str)} - {None}
    return shown_by.pop() if reading.dayfirst is None and len(shown_by) == 1 else reading.dayfirst


def is_at_start(cell: Any, reading: Reading) -> bool:
    """Whether a date, at its day's beginning, is no later than the calendar's start."""
    with suppress(ValueError, OverflowError):
        if reading.calendar is not None:
            return reading.calendar.time_at(_beginning(_date(cell, reading.dayfirst, reading.calendar))) <= 0
    return False


def _beginning(date: datetime.date) -> datetime.datetime:
    return date if isinstance(date, datetime.datetime) else datetime.datetime.combine(date, datetime.time())


def _date(cell: Any, dayfirst: bool | None, calendar: Calendar) -> datetime.date:
    """A datetime, if the cell has a time of day."""
    return cell if isinstance(cell, datetime.date) else parse_date(text_of(cell), dayfirst, calendar.start.year)
