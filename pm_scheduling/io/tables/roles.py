"""Step 2: give the columns of a table of jobs their roles."""

import re
import shlex
from typing import Any

from pm_scheduling.io.sheets.cells import Row, Sheet, column_letters, is_blank, is_value, text_of
from pm_scheduling.io.sheets.columns import match_columns
from pm_scheduling.io.sheets.headings import folded, heading_of, plain_heading
from pm_scheduling.io.sheets.options import Reading, same_name
from pm_scheduling.io.sheets.vocabulary import JOB_COLUMNS, RANKS, VAGUE_WEIGHTS
from pm_scheduling.io.tables.hazards import hazard_of
from pm_scheduling.io.tables.layouts import required_roles
from pm_scheduling.io.tables.machine_columns import MachineColumns
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, shown


def ignored_columns(sheet: Sheet, reading: Reading) -> set[int]:
    return {i for i, cell in enumerate(sheet.header) if reading.ignores(text_of(cell), i + 1)}


def _by_heading(sheet: Sheet, ignored: set[int], at: dict[str, int], reading: Reading) -> dict[str, list[int]]:
    """Return the columns whose headings suit each role that has none yet."""
    free = [None if i in ignored or i in at.values() else cell for i, cell in enumerate(sheet.header)]
    for i, cell in enumerate(free):
        if heading_of(cell).unit == "mass" and "weight" in match_columns([cell], JOB_COLUMNS):
            free[i] = None
            reading.note(f"{shown(cell)} is a mass, so it is not taken as the weight of a job's delay")
    found = match_columns(free, JOB_COLUMNS)
    if len(found.get("family", ())) > 1:
        del found["family"]
    return {role: places for role, places in found.items() if role not in at}


def _check_weights(sheet: Sheet, column: int, reading: Reading) -> None:
    """Refuse a column of ranks, and say how a vague heading is read."""
    heading = sheet.header[column]
    if re.search(RANKS, folded(heading)):
        raise sheet.error(
            f"column {shown(heading)} ranks the jobs, with small numbers for a high priority, while a weight is larger "
            f"for a more urgent job. Turn it into weights, or give --ignore {column + 1} to solve without it"
        )
    if plain_heading(heading) in VAGUE_WEIGHTS:
        reading.note(f"{shown(heading)} is read as the weight: larger means more urgent")


def assign_roles(
    sheet: Sheet, header: Row | None, rows: list[Row], reading: Reading, machines: MachineColumns
) -> dict[str, int]:
    """Return each role's column. What the user says comes first. Of several with times, it is the first."""
    ignored = ignored_columns(sheet, reading) | set(machines.places)
    at = {"processing": next(iter(machines.times.values()))} if machines.times else {}

    def refusal(cause: str) -> InputError:
        return sheet.error(f"{cause}. {_advice(sheet, header, rows, at, reading)}", header and header.number)

    for role, name in reading.columns.items():
        if role in at or role not in JOB_COLUMNS:
            continue
        places = [i for i, cell in enumerate(sheet.header) if name == i + 1 or same_name(name, text_of(cell))]
        places = places or [i for i, cell in enumerate(sheet.header) if same_name(name, heading_of(cell).words)]
        if len(places) != 1:
            raise refusal(f"{'several columns are' if places else 'there is no column'} {shown(name)}, for {role}")
        if places[0] in ignored or places[0] in at.values():
            raise refusal(f"column {shown(name)} is given as {role}, and also for something else")
        at[role] = places[0]
    found = _by_heading(sheet, ignored, at, reading)
    at |= {role: places[0] for role, places in found.items()}
    for role, places in found.items():
        if len(places) > 1:
            rivals = " and ".join(f"{column_letters(i)} ({shown(text_of(sheet.header[i]))})" for i in places)
            numbers = ",".join(str(i + 1) for i in places)
            or_all = f"; if each is for a machine, give --columns processing={numbers}" if role == "processing" else ""
            raise refusal(f"columns {rivals} could each be {role!r}{or_all}")
    if missing := [role for role in required_roles(reading) if role not in at]:
        raise refusal(f"no column for {listed(missing)}")
    if "weight" in found:
        _check_weights(sheet, at["weight"], reading)
    return at


def column_of_names(sheet: Sheet, rows: list[Row], free: list[int]) -> int | None:
    """The first column, if nothing else claims it and it has a different word for each job."""
    first = next(i for i in range(len(rows[0].cells)) if not is_blank(rows[0].cells[i]))
    cells = [row.at(first) for row in rows]
    worded = all(isinstance(cell, str) and cell.strip() and not is_value(cell) for cell in cells)
    distinct = len(set(map(text_of, cells))) == len(cells)
    return first if first in free and worded and distinct and not hazard_of(sheet.header[first]) else None


def _job_numbers(rows: list[Row], column: int) -> list[int]:
    """The number in each cell, as in 3 or J3, if they could number the jobs."""
    found = [re.fullmatch(r"\D*(\d{1,9})(\.0+)?\D*", text_of(row.at(column))) for row in rows]
    numbers = [int(match[1]) for match in found if match]
    return numbers if len(set(numbers)) == len(rows) and max(numbers, default=0) <= len(rows) else []


def rival_names(
    sheet: Sheet, rows: list[Row], at: dict[str, int], names: list[str], reading: Reading
) -> InputError | None:
    """If the jobs are only called after their rows, while a column or an index could number them otherwise."""
    plain = "job" in at and plain_heading(sheet.header[at["job"]]) in " ".join(JOB_COLUMNS["job"][:3]).split()
    if plain or "job" in reading.columns or names != [str(k + 1) for k in range(len(rows))]:
        return None
    cause = "the setups would go by the order of its rows, but"
    for column in sorted({*range(len(sheet.header))} - {*at.values()} - ignored_columns(sheet, reading)):
        if _job_numbers(rows, column) not in ([], list(range(1, len(rows) + 1))):
            return sheet.error(
                f"{cause} column {column_letters(column)} ({shown(text_of(sheet.header[column]))}) could be the jobs' "
                f"numbers. If it is, give --columns job={column + 1}; if not, --ignore {column + 1}"
            )
    if sheet.hides_numbers and "job" not in at:
        return sheet.error(
            f"{cause} its index could be the jobs' numbers. If it is, use rename_axis('job'); if not, "
            "reset_index(drop=True)"
        )
    return None


def _advice(sheet: Sheet, header: Row | None, rows: list[Row], at: dict[str, int], reading: Reading) -> str:
    """The header as it is, and a `--columns` that would be accepted."""
    sample = next(iter(rows), Row(0, ()))
    guess = dict(at)
    spare = [i for i, cell in enumerate(sample.cells) if is_value(cell) and i not in at.values()]
    spare = [i for i in spare if i >= len(sheet.header) or not hazard_of(sheet.header[i])]
    if spare and len(rows) > 2 and "job" not in guess and _job_numbers(rows, spare[0]):
        guess["job"] = spare.pop(0)
    for role in required_roles(reading):
        if role not in guess and spare:
            guess[role] = spare.pop(0)

    def name(column: int) -> Any:
        text = text_of(sheet.header[column]) if column < len(sheet.header) else ""
        unique = sum(same_name(text, text_of(cell)) for cell in sheet.header) == 1
        return (
            text
            if unique and text.isprintable() and text and not text.isdecimal() and not {*text} & {*",="}
            else column + 1
        )

    line = ",".join(
        f"{role}={name(guess[role]) if role in guess else 'HEADING'}"
        for role in dict.fromkeys([*guess, *required_roles(reading)])
    )
    cells = listed((shown(text_of(cell)) for cell in (header or sample).cells), 60)
    seen = f"The header has {cells}" if header else f"There is no header; the first row has {cells}"
    return f"{seen}. Say which column is which, by heading or by number, for example: --columns {shlex.quote(line)}"
