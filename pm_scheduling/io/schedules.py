"""Schedules as JSON, CSV and .xlsx files."""

import csv
import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pm_scheduling.io.files.atomic import replacing, suffix_of
from pm_scheduling.io.files.json_files import is_json, parse_document, write_document
from pm_scheduling.io.files.limits import PathLike, blaming, readable
from pm_scheduling.io.files.spreadsheet_text import to_csv_text
from pm_scheduling.io.files.text import read_text
from pm_scheduling.io.sheets.columns import has_columns
from pm_scheduling.io.sheets.excel import is_workbook, workbook_sheets
from pm_scheduling.io.sheets.oversize import check_size
from pm_scheduling.io.sheets.sources import csv_sheet
from pm_scheduling.io.tables.plan_tables import PLAN_COLUMNS, REQUIRED_COLUMNS, schedule_from_table
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.notation import is_idle
from pm_scheduling.problems.model.schedule import Schedule, job_table, machine_titles

SUFFIXES = (".json", ".csv", ".xlsx")
# Characters that XML cannot hold, and text that would be taken for Excel's way of writing them.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_schedule(schedule: Schedule, path: PathLike, details: Mapping[str, Any] | None = None) -> None:
    """Save as JSON, CSV or .xlsx, by extension, whole or not at all.

    `details` are the solver's keys of the schedule format, such as status and bound. CSV has no place for them.
    """
    suffix = suffix_of(path, SUFFIXES)
    document = schedule.to_dict() | dict(details or {})
    Schedule.from_dict(schedule.instance, document)  # never write what could not be read back
    with replacing(path) as draft:
        if suffix == ".json":
            write_document(document, draft)
        elif suffix == ".csv":
            _write_csv(schedule, draft)
        else:
            _write_workbook(schedule, document, draft)


def _table(schedule: Schedule) -> list[list[Any]]:
    """Return the headings, and then a row for each job and each empty batch."""

    def plain(value: Any) -> Any:
        if isinstance(value, datetime.datetime):
            return value.replace(tzinfo=None)  # Excel has no time zones
        return float(f"{value:.12g}") if isinstance(value, float) else value  # hides the rounding in sums

    headings, rows = job_table(schedule)
    for b, (batch, times) in enumerate(zip(schedule.batches, schedule.batch_times, strict=True), 1):
        if not batch.jobs and not is_idle(schedule.batches, b - 1):
            cells = {
                "machine": machine_titles(schedule.instance)[times.machine - 1],
                "batch": b,
                "maintenance": batch.maintenance,
            }
            rows.append([cells.get(heading) for heading in headings])
    rows.sort(key=lambda row: row[headings.index("batch")])
    return [headings, *([plain(value) for value in row] for row in rows)]


def _write_csv(schedule: Schedule, path: Path) -> None:
    # Excel needs the byte-order mark to take a file for UTF-8.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows([to_csv_text(cell) for cell in row] for row in _table(schedule))


def _write_workbook(schedule: Schedule, document: Mapping[str, Any], path: Path) -> None:
    """Write the schedule and the solver's details as two sheets, in which text stays text."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    summary = [[key, value] for key, value in document.items() if key != "batches"]
    if schedule.instance.objective != "tardiness":
        summary.append(["minimised", str(schedule.instance.objective)])
    for title, rows in (("schedule", _table(schedule)), ("summary", summary)):
        sheet = book.create_sheet(title)
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                if isinstance(value, str):
                    cell = sheet.cell(r, c, _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
                    cell.data_type = "s"  # or "=1+1" would be a formula
                    cell.number_format = "@"
                else:
                    sheet.cell(r, c, value)
        for column in sheet.columns:
            sheet.column_dimensions[column[0].column_letter].width = (
                19 if str(column[0].value).endswith("_date") else 14
            )
    book["schedule"].freeze_panes = "A2"
    book.save(path)


def read_schedule(instance: Instance, path: PathLike, *, encoding: str | None = None) -> Schedule:
    """Read and check a schedule. Of a table only the order, machine, batch, maintenance, job and name count.

    A row without a job is an empty batch.

    instance: the one that the schedule is for.
    path: of a JSON, CSV or .xlsx file.
    encoding: of a text file that is not Unicode.
    """
    return schedule_in(instance, path, encoding, {})


def schedule_in(instance: Instance, path: PathLike, encoding: str | None, overrides: dict[str, Any]) -> Schedule:
    """`overrides` replace keys of a JSON document."""
    with blaming(path):
        file = readable(path)
        if is_workbook(file):
            with workbook_sheets(file, ".") as sheets:
                found = [sheet for sheet in sheets.values() if has_columns(sheet, PLAN_COLUMNS, REQUIRED_COLUMNS)]
                if len(found) != 1:
                    raise InputError(f"one sheet must have the columns batch and job, but {len(found)} do")
                return schedule_from_table(instance, found[0])
        check_size(file)
        text = read_text(file, encoding)
        if is_json(text) or file.suffix.lower() == ".json":
            document = parse_document(text)
            if "processing" in document:
                raise InputError("this is an instance, not a schedule")
            return Schedule.from_dict(instance, document | overrides)
        return schedule_from_table(instance, csv_sheet(text, file.name, "."))
