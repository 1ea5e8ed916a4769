"""Schedules as JSON, CSV and .xlsx files."""

import csv
import datetime
import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pm_scheduling.io.files.atomic import replacing, suffix_of
from pm_scheduling.io.files.json_files import is_json, parse_document, write_document
from pm_scheduling.io.files.limits import PathLike, blaming, readable
from pm_scheduling.io.files.spreadsheet_text import from_csv_text, to_csv_text
from pm_scheduling.io.files.text import read_text
from pm_scheduling.io.sheets.cells import Row, Sheet, is_blank, text_of
from pm_scheduling.io.sheets.columns import body, has_columns, read_header
from pm_scheduling.io.sheets.excel import is_workbook, workbook_sheets
from pm_scheduling.io.sheets.headings import plain_heading
from pm_scheduling.io.sheets.oversize import check_size
from pm_scheduling.io.sheets.sources import csv_sheet
from pm_scheduling.io.tables.hazards import hazard_of
from pm_scheduling.io.tables.suspects import names_machines
from pm_scheduling.problems.checks.errors import InfeasibleError, InputError
from pm_scheduling.problems.checks.validation import MAX_JOBS, shown, suggestion
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.notation import is_idle
from pm_scheduling.problems.model.schedule import JobTimes, Schedule, job_table, machine_titles

SUFFIXES = (".json", ".csv", ".xlsx")
_COLUMNS = {
    "machine": ("machine 机器", "machineid machineno machinenumber machinename"),
    "batch": ("batch 批次",),
    "maintenance": ("maintenance 维护",),
    "job": ("job 工件",),
    "name": ("name 名称",),
}
_OUR_HEADINGS = {field.replace("_", "") for field in JobTimes._fields} | {"weight", "release", "processing"}
_REQUIRED = ("batch", "job")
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
                    cell.data_type, cell.number_format = "s", "@"  # or "=1+1" would be a formula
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
    """
    return schedule_in(instance, path, encoding, {})


def schedule_in(instance: Instance, path: PathLike, encoding: str | None, overrides: dict[str, Any]) -> Schedule:
    """`overrides` replace keys of a JSON document."""
    with blaming(path):
        file = readable(path)
        if is_workbook(file):
            with workbook_sheets(file, ".") as sheets:
                found = [sheet for sheet in sheets.values() if has_columns(sheet, _COLUMNS, _REQUIRED)]
                if len(found) != 1:
                    raise InputError(f"one sheet must have the columns batch and job, but {len(found)} do")
                return _from_table(instance, found[0])
        check_size(file)
        text = read_text(file, encoding)
        if is_json(text) or file.suffix.lower() == ".json":
            document = parse_document(text)
            if "processing" in document:
                raise InputError("this is an instance, not a schedule")
            return Schedule.from_dict(instance, document | overrides)
        return _from_table(instance, csv_sheet(text, file.name, "."))


def _check_unused(instance: Instance, sheet: Sheet, rows: list[Row], at: dict[str, int]) -> None:
    """Refuse a plan in which a column under another heading seems to say on which machine each job runs."""
    if "machine" in at:
        return
    for column, heading in enumerate(sheet.header):
        if column in at.values() or plain_heading(heading) in _OUR_HEADINGS:
            continue
        labels = {text_of(row.at(column)) for row in rows} - {""}
        could_be_machines = 1 < len(labels) <= instance.machines and len(labels) < len(rows)
        is_named_so = len(labels) > 1 and (hazard_of(heading) == "machines" or names_machines(heading, rows, column))
        if could_be_machines or is_named_so:
            cause = "it may give each job's machine; if so, call it 'machine', and if not, remove it"
            raise sheet.error(cause, column=column)


def _machine_called(text: str, instance: Instance, sheet: Sheet, row: Row, column: int) -> str:
    """Return the name of the machine that a cell gives: by its name, or else by its number from 1."""
    names = instance.machine_names
    by_name = {name.strip(): name for name in names}
    plain = re.sub(r"(?<=\d)\.0$", "", text)
    for spelling in (text, from_csv_text(text).strip(), plain):
        if spelling in by_name:
            return by_name[spelling]
    if re.fullmatch(r"[0-9]{1,4}", plain) and 1 <= int(plain) <= len(names) and not any(map(str.isdecimal, names)):
        return names[int(plain) - 1]
    raise sheet.error(f"there is no machine {shown(text)}; {suggestion(text, names)}", row.number, column)


def _from_table(instance: Instance, sheet: Sheet) -> Schedule:
    at = read_header(sheet, _COLUMNS, _REQUIRED)
    rows = list(itertools.islice(body(sheet), MAX_JOBS + instance.waiting_periods * 2 + 1))
    _check_unused(instance, sheet, rows, at)
    if instance.has_distinct_machines and "machine" not in at:
        raise sheet.error("it needs a column called machine, since the machines differ")
    types = {kind.name.strip(): kind.name for kind in instance.maintenance}
    machines: dict[str, list[tuple[str | None, list[int]]]] = {}
    latest: dict[str, float] = {}  # each machine's batch number
    for count, row in enumerate(rows):
        if count == MAX_JOBS + instance.waiting_periods * 2:
            raise sheet.error(f"there are more jobs than the limit of {MAX_JOBS:,}", row.number)
        machine = text_of(row.at(at["machine"])) if "machine" in at else ""
        if not machine and "machine" in at and instance.machines > 1:
            raise sheet.error("the machine is missing", row.number, at["machine"])
        machine = machine or next(iter(machines), "")
        if instance.has_distinct_machines:
            machine = _machine_called(machine, instance, sheet, row, at["machine"])
        batches, current = machines.setdefault(machine, []), latest.get(machine, 0.0)
        batch = sheet.number(row, at["batch"], "the batch number")
        is_empty = instance.allows_empty_batches and is_blank(row.at(at["job"]))
        job = 0.0 if is_empty else sheet.number(row, at["job"], "the job number")
        if not job.is_integer():
            raise sheet.error(f"the job number must be whole, not {job}", row.number, at["job"])
        stated = text_of(row.at(at["maintenance"])) if "maintenance" in at else ""
        maintenance = types.get(stated) or types.get(from_csv_text(stated).strip(), stated or None)
        if not batches or batch > current:
            if "machine" in at and instance.machines > 1 and (maintenance is None) == bool(batches):
                cause = "a machine's first batch takes no maintenance, and every other needs one"
                raise InfeasibleError(str(sheet.error(cause, row.number, at["batch"])))
            if instance.allows_empty_batches and batches and batch > current + 1:
                cause = f"batch {current + 1:g} is missing; an empty batch needs a row of its own, without a job"
                raise sheet.error(cause, row.number, at["batch"])
            batches.append((maintenance, []))
        elif batch < current:
            raise sheet.error("the rows must be in processing order, batch after batch", row.number, at["batch"])
        elif maintenance not in (None, batches[-1][0]):
            raise sheet.error("the maintenance differs within one batch", row.number, at["maintenance"])
        latest[machine] = batch
        batches[-1][1].extend([] if is_empty else [int(job)])
        if "name" in at and not is_blank(row.at(at["name"])) and 1 <= job <= instance.n_jobs:
            name, expected = text_of(row.at(at["name"])), instance.jobs[int(job) - 1].strip()
            # pandas writes the name 1 as 1.0 if its column has blanks.
            if expected not in (name, from_csv_text(name).strip(), re.sub(r"(?<=\d)\.0$", "", name)):
                cause = f"job {job:g} of the instance is {shown(expected)}, not {shown(name)}"
                raise InfeasibleError(str(sheet.error(cause, row.number, at["name"])))
    if instance.has_distinct_machines:
        machines = {name: machines.get(name, [(None, [])]) for name in instance.machine_names}
    return Schedule(instance, [batch for batches in machines.values() for batch in batches])
