"""What the user says about a file, and what the reader says back."""

import datetime
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from dateutil.parser import isoparse

from pm_scheduling.io.sheets.vocabulary import JOB_COLUMNS, SETUP_COLUMNS
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import check_keys, shown
from pm_scheduling.problems.model.calendar import Calendar, checked_unit
from pm_scheduling.problems.model.objective import Objective


@dataclass
class Reading:
    """The arguments of `read_instance`, checked."""

    encoding: str | None = None
    decimal: str | None = None
    columns: Any = None
    ignore: Any = ()
    objective: Any = None
    start: Any = None
    unit: str | None = None
    dayfirst: bool | None = None
    separator: str | None = None
    setup_columns: Any = None
    functions: Any = ()
    flexible: bool | None = None
    maintenance_budget: float | None = None
    machines: Any = None
    notes: list[str] = field(default_factory=list)
    ignored: set[str | int] = field(default_factory=set)  # the names in `ignore` that have been found

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False, not {shown(self.dayfirst)}")
        self.separator = _separator(self.separator)
        self.columns = _columns("columns", self.columns, [*JOB_COLUMNS, "machine", "allowed"])
        self.setup_columns = _columns("setup_columns", self.setup_columns, SETUP_COLUMNS)
        single = isinstance(self.ignore, str) or not isinstance(self.ignore, Iterable)
        self.ignore = [
            _column("ignore", name) for name in ([self.ignore] if single else self.ignore) if name is not None
        ]
        self.objective = None if self.objective is None else Objective(self.objective)
        self.unit = None if self.unit is None else checked_unit(self.unit)
        self.calendar = None
        if self.start is not None:
            if self.unit is None:
                raise InputError("a start needs a unit of time, such as --unit minutes")
            self.calendar = Calendar(_moment(self.start), self.unit)

    @property
    def needs_due(self) -> bool:
        return self.objective is None or bool(self.objective.needing_due)

    @property
    def rules(self) -> dict[str, Any]:
        """The arguments of an Instance that replace what the source states."""
        names = ("objective", "flexible", "maintenance_budget", "machines")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def ignores(self, name: str, number: int | None = None) -> bool:
        found = {entry for entry in self.ignore if entry == number or same_name(entry if number else str(entry), name)}
        self.ignored |= found
        return bool(found)


def same_name(given: str | int, name: str) -> bool:
    return isinstance(given, str) and given.casefold().split() == name.casefold().split()


def _separator(stated: Any) -> str | None:
    names = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
    separator = names.get(stated.lower(), stated) if isinstance(stated, str) else stated
    if separator is not None and not (isinstance(separator, str) and re.fullmatch(r'[^\w"\r\n\0]', separator)):
        raise InputError(f"the separator must be one character, or comma, semicolon, tab or space, not {shown(stated)}")
    return separator


def _columns(field: str, stated: Any, roles: Collection[str]) -> dict[str, Any]:
    """Return the checked headings or numbers that the user has given for each role."""
    if not isinstance(stated, Mapping | None):
        raise InputError(f'{field} must be a dict such as {{"{next(iter(roles))}": "Heading"}}, not {shown(stated)}')
    check_keys(field, stated or {}, (), roles)
    columns: dict[str, Any] = {}
    for role, name in (stated or {}).items():
        if (
            role in ("processing", "allowed") and isinstance(name, list | tuple) and len(name) > 1
        ):  # one for each machine
            columns[role] = [_column(role, entry) for entry in name]
        else:
            columns[role] = _column(role, name)
    return columns


def _column(role: str, name: Any) -> str | int:
    if isinstance(name, str) and name.strip().isdecimal():
        name = int(name[:20])
    if isinstance(name, str) and name.strip():
        return name
    if isinstance(name, bool) or not isinstance(name, Integral) or int(name) < 1:
        raise InputError(f"{role} must be given a heading, or a column's number from 1, not {shown(name)}")
    return int(name)


def _moment(start: Any) -> datetime.datetime:
    try:
        return isoparse(start.isoformat() if isinstance(start, datetime.date) else start.strip())
    except (ValueError, AttributeError, OverflowError):
        raise InputError(f"the start must be a date and time such as 2026-01-05T06:00, not {shown(start)}") from None
