"""An instance from tables of jobs, setups and maintenance types."""

import math
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pm_scheduling.io.cells import Row, Sheet, is_blank, text_of
from pm_scheduling.io.columns import (
    JOB_COLUMNS,
    MAINTENANCE_COLUMNS,
    SETUP_COLUMNS,
    body,
    has_columns,
    peek,
    plain_heading,
    read_header,
    skip_past,
    unit_of,
)
from pm_scheduling.problems.arrays import Floats
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.maintenance import Maintenance
from pm_scheduling.problems.validation import MAX_JOBS, shown, suggestion

_MAINTENANCE_LABELS = ("0", "maintenance", "pm", "start", "initial", "end", "维护", "初始")
_TOTAL_LABELS = ("total", "totals", "sum", "grandtotal", "合计", "总计")


class Jobs(NamedTuple):
    names: list[str]
    processing: list[float]
    due: list[float]
    weight: list[float]


class Units:
    """Times are never converted, so headings that state a unit must all state the same one."""

    def __init__(self) -> None:
        self.stated: str | None = None

    def check(self, sheet: Sheet, *columns: int) -> None:
        for column in columns:
            unit = unit_of(sheet.header[column])
            self.stated = self.stated or unit
            if unit not in (None, self.stated):
                cause = f"{shown(sheet.header[column])} is in {unit}, but other times are in {self.stated}"
                raise sheet.error(f"{cause}; give all times in one unit")


def read_jobs(sheet: Sheet, units: Units, notes: list[str]) -> Jobs:
    at = read_header(sheet, JOB_COLUMNS, ("job", "processing", "due"))
    units.check(sheet, at["processing"], at["due"])
    if "weight" in at and plain_heading(sheet.header[at["weight"]]) in JOB_COLUMNS["weight"][-1].split():
        notes.append(f"{shown(sheet.header[at['weight']])} is read as the weight: larger means more urgent")
    unused = [text_of(cell) for i, cell in enumerate(sheet.header) if i not in at.values() and not is_blank(cell)]
    if unused:
        notes.append(f"{sheet.title}: columns not used: {', '.join(map(shown, unused[:10]))}")
    jobs, row_of = Jobs([], [], [], []), dict[str, int]()
    for row in body(sheet):
        name = sheet.name(row, at["job"])
        if name in row_of:
            raise sheet.error(f"duplicate job name {shown(name)}, also in row {row_of[name]}", row.number, at["job"])
        if len(row_of) == MAX_JOBS:
            raise sheet.error(f"there are more jobs than the limit of {MAX_JOBS:,}", row.number)
        of = f"of job {shown(name)}"
        processing = sheet.number(row, at["processing"], f"the processing time {of}", least=0)
        if (
            plain_heading(name) in _TOTAL_LABELS
            and len(row_of) > 1
            and math.isclose(processing, sum(jobs.processing), rel_tol=1e-3)
        ):
            notes.append(f"{sheet.title}: row {row.number} is a row of totals, and is left out")
            continue
        row_of[name] = row.number
        jobs.names.append(name)
        jobs.processing.append(processing)
        jobs.due.append(sheet.number(row, at["due"], f"the due date {of}"))
        jobs.weight.append(sheet.number(row, at["weight"], f"the weight {of}", least=0) if "weight" in at else 1)
    if not row_of:
        raise sheet.error("there are no jobs below the header")
    return jobs


def read_maintenance(sheet: Sheet, units: Units) -> list[Maintenance]:
    if not peek(sheet):
        return []
    at = read_header(sheet, MAINTENANCE_COLUMNS, ("name", "duration", "period"))
    units.check(sheet, at["duration"], at["period"])
    types: dict[str, Maintenance] = {}
    for row in body(sheet):
        name = sheet.name(row, at["name"])
        if name in types:
            raise sheet.error(f"duplicate maintenance name {shown(name)}", row.number, at["name"])
        duration = sheet.number(row, at["duration"], "the duration", least=0)
        period = sheet.number(row, at["period"], "the period", least=0)
        costed = "cost" in at and not is_blank(row.at(at["cost"]))
        cost = sheet.number(row, at["cost"], "the cost", least=0) if costed else None
        try:
            types[name] = Maintenance(name, duration, period, cost)
        except InputError as error:
            raise sheet.error(str(error), row.number) from None
    return list(types.values())


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class _Labels:
    """Job numbers by name. Maintenance is 0, unless a job has taken the word for it."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.numbers = {name: j for j, name in enumerate(names, 1)}
        # Letter case does not matter, unless it is all that tells two jobs apart.
        self.folded: dict[str, int | None] = {}
        for j, name in enumerate(names, 1):
            self.folded[_folded(name)] = None if _folded(name) in self.folded else j
        self.folded = dict.fromkeys(_MAINTENANCE_LABELS, 0) | self.folded

    def find(self, cell: Any) -> int | None:
        name = text_of(cell)
        return self.numbers.get(name) or self.folded.get(_folded(name))

    def read(self, sheet: Sheet, row: Row, column: int) -> int:
        name = sheet.name(row, column)
        job = self.find(name)
        if job is None:
            cause = f"{shown(name)} is not in the jobs table, nor is it 'maintenance'"
            raise sheet.error(f"{cause}; {suggestion(name, self.names)}", row.number, column)
        return job

    def pair(self, j: int, k: int) -> str:
        source, target = (shown(self.names[i - 1]) if i else "maintenance" for i in (j, k))
        return f"the setup from {source} to {target}"


def read_setups(sheet: Sheet, names: Sequence[str], maintained: bool, units: Units, notes: list[str]) -> Floats:
    """A labelled matrix, or `from, to, time` rows. Setups next to maintenance are all given or all 0."""
    labels = _Labels(names)
    setup = np.full((len(names) + 1, len(names) + 1), math.nan)
    if has_columns(sheet, SETUP_COLUMNS, ("from", "to", "time")):
        _read_pairs(sheet, labels, setup, units)
    else:
        _read_matrix(sheet, labels, setup)
    np.fill_diagonal(setup, 0)
    for edge, which, needed in ((setup[0, 1:], "from", True), (setup[1:, 0], "to", maintained)):
        if np.isnan(edge).all():
            edge[:] = 0
            if needed and maintained:
                notes.append(f"{sheet.title} gives no setups {which} 'maintenance', so they are 0")
        elif not needed:
            np.nan_to_num(edge, copy=False)
    missing = np.isnan(setup)
    if missing.any():
        j, k = divmod(int(missing.argmax()), len(setup))
        others = f", and {missing.sum() - 1:,} more" if missing.sum() > 1 else ""
        raise sheet.error(f"{labels.pair(j, k)} is missing{others}; write 0 where there is none")
    return setup


def _read_pairs(sheet: Sheet, labels: _Labels, setup: Floats, units: Units) -> None:
    at = read_header(sheet, SETUP_COLUMNS, ("from", "to", "time"))
    units.check(sheet, at["time"])
    for row in body(sheet):
        j, k = labels.read(sheet, row, at["from"]), labels.read(sheet, row, at["to"])
        if j != k:
            if not math.isnan(setup[j, k]):
                raise sheet.error(f"duplicate: {labels.pair(j, k)} was given before", row.number, at["time"])
            setup[j, k] = sheet.number(row, at["time"], labels.pair(j, k), least=0)


def _read_matrix(sheet: Sheet, labels: _Labels, setup: Floats) -> None:
    top = peek(sheet)
    if not top:
        raise sheet.error("it is empty")
    # Times can look like job names, so the header is the first row that names half the jobs or more.
    known = [len({labels.find(cell) for cell in row.cells[1:]} - {None}) for row in top]
    header = next((row for row, count in zip(top, known, strict=True) if 2 * count >= len(labels.names)), None)
    if header is None:
        raise sheet.error("expected the columns from, to and time, or a matrix with job names along both edges")
    skip_past(sheet, header)
    below = [row for row in top if row.number > header.number]
    side = min((next(i for i, cell in enumerate(row.cells) if not is_blank(cell)) for row in below), default=0)
    column_of: dict[int, int] = {}
    for column in range(side + 1, len(header.cells)):
        if labels.find(header.cells[column]) is not None:
            job = labels.read(sheet, header, column)
            if column_of.setdefault(job, column) != column:
                raise sheet.error("duplicate: this job has a column already", header.number, column)
    if len(column_of.keys() - {0}) < len(labels.names):
        # A job has no column, so any heading that is no job is likelier a typo than a remark.
        for column in range(side + 1, len(header.cells)):
            if not is_blank(header.cells[column]):
                labels.read(sheet, header, column)
    targets, seen = np.array(list(column_of), int), set()
    for row in body(sheet):
        j = labels.read(sheet, row, side)
        if j in seen:
            raise sheet.error("duplicate: this job has a row already", row.number, side)
        seen.add(j)
        times = sheet.plain_times([row.at(column) for k, column in column_of.items() if k != j])
        if times is not None:
            setup[j, targets[targets != j]] = times
            continue
        for k, column in column_of.items():
            if k != j and not (0 in (j, k) and is_blank(row.at(column))):
                setup[j, k] = sheet.number(row, column, labels.pair(j, k), least=0)
