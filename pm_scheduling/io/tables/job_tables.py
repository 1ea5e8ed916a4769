"""A table of jobs, read in four steps: `layouts`, `roles`, `times` and `dates`, and `hazards`."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from pm_scheduling.io.sheets.cells import Row, Sheet, column_letters, is_blank, is_value, text_of
from pm_scheduling.io.sheets.columns import HEADER_ROWS, note_unused
from pm_scheduling.io.sheets.dates import read_moments
from pm_scheduling.io.sheets.headings import plain_heading
from pm_scheduling.io.sheets.options import Reading
from pm_scheduling.io.sheets.times import Units
from pm_scheduling.io.sheets.vocabulary import JOB_COLUMNS
from pm_scheduling.io.tables import hazards, machines, suspects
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
    families: list[str] | None  # blank where a job has none
    own_setups: list[float] | None
    doubt: InputError | None  # to raise if setups between jobs go by these names


def read_jobs(sheet: Sheet, units: Units, has_setups: bool) -> Jobs:
    reading = units.reading
    machines.skip_sizes(sheet)
    header = find_table(sheet, reading)
    rows = _body(sheet)
    check_counts(sheet, rows, header is not None)
    ignored = ignored_columns(sheet, reading)
    machines.check_identical(sheet, rows, ignored, reading)
    if header is None:  # asked before the columns, since it may explain them
        machines.stated_machines(sheet, len(rows), False, reading)
    at = assign_roles(sheet, header, rows, reading)
    if not rows:
        raise sheet.error("there are no jobs below the header")
    for row in rows:
        sheet.check_width(row)
    free = [i for i in range(len(sheet.header)) if i not in at.values() and i not in ignored]
    if "job" not in at and (column := column_of_names(sheet, rows, free)) is not None:
        at["job"] = column
        reading.note(f"{sheet.title}: column {column_letters(column)} is read as the jobs' names")
    times = units.column(sheet, at["processing"])
    rows, names, processing = _without_totals(sheet, rows, at, times.read, reading.notes)
    if len(rows) > MAX_JOBS:
        raise sheet.error(f"there are more jobs than the limit of {MAX_JOBS:,}", rows[MAX_JOBS].number)
    count, n_machines = stated_count(sheet), machines.stated_machines(sheet, len(rows), header is not None, reading)
    if count not in (None, len(rows), reading.machines, n_machines) and not _counted_above(sheet, len(rows)):
        cause = f"the line above the table says {count}, but there are {len(rows)} jobs"
        if header is None:
            raise sheet.error(cause)
        reading.note(f"{sheet.title}: {cause}")

    def each(what: str) -> list[tuple[Row, str]]:
        return [(row, f"the {what} of job {shown(name)}") for row, name in zip(rows, names, strict=True)]

    own_setups, per_piece = None, hazards.is_per_piece(sheet.header[at["processing"]])
    for column in free:
        hazard = hazards.hazard_of(sheet.header[column])
        if reading.machines is None and machines.counts_machines(text_of(sheet.header[column]), rows, column):
            raise sheet.error(f"column {shown(text_of(sheet.header[column]))} may count the machines; {machines.ASK}")
        if units.check_cells(sheet, rows, column):
            continue
        if hazard is None or column in at.values() or hazards.changes_nothing(hazard, rows, column, at, reading):
            continue
        numeric = all(is_value(row.at(column)) or is_blank(row.at(column)) for row in rows)
        if hazard == hazards.QUANTITIES and per_piece and hazard not in at:
            pieces = [sheet.number(row, column, what, least=0) for row, what in each("quantity")]
            processing = [time * number for time, number in zip(processing, pieces, strict=True)]
            reading.note(f"the processing time is for one piece, so it is multiplied by {shown(sheet.header[column])}")
        elif hazard == hazards.OWN_SETUPS and numeric and not (has_setups or _has_families(sheet, at) or hazard in at):
            setups = units.column(sheet, column)
            own_setups = [setups.read(row, column, what) for row, what in each("setup time")]
            reading.note(f"{shown(sheet.header[column])} is read as the setup before each job, whatever ran before it")
        else:
            hazards.refuse_column(sheet, column, hazard, reading)
        at[hazard] = column
    moments: dict[str, list[float]] = {}
    dated = [at[role] for role in ("due", "release") if role in at]
    if "due" in at and (reading.needs_due or not any(is_blank(row.at(at["due"])) for row in rows)):
        moments["due"] = read_moments(sheet, each("due date"), at["due"], dated, units, sum(processing))
    if "release" in at and not hazards.changes_nothing("release dates", rows, at["release"], at, reading):
        moments["release"] = read_moments(
            sheet, each("release date"), at["release"], dated, units, sum(processing), True
        )
    due, release = moments.get("due"), moments.get("release")
    weight = [sheet.number(row, at["weight"], what, least=0) if "weight" in at else 1 for row, what in each("weight")]
    families = [text_of(row.at(at["family"])) for row in rows] if "family" in at else None
    _check_unused(sheet, rows, [column for column in free if column not in at.values()], at, due, reading)
    sheet.check_doubts()
    idle = {
        role for role, values in (("due", due), ("release", release), ("family", has_setups or None)) if values is None
    }
    used = [column for role, column in at.items() if role not in idle]
    note_unused(sheet, used, reading.notes)
    filled = (i for i in range(len(sheet.header)) if any(not is_blank(row.at(i)) for row in rows))
    if unnamed := [str(i + 1) for i in filled if i not in used and is_blank(sheet.header[i])]:
        reading.note(f"{sheet.title}: columns without a heading are not used: number {', '.join(unnamed)}")
    doubt = rival_names(sheet, rows, at, names, reading)
    return Jobs(names, processing, due, weight, release, n_machines, families, own_setups, doubt)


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
            hazards.refuse_column(sheet, column, "machines", reading)
        is_idle = "release" in at or hazards.changes_nothing("release dates", rows, column, at, reading)
        if not is_idle and suspects.may_be_releases(heading, rows, column, due):
            hazards.refuse_column(sheet, column, "release dates", reading)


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
    sheet: Sheet, rows: list[Row], at: dict[str, int], read: Callable[[Row, int, str], float], notes: list[str]
) -> tuple[list[Row], list[str], list[float]]:
    """The rows that are jobs, with their names and processing times."""
    kept, processing = dict[str, Row](), list[float]()
    for row in rows:
        name = sheet.name(row, at["job"]) if "job" in at else str(len(kept) + 1)
        if name in kept:
            raise sheet.error(
                f"duplicate job name {shown(name)}, also in row {kept[name].number}", row.number, at["job"]
            )
        time = read(row, at["processing"], f"the processing time of job {shown(name)}")
        labels = [name] if "job" in at else row.cells
        if (
            len(kept) > 1
            and any(plain_heading(c) in _TOTAL_LABELS for c in labels)
            and math.isclose(time, sum(processing), rel_tol=1e-3)
        ):
            notes.append(f"{sheet.title}: row {row.number} is a row of totals, and is left out")
            continue
        kept[name] = row
        processing.append(time)
    return list(kept.values()), list(kept), processing
