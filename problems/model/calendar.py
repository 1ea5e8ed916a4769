"""What time 0 and one unit of time mean in the real world."""

import datetime
from dataclasses import dataclass
from typing import Any

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_SHORT = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "d": "days"}


def checked_unit(unit: Any) -> str:
    word = unit.strip().lower() if isinstance(unit, str) else ""
    word = _SHORT.get(word) or word.removesuffix("s") + "s"
    if word not in SECONDS_IN:
        raise InputError(f"unknown unit {shown(unit)}; {suggestion(unit, SECONDS_IN)}")
    return word


@dataclass(frozen=True)
class Calendar:
    """The machine runs round the clock from `start`."""

    start: datetime.datetime
    unit: str

    def date_at(self, time: float) -> datetime.datetime | None:
        """To the second. None beyond the year 9999."""
        try:
            return self.start + datetime.timedelta(seconds=round(time * SECONDS_IN[self.unit]))
        except OverflowError:
            return None

    def text_at(self, time: float) -> str:
        date = self.date_at(time)
        return "" if date is None else date.replace(tzinfo=None).isoformat(" ", "seconds" if date.second else "minutes")

    def time_at(self, date: datetime.datetime) -> float:
        if date.tzinfo is not None and self.start.tzinfo is None:
            raise ValueError(
                "has a time zone, and the start has none; give --start one too, as in 2026-01-05T06:00+01:00"
            )
        return (date.replace(tzinfo=date.tzinfo or self.start.tzinfo) - self.start).total_seconds() / SECONDS_IN[
            self.unit
        ]
