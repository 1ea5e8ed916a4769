"""A table of jobs, read in four steps: `layouts`, `roles`, `times` and `dates`, and `hazards`."""

import itertools
import math
from typing import Any, NamedTuple

from pm_scheduling.io.sheets.cells import Row, Sheet, column_letters, is_blank, is_value, text_of
from pm_scheduling.io.sheets.columns import HEADER_ROWS, note_unused
from pm_scheduling.io.sheets.dates import read_moments
from pm_scheduling.io.sheets.headings import plain_heading
from pm_scheduling.io.sheets.options import Reading
from pm_scheduling.io.sheets.times import Units
from pm_scheduling.io.sheets.vocabulary import JOB_COLUMNS
from pm_scheduling.io.tables import hazards, machine_columns, machines, suspects
from pm_scheduling.io.tables.layouts import check_counts, find_table, stated_count
from pm_scheduling.io.tables.roles import assign_roles, column_of_names, ignored_columns, rival_names
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MAX_JOBS, shown

_TOTAL_LABELS = ("total", "totals", "sum", "grandtotal", "合计", "总计", "summe", "gesamt")


class Jobs(NamedTuple):
    names: list[str]
    processing: list[float]
    due: list[float] | None
    weight: list[float]
    release: list[float] | None
    machines: int | None
    times: dict[str, list[float]]  # of each machine by its name, if they differ
    families: list[str] | None  # blank where a job has none
    own_setups: list[float] | None
    doubt: InputError | None  # to raise if setups between jobs go by these names


def read_jobs(sheet: Sheet, units: Units, has_setups: bool) -> Jobs:
    """Read a sheet's table of jobs, or raise an error that says what is unclear about it."""
    reading = units.reading
    machines.skip_sizes(sheet)
    header = find_table(sheet, reading)
    rows = _body(sheet)
    check_counts(sheet, rows, header is not None)
    ignored = ignored_columns(sheet, reading)
    by_machine = machine_columns.find(sheet, rows, ignored, reading)
    listed_count = len(by_machine.times or by_machine.allowed)
    if header is None:  # asked before the columns, since it may explain them
        machines.stated_machines(sheet, len(rows), False, reading, listed_count)
    at = assign_roles(sheet, header, rows, reading, by_machine)
    if not rows:
        raise sheet.error("there are no jobs below the header")
    for row in rows:
        sheet.check_width(row)
    free = [i for i in range(len(sheet.header)) if i not in {*at.values(), *ignored, *by_machine.places}]
    if "job" not in at and (column := column_of_names(sheet, rows, free)) is not None:
        at["job"] = column
        reading.note(f"{sheet.title}: column {column_letters(column)} is read as the jobs' names")

    jobs, processing = _without_totals(sheet, rows, at, units, by_machine)
    rows = list(jobs.values())
    if len(rows) > MAX_JOBS:
        raise sheet.error(f"there are more jobs than the limit of {MAX_JOBS:,}", rows[MAX_JOBS].number)
    n_machines = machines.stated_machines(sheet, len(rows), header is not None, reading, listed_count)
    _check_count(sheet, len(rows), [reading.machines, n_machines, listed_count], header is not None, reading)
    times = machine_columns.table_of_times(sheet, units, by_machine, jobs, processing)
    pieces, own_setups = _read_hazards(sheet, units, jobs, free, at, has_setups)
    processing = [time * count for time, count in zip(processing, pieces, strict=True)]
    for machine, own in times.items():
        times[machine] = [time * count if time < math.inf else time for time, count in zip(own, pieces, strict=True)]

    due, release = _read_dates(sheet, units, jobs, at, sum(processing))
    weight = [1.0] * len(rows)
    if "weight" in at:
        weight = [sheet.number(row, at["weight"], what, least=0) for row, what in _each(jobs, "weight")]
    families = [text_of(row.at(at["family"])) for row in rows] if "family" in at else None
    _check_unused(sheet, rows, [column for column in free if column not in at.values()], at, due, reading)
    sheet.check_doubts()
    is_idle = {"due": due is None, "release": release is None, "family": not has_setups}
    used = [column for role, column in at.items() if not is_idle.get(role)]
    _note_unused(sheet, rows, used + by_machine.places, reading)
    doubt = rival_names(sheet, rows, at, list(jobs), reading)
    return Jobs(list(jobs), processing, due, weight, release, n_machines, times, families, own_setups, doubt)


def _each(jobs: dict[str, Row], what: str) -> list[tuple[Row, str]]:
    """Return each job's row, with the words for one of its values."""
    return [(row, f"the {what} of job {shown(name)}") for name, row in jobs.items()]


def _check_count(sheet: Sheet, n_jobs: int, machine_counts: list[Any], has_header: bool, reading: Reading) -> None:
    count = stated_count(sheet)
    if count not in (None, n_jobs, *machine_counts) and not _counted_above(sheet, n_jobs):
        cause = f"the line above the table says {count}, but there are {n_jobs} jobs"
        if not has_header:
            raise sheet.error(cause)
        reading.note(f"{sheet.title}: {cause}")


def _read_hazards(
    sheet: Sheet, units: Units, jobs: dict[str, Row], free: list[int], at: dict[str, int], has_setups: bool
) -> tuple[list[float], list[float] | None]:
    """Return each job's number of pieces and its own setup, and refuse any other column that changes the answer."""
    reading = units.reading
    rows = list(jobs.values())
    pieces = [1.0] * len(rows)
    own_setups = None
    for column in free:
        heading = sheet.header[column]
        hazard = hazards.hazard_of(heading)
        if reading.machines is None and machines.counts_machines(text_of(heading), rows, column):
            raise sheet.error(f"column {shown(text_of(heading))} may count the machines; {machines.ASK}")
        if units.check_cells(sheet, rows, column):
            continue
        if hazard is None or column in at.values() or hazards.changes_nothing(hazard, rows, column, at, reading):
            continue
        is_numeric = all(is_value(row.at(column)) or is_blank(row.at(column)) for row in rows)
        has_other_setups = has_setups or _has_families(sheet, at) or hazard in at
        if hazard == hazards.QUANTITIES and hazards.is_per_piece(sheet.header[at["processing"]]) and hazard not in at:
            pieces = [sheet.number(row, column, what, least=0) for row, what in _each(jobs, "quantity")]
            reading.note(f"the processing time is for one piece, so it is multiplied by {shown(heading)}")
        elif hazard == hazards.OWN_SETUPS and is_numeric and not has_other_setups:
            setups = units.column(sheet, column)
            own_setups = [setups.read(row, column, what) for row, what in _each(jobs, "setup time")]
            reading.note(f"{shown(heading)} is read as the setup before each job, whatever ran before it")
        else:
            hazards.refuse_column(sheet, column, hazard)
        at[hazard] = column
    return pieces, own_setups


def _read_dates(
    sheet: Sheet, units: Units, jobs: dict[str, Row], at: dict[str, int], work: float
) -> tuple[list[float] | None, list[float] | None]:
    """Return the due dates and the release dates, or None for those that the table does not give."""
    rows = list(jobs.values())
    dated = [at[role] for role in ("due", "release") if role in at]
    due = release = None
    if "due" in at and (units.reading.needs_due or not any(is_blank(row.at(at["due"])) for row in rows)):
        due = read_moments(sheet, _each(jobs, "due date"), at["due"], dated, units, work)
    if "release" in at and not hazards.changes_nothing("release dates", rows, at["release"], at, units.reading):
        release = read_moments(sheet, _each(jobs, "release date"), at["release"], dated, units, work, True)
    return due, release


def _note_unused(sheet: Sheet, rows: list[Row], used: list[int], reading: Reading) -> None:
    note_unused(sheet, used, reading.notes)
    filled = (i for i in range(len(sheet.header)) if any(not is_blank(row.at(i)) for row in rows))
    unnamed = [str(i + 1) for i in filled if i not in used and is_blank(sheet.header[i])]
    if unnamed:
        reading.note(f"{sheet.title}: columns without a heading are not used: number {', '.join(unnamed)}")


def _check_unused(
    sheet: Sheet, rows: list[Row], unused: list[int], at: dict[str, int], due: list[float] | None, reading: Reading
) -> None:
    """Ask about any unused column that could change the answer, whatever its heading."""
    suspects.check_eligibility(sheet, rows, unused)
    for column in unused:
        heading = sheet.header[column]
        if is_blank(heading) or hazards.hazard_of(heading) is not None:
            continue
        if suspects.names_machines(heading, rows, column):
            hazards.refuse_column(sheet, column, "machines")
        is_idle = "release" in at or hazards.changes_nothing("release dates", rows, column, at, reading)
        if not is_idle and suspects.may_be_releases(heading, rows, column, due):
            hazards.refuse_column(sheet, column, "release dates")


def _counted_above(sheet: Sheet, n_jobs: int) -> bool:
    return str(n_jobs) in machines.lines_of(sheet.above)


def _has_families(sheet: Sheet, at: dict[str, int]) -> bool:
    """Then a job's own setup may be needed only after a job of another family."""
    return "family" in at and plain_heading(sheet.header[at["family"]]) in JOB_COLUMNS["family"][0].split()


def _body(sheet: Sheet) -> list[Row]:
    too_many = f"there are more jobs than the limit of {MAX_JOBS:,}"
    if not sheet.transposed and sheet.has_more_rows(MAX_JOBS + HEADER_ROWS + 1):
        raise sheet.error(too_many)
    rows = list(itertools.islice(sheet.rows, MAX_JOBS + 2))  # one may be a row of totals
    if len(rows) > MAX_JOBS + 1:
        raise sheet.error(too_many, rows[MAX_JOBS].number)
    return rows


def _without_totals(
    sheet: Sheet, rows: list[Row], at: dict[str, int], units: Units, by_machine: machine_columns.MachineColumns
) -> tuple[dict[str, Row], list[float]]:
    """Return the rows that are jobs, by name, and their times in the first column of times. A barred job has 0."""
    jobs: dict[str, Row] = {}
    processing: list[float] = []
    times = units.column(sheet, at["processing"])
    for row in rows:
        name = sheet.name(row, at["job"]) if "job" in at else str(len(jobs) + 1)
        if name in jobs:
            cause = f"duplicate job name {shown(name)}, also in row {jobs[name].number}"
            raise sheet.error(cause, row.number, at["job"])
        if by_machine.times:
            time = machine_columns.time_on(next(iter(by_machine.times)), sheet, units, row, at["processing"], name)
        else:
            time = times.read(row, at["processing"], f"the processing time of job {shown(name)}")
        labels = [name] if "job" in at else row.cells
        is_called_total = len(jobs) > 1 and any(plain_heading(label) in _TOTAL_LABELS for label in labels)
        if is_called_total and math.isclose(time, sum(processing), rel_tol=1e-3):
            units.reading.note(f"{sheet.title}: row {row.number} is a row of totals, and is left out")
            continue
        jobs[name] = row
        processing.append(time if time < math.inf else 0.0)
    return jobs, processing
