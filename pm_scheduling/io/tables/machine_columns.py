"""Columns that tell machines apart: a time for each, marks for where a job may run, or the name of a job's machine."""

import math
import re
import shlex
from typing import Any, NamedTuple

from pm_scheduling.io.sheets.cells import Row, Sheet, is_blank, text_of
from pm_scheduling.io.sheets.columns import match_columns
from pm_scheduling.io.sheets.headings import folded, heading_of
from pm_scheduling.io.sheets.options import Reading, same_name
from pm_scheduling.io.sheets.times import Units
from pm_scheduling.io.sheets.vocabulary import ALLOWED_ON, JOB_COLUMNS, MACHINE_LABEL, NO, PER_MACHINE, YES
from pm_scheduling.io.tables.hazards import hazard_of
from pm_scheduling.io.tables.suspects import is_headed_machine
from pm_scheduling.problems.checks.validation import MAX_MACHINES, listed, shown

_BARRED = re.compile(r"[-–—]+|\+?inf(inity)?|∞|x|no|n/a")
_ANY_MACHINE = ("any", "all", "*")
_SEPARATORS = re.compile(r"\s*[,;|]\s*")


class MachineColumns(NamedTuple):
    """The first two give each machine's column by its name."""

    times: dict[str, int]
    allowed: dict[str, int]
    tied: int | None  # the column that names each job's machine

    @property
    def places(self) -> list[int]:
        return [*self.times.values(), *self.allowed.values(), *([] if self.tied is None else [self.tied])]


def find(sheet: Sheet, rows: list[Row], ignored: set[int], reading: Reading) -> MachineColumns:
    """Return the columns that the user has named, or that their headings and their cells show beyond doubt."""
    times = _stated(sheet, reading.columns.get("processing"), least=2)
    allowed = _stated(sheet, reading.columns.get("allowed"), least=1, role="allowed")
    tied = _stated(sheet, reading.columns.get("machine"), least=1, role="machine")
    named = {
        k for k, cell in enumerate(sheet.header) if any(_is_called(k, cell, name) for name in reading.columns.values())
    }
    taken = ignored | named | {*times.values(), *allowed.values(), *tied.values()}
    free = {k: cell for k, cell in enumerate(sheet.header) if k not in taken}

    allowed = allowed or _headed(free, ALLOWED_ON)
    numbered = _headed(free, PER_MACHINE)
    if numbered and all(_holds_marks(rows, k) for k in numbered.values()):
        allowed = allowed or numbered
    elif numbered and "processing" not in reading.columns:
        others = [None if k in numbered.values() else free.get(k) for k in range(len(sheet.header))]
        _check_no_other_time(sheet, numbered, match_columns(others, JOB_COLUMNS).get("processing", []))
        times = numbered
    if not tied:
        candidates = [k for k, cell in free.items() if _ties_jobs(cell, rows, k)]
        tied = {"": candidates[0]} if len(candidates) == 1 else {}
    return MachineColumns(times, allowed, next(iter(tied.values()), None))


def _is_called(column: int, heading: Any, name: Any) -> bool:
    return name == column + 1 or same_name(name, text_of(heading))


def _stated(sheet: Sheet, names: Any, least: int, role: str = "processing") -> dict[str, int]:
    """Return the columns that the user lists for a role, or none if there are fewer than `least`."""
    if names is None:
        return {}
    if not isinstance(names, list):
        is_one = any(_is_called(k, cell, names) for k, cell in enumerate(sheet.header))
        words = [names] if is_one else _SEPARATORS.split(str(names))
        names = [int(word) if str(word).isdecimal() else word for word in words]
    if len(names) < least:
        return {}
    columns: dict[str, int] = {}
    for name in names:
        places = [k for k, cell in enumerate(sheet.header) if _is_called(k, cell, name)]
        if len(places) != 1:
            raise sheet.error(f"{'several columns are' if places else 'there is no column'} {shown(name)}, for {role}")
        machine = _machine_in(sheet.header[places[0]]) or str(len(columns) + 1)
        if machine in columns:
            raise sheet.error(f"{role} has two columns for the machine {shown(machine)}")
        columns[machine] = places[0]
    return columns


def _machine_in(heading: Any) -> str:
    """Return a machine's name from a heading: "M2" from "time on machine 2", and otherwise the heading."""
    found = re.search(PER_MACHINE, folded(heading)) or re.search(ALLOWED_ON, folded(heading))
    if found is None or re.fullmatch(MACHINE_LABEL, folded(heading)):
        return text_of(heading)
    return "M" + next(filter(None, found.groups())).upper()


def _headed(headings: dict[int, Any], pattern: str) -> dict[str, int]:
    """Return the columns whose headings have this pattern, if they are for two or more different machines."""
    places = [k for k, cell in headings.items() if re.search(pattern, folded(cell))]
    columns = {_machine_in(headings[k]): k for k in places}
    return columns if len(columns) == len(places) > 1 else {}


def _holds_marks(rows: list[Row], column: int) -> bool:
    return all(folded(row.at(column)) in YES | NO for row in rows)


def _check_no_other_time(sheet: Sheet, times: dict[str, int], others: list[int]) -> None:
    for other in others:
        headings = listed(shown(text_of(sheet.header[k])) for k in times.values())
        heading = text_of(sheet.header[other])
        raise sheet.error(
            f"the columns {headings} seem to give a time for each machine, but column {shown(heading)} gives one for "
            f"all. For distinct machines, give --ignore {shlex.quote(heading)}; for identical ones, give "
            f"--columns processing={other + 1}"
        )


def _ties_jobs(heading: Any, rows: list[Row], column: int) -> bool:
    """Say whether a column plainly names machines. Numbers under "machines" may say how many a job needs."""
    labels = {text_of(row.at(column)) for row in rows} - {""}
    if hazard_of(heading) != "machines" and not is_headed_machine(heading):
        return False
    if heading_of(heading).unit or (heading_of(heading).words.endswith("s") and all(map(str.isdecimal, labels))):
        return False
    return len({name for label in labels for name in _SEPARATORS.split(label)}) > 1


def time_on(machine: str, sheet: Sheet, units: Units, row: Row, column: int, job: str) -> float:
    """Return a job's time on a machine, which is infinite if the cell says that the job cannot run there."""
    what = f"the processing time of job {shown(job)} on machine {shown(machine)}"
    advice = "if the job cannot run there, write - or inf"
    if _BARRED.fullmatch(folded(row.at(column))):
        return math.inf
    if is_blank(row.at(column)):
        raise sheet.error(f"{what} is missing; {advice}", row.number, column)
    time = units.column(sheet, column).read(row, column, what)
    if time == 0:
        cause = f"{what} is 0, which may also mean never; {advice}, and if it takes no time, a tiny number"
        raise sheet.error(cause, row.number, column)
    return time


def table_of_times(
    sheet: Sheet, units: Units, columns: MachineColumns, jobs: dict[str, Row], processing: list[float]
) -> dict[str, list[float]]:
    """Return each machine's processing times by its name. `processing` holds for all that have no column of times."""
    reading = units.reading
    table = {
        machine: [time_on(machine, sheet, units, row, column, job) for job, row in jobs.items()]
        for machine, column in columns.times.items()
    }
    if table:
        reading.note(f"{sheet.title}: each job runs on one of {listed(table)}, for the time in that one's column")
    limits = []
    if columns.allowed:
        limits.append(_marked(sheet, columns.allowed, jobs))
        reading.note(f"{sheet.title}: the columns for {listed(columns.allowed)} say where each job may run")
    if columns.tied is not None:
        limits.append(_named(sheet, columns.tied, jobs))
        heading = text_of(sheet.header[columns.tied])
        reading.note(f"{sheet.title}: each job must run on a machine that column {shown(heading)} names")
    for may_run in limits:
        table = table or dict.fromkeys(may_run, processing)
        unknown = [machine for machine in may_run if machine not in table]
        if unknown:
            raise sheet.error(f"some columns have the machines {listed(table)}, but others {listed(unknown)}")
        for machine, times in table.items():
            marks = may_run.get(machine, [False] * len(jobs))
            table[machine] = [time if mark else math.inf for time, mark in zip(times, marks, strict=True)]
    return table


def _marked(sheet: Sheet, columns: dict[str, int], jobs: dict[str, Row]) -> dict[str, list[bool]]:
    for machine, column in columns.items():
        for job, row in jobs.items():
            if folded(row.at(column)) not in YES | NO:
                what = f"whether job {shown(job)} may run on machine {shown(machine)}"
                raise sheet.error(f"{what} must be 1 or 0, not {shown(text_of(row.at(column)))}", row.number, column)
    return {machine: [folded(row.at(column)) in YES for row in jobs.values()] for machine, column in columns.items()}


def _named(sheet: Sheet, column: int, jobs: dict[str, Row]) -> dict[str, list[bool]]:
    """Return whether each job may run on each machine. A cell may list several, or say "any"."""
    lists = []
    spellings: dict[str, str] = {}
    for job, row in jobs.items():
        names = list(filter(None, _SEPARATORS.split(text_of(row.at(column)))))
        if not names:
            cause = f"the machine of job {shown(job)} is missing; if any will do, write any"
            raise sheet.error(cause, row.number, column)
        lists.append({name.casefold() for name in names})
        spellings = {name.casefold(): name for name in names if name.casefold() not in _ANY_MACHINE} | spellings
        if len(spellings) > MAX_MACHINES:
            raise sheet.error(f"it names more machines than the limit of {MAX_MACHINES:,}", row.number, column)
    return {
        spellings[key]: [key in names or not names.isdisjoint(_ANY_MACHINE) for names in lists]
        for key in sorted(spellings, key=_in_natural_order)
    }


def _in_natural_order(name: str) -> list[Any]:
    """Return a key by which M2 comes before M10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]{1,9})", name))]
