"""The spellings of a date that have one meaning. All others are refused, since a parser that guesses misreads."""

import calendar
import datetime
import re
import unicodedata
from typing import NamedTuple

from pm_scheduling.io.sheets.vocabulary import MONTHS, WEEKDAYS
from pm_scheduling.problems.checks.validation import shown

_NEAR = 10  # years from the start, within which a year of two digits is believed

_CLOCK = r"(?P<hour>\d\d?)(?:[:时時](?P<minute>\d\d?)分?(?::?(?P<second>\d\d(?:[.,]\d+)?)秒?)?|(?= ?[ap]\.?m\b))"
_ZONE = r"(?P<zone>z\b|(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|[+-]\d\d(?::?\d\d)?(?![\d/.-]))"
_TIME = re.compile(rf"(?P<half>[上下]午)? ?(?<![\d:]){_CLOCK} ?(?P<meridian>[ap]\.?m\b\.?)? ?{_ZONE}?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?)?", re.ASCII)
_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_CHINESE = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日号일]?", re.ASCII)
_ADVICE = "write it as 2026-01-05 14:30"


class _Parts(NamedTuple):
    day: str  # the text without its time and weekday
    time: re.Match[str] | None
    weekday: int | None


def _parts(text: str) -> _Parts:
    text = " ".join(unicodedata.normalize("NFKC", text[:100]).lower().replace("−", "-").split())
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups("")
        text = f"{year}-{month}-{day}" + f" {hour}:{minute}:{second or '00'}{zone}" * bool(hour)
    text = re.sub(r"(?<=\d)t(?=\d)| at ", " ", text)
    if time := _TIME.search(text):
        text = f"{text[: time.start()]} {text[time.end() :]}"
    word = re.match(r"\W*([a-z]{3,9})\b", text)
    weekday = None if word is None else _place(word[1], WEEKDAYS.split())
    return _Parts(text[0 if weekday is None or word is None else word.end() :].strip(" ,."), time, weekday)


def _place(word: str, names: list[str]) -> int | None:
    return next((k for k, name in enumerate(names) if name.startswith(word)), None)


def shows_dayfirst(text: str) -> bool | None:
    """What a day above 12 shows about a date with its year last."""
    found = _NUMBERS.fullmatch(_parts(text).day)
    if found and len(found[4]) == 4 and len(found[1]) <= 2 and max(int(found[1]), int(found[3])) > 12:
        return int(found[1]) > 12
    return None


def parse_date(text: str, dayfirst: bool | None, this_year: int) -> datetime.date:
    """A datetime, if the text has a time of day. A ValueError says why it has no one meaning."""
    parts = _parts(text)
    try:
        year, month, day = _day(parts.day, dayfirst, this_year)
        if not (1 <= month <= 12 and year >= 1 and 1 <= day <= calendar.monthrange(year, month)[1]):
            order = "" if dayfirst is None else f" with the {'day' if dayfirst else 'month'} first"
            raise ValueError("has no such month or day" if re.match(r"\d{4}", parts.day) else f"is no date{order}")
        date = datetime.date(year, month, day)
        if parts.weekday not in (None, date.weekday()):
            raise ValueError(
                f"does not agree with the calendar: {date} is a {WEEKDAYS.split()[date.weekday()].title()}"
            )
        return date if parts.time is None else _at_time(date, parts.time)
    except ValueError as error:
        raise ValueError(f"is {shown(text)}, which {error}") from None


def _day(text: str, dayfirst: bool | None, this_year: int) -> tuple[int, int, int]:
    """Return the year, month and day that a text states, or raise a ValueError if it is ambiguous."""
    if found := _CHINESE.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3])
    if found := _NUMBERS.fullmatch(text):
        first = found[1]
        middle = int(found[3])
        last = found[4]
        if len(first) == 4 and len(last) <= 2:
            return int(first), middle, int(last)
        year = _year(first, last, this_year, sure=dayfirst is not None)
        if dayfirst is None and (int(first) != middle or len(last) == 2):
            raise ValueError(
                "has a day and month that could be exchanged; "
                f"{'if its year is last, ' * (len(last) == 2)}give --dayfirst or --monthfirst"
            )
        return (year, middle, int(first)) if dayfirst else (year, int(first), middle)
    words = re.findall(r"[a-z]+|\d+|[^-/., ]", re.sub(r"(?<=\d)(st|nd|rd|th)\b| of\b", "", text))
    months = [month for word in words if len(word) > 2 and (month := _place(word, MONTHS.split())) is not None]
    numbers = [word for word in words if word.isascii() and word.isdecimal()]
    if len(words) == 3 and len(months) == 1 and len(numbers) == 2:
        first, last = numbers
        if len(first) == 4 and len(last) <= 2:
            return int(first), months[0] + 1, int(last)
        return (
            _year(first, last, this_year, dayfirst is not None or not words[0].isdecimal()),
            months[0] + 1,
            int(first),
        )
    if len(words) < 3 and len(months) + len(numbers) == len(words):
        raise ValueError(f"lacks a day, a month or a year; {_ADVICE}")
    raise ValueError(f"is no date that we can read; {_ADVICE}, with any time zone as +01:00")


def _year(first: str, last: str, this_year: int, sure: bool) -> int:
    """The year that stands last. With two digits it must be near the start, and the first number must not be."""

    def near(digits: str) -> bool:
        return len(digits) == 2 and abs(this_year // 100 * 100 + int(digits) - this_year) <= _NEAR

    if len(first) <= 2 and len(last) == 4:
        return int(last)
    if len(first) <= 2 and near(last) and (sure or first == last or not near(first)):
        return this_year // 100 * 100 + int(last)
    raise ValueError(f"does not show which number is the year; {_ADVICE}")


def _at_time(date: datetime.date, time: re.Match[str]) -> datetime.datetime:
    """Return a date at a time of day, which may be on the 12-hour clock."""
    hour = int(time["hour"])
    minute = int(time["minute"] or 0)
    second = float((time["second"] or "0").replace(",", "."))
    half = time["meridian"] or time["half"]
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or (half and not 1 <= hour <= 12):
        raise ValueError("has no such time of day")
    if half:
        hour = hour % 12 + (12 if half[0] in "p下" else 0)
    zone = None
    if time["zone"]:  # UTC+8 is east of Greenwich, as people mean it
        sign, hours, minutes = (re.findall(r"([+-])(\d\d?):?(\d\d)?$", time["zone"]) or [("+", "0", "")])[0]
        if int(hours) > 14 or int(minutes or 0) > 59:
            raise ValueError("has no such time zone")
        zone = datetime.timezone(int(f"{sign}1") * datetime.timedelta(hours=int(hours), minutes=int(minutes or 0)))
    midnight = datetime.datetime.combine(date, datetime.time(), zone)
    return midnight + datetime.timedelta(hours=hour, minutes=minute, seconds=second)
