"""Step 3, for a column of moments: dates become times from the calendar's start."""

import datetime
import re
import unicodedata
import warnings
from contextlib import suppress
from typing import Any

from dateutil import parser

from pm_scheduling.io.cells import Row, Sheet, is_date_or_time, text_of
from pm_scheduling.io.options import Reading
from pm_scheduling.io.times import NEEDS_CALENDAR, Units
from pm_scheduling.problems.validation import shown

_COMPACT = re.compile(r"(19[7-9]|2[01]\d)\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)", re.ASCII)
_SPREADSHEET_DAYS = range(40_000, 60_000)  # 2009 to 2064, as Excel counts them


def read_moments(sheet: Sheet, rows: list[Row], column: int, what: list[str], units: Units, work: float) -> list[float]:
    """`what` names each row's cell for messages, and `work` is the total processing time."""
    reading, texts = units.reading, [text_of(row.at(column)) for row in rows]
    # With a unit and no start, the user has said that times are numbers.
    compact = sum(map(bool, map(_COMPACT.fullmatch, texts))) * 2 > len(texts) and (reading.calendar or not reading.unit)
    if compact or any(is_date_or_time(row.at(column)) for row in rows):
        return _dates(sheet, rows, column, what, reading, bool(compact))
    times = units.column(sheet, column)
    values = [times.read(row, column, name, least=-float("inf")) for row, name in zip(rows, what, strict=True)]
    if all(int(value / times.factor) in _SPREADSHEET_DAYS for value in values) and 4 * work < min(values):
        doubt = f"{sheet.title}: the due dates look like a spreadsheet's day numbers, such as {texts[0]}"
        if reading.calendar is not None:
            raise sheet.error(f"{doubt.partition(': ')[2]}; save them as dates", rows[0].number, column)
        reading.note(f"{doubt}, but are read as plain times; if they are dates, save them as such")
    return values


def _dates(sheet: Sheet, rows: list[Row], column: int, what: list[str], reading: Reading, compact: bool) -> list[float]:
    dayfirst, times = _day_comes_first(rows, column, reading), []
    for row, name in zip(rows, what, strict=True):
        cell = row.at(column)
        try:
            if not is_date_or_time(cell) and not (compact and _COMPACT.fullmatch(text_of(cell))):
                if reading.calendar is None:
                    continue  # a later row has the better message
                sheet.number(row, column, name)
                raise ValueError(f"is {shown(text_of(cell))}, but others in its column are dates")
            if reading.calendar is None:
                plain = "; if it is a plain number, give --unit alone" * compact
                raise ValueError(f"is a date or clock time, {shown(text_of(cell))}; {NEEDS_CALENDAR}{plain}")
            date = _date(cell, dayfirst)
            if not isinstance(date, datetime.datetime):
                reading.note("a date without a time of day is due at that day's end")
                date = datetime.datetime.combine(date, datetime.time()) + datetime.timedelta(days=1)
            times.append(reading.calendar.time_at(date))
        except (ValueError, OverflowError) as error:
            if str(error).startswith(sheet.title):
                raise
            raise sheet.error(f"{name} {error}", row.number, column) from None
    return times


def _day_comes_first(rows: list[Row], column: int, reading: Reading) -> bool | None:
    """As the user says, or as a day above 12 shows."""
    found = [match for row in rows if (match := _YEAR_LAST.match(text_of(row.at(column)))) and len(match[3]) == 4]
    shown_by = {int(match[1]) > 12 for match in found if max(int(match[1]), int(match[2])) > 12}
    return shown_by.pop() if reading.dayfirst is None and len(shown_by) == 1 else reading.dayfirst


def is_at_start(cell: Any, reading: Reading) -> bool:
    """Whether a date, at its day's beginning, is no later than the calendar's start."""
    with suppress(ValueError, OverflowError):
        if reading.calendar is not None:
            date = _date(cell, reading.dayfirst)
            moment = date if isinstance(date, datetime.datetime) else datetime.datetime.combine(date, datetime.time())
            return reading.calendar.time_at(moment) <= 0
    return False


def _date(cell: Any, dayfirst: bool | None) -> datetime.date:
    """A datetime, if the cell has a time of day."""
    if isinstance(cell, datetime.date):
        return cell
    text = re.sub("[年月]", "-", unicodedata.normalize("NFKC", text_of(cell)[:100])).replace("日", " ")
    numeric = _YEAR_LAST.match(text)
    if numeric and dayfirst is None and (int(numeric[1]) != int(numeric[2]) or len(numeric[3]) == 2):
        raise ValueError(f"is {shown(text)}, whose day and month could be exchanged; give --dayfirst or --monthfirst")
    try:
        if re.match(r"\d{4}-\d\d-\d\d[T ]24:00", text):
            return parser.isoparse(text)
        # Whatever the text leaves out comes from the default, so two different defaults show what that is.
        with warnings.catch_warnings():
            warnings.simplefilter("error", parser.UnknownTimezoneWarning)
            one, other = (
                parser.parse(
                    text, default=datetime.datetime(2000 + k, 1 + 2 * k, 1 + k, k), dayfirst=bool(numeric and dayfirst)
                )
                for k in range(2)
            )
    except (ValueError, OverflowError, parser.UnknownTimezoneWarning):
        raise ValueError(f"is {shown(text)}, which is no date that we can read; write it as 2026-01-05 14:30") from None
    if one.date() != other.date():
        raise ValueError(f"is {shown(text)}, which lacks a day, a month or a year")
    if numeric and one.month != int(numeric[2 if dayfirst else 1]):  # dateutil takes the order as a mere hint
        raise ValueError(f"is {shown(text)}, which is no date with the {'day' if dayfirst else 'month'} first")
    if re.match(r"\d{4}\D", text) and re.fullmatch(r"\d{4}\D(1[3-9]|[23]\d)\D.*", text):
        raise ValueError(f"is {shown(text)}, which has no such month")
    return one if one == other else one.date()
