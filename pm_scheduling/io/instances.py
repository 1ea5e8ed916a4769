"""Reading an instance from whatever holds it, and writing one."""

import dataclasses
import datetime
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pm_scheduling.io.files import benchmark_files
from pm_scheduling.io.files.atomic import replacing, suffix_of
from pm_scheduling.io.files.json_files import is_json, parse_document, parse_records, write_document
from pm_scheduling.io.files.limits import PathLike, blaming, readable
from pm_scheduling.io.files.text import read_text
from pm_scheduling.io.sheets.cells import Reread, Sheet
from pm_scheduling.io.sheets.columns import peek
from pm_scheduling.io.sheets.excel import is_workbook, workbook_sheets
from pm_scheduling.io.sheets.options import Reading
from pm_scheduling.io.sheets.oversize import check_size
from pm_scheduling.io.sheets.sources import csv_sheet, frame_sheet, record_sheet
from pm_scheduling.io.sheets.times import Units
from pm_scheduling.io.tables import workbooks
from pm_scheduling.io.tables.job_tables import read_jobs
from pm_scheduling.io.tables.machines import count_in, lines_of
from pm_scheduling.io.tables.maintenance_tables import read_maintenance
from pm_scheduling.io.tables.setup_tables import read_setups
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, shown, whole_number
from pm_scheduling.problems.model.documents import document_of
from pm_scheduling.problems.model.functions import Function
from pm_scheduling.problems.model.instance import Instance, dated, instance_in, with_functions
from pm_scheduling.problems.model.machines import Machine
from pm_scheduling.problems.model.maintenance import Maintenance
from pm_scheduling.problems.model.objective import Stated

if TYPE_CHECKING:
    import pandas as pd


class InputNote(UserWarning):
    """Something that a reader assumed or left out, such as a code page or a column."""


def read_instance(
    source: "PathLike | pd.DataFrame",
    *,
    setups: "PathLike | pd.DataFrame | None" = None,
    maintenance: "Sequence[Maintenance] | PathLike | pd.DataFrame | None" = None,
    index: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    objective: Stated | None = None,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    ignore: Iterable[str | int] = (),
    start: str | datetime.date | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    separator: str | None = None,
    setup_columns: Mapping[str, str | int] | None = None,
    functions: Sequence[Function] | Mapping[str, Function] = (),
    flexible: bool | None = None,
    maintenance_budget: float | None = None,
    machines: int | Sequence[Machine] | None = None,
) -> Instance:
    """Read an instance from JSON, a table of jobs (text, .xlsx or DataFrame), or the file of a public benchmark.

    The format is told from the content. Anything that was assumed is reported as an `InputNote` warning.

    setups: a table of setups, between jobs or families, for a table of jobs.
    maintenance, objective, flexible, maintenance_budget, machines: replace whatever the source states.
    index: picks, from 1, among the instances of one file.
    encoding, decimal: settle what a table leaves ambiguous; `decimal` is "." or ",".
    columns: the heading, or the number from 1, of any of job, processing, due, weight, release, family and machine.
        For distinct machines, "processing" may be a list of columns, and "allowed" one of columns of 0 and 1.
    ignore: columns and sheets to leave out, even if they would change the answer.
    start, unit: when time 0 is, and what a unit of time is, such as "minutes". With them dates can be read and shown.
    dayfirst: True if 03/04/2026 is in April, False if it is in March.
    separator: between the columns of text files: one character, or "comma", "semicolon", "tab" or "space".
    setup_columns: the heading, or the number from 1, of "from", "to" and "time" in a list of setups.
    functions: the cost and duration functions that an instance file names, as a list or as a dict by name.
    """
    layout = encoding, decimal, columns, ignore, objective, start, unit, dayfirst, separator, setup_columns
    reading = Reading(*layout, functions, flexible, maintenance_budget, machines)
    instances = _Reader(reading).instances(source, setups, maintenance)
    if index is None and len(instances) == 1:
        return instances[0]
    if index is None or whole_number("index", index, least=1) > len(instances):
        name = source if isinstance(source, str | Path) else "the table"
        held = "one instance" if len(instances) == 1 else f"{len(instances)} instances"
        raise InputError(f"{name} holds {held}; choose with an index (--index) from 1 to {len(instances)}")
    return instances[index - 1]


def read_instances(path: PathLike, setups: Any = None, maintenance: Any = None, **options: Any) -> list[Instance]:
    """Every instance in a file."""
    return _Reader(Reading(**options)).instances(path, setups, maintenance)


def write_instance(instance: Instance, path: PathLike) -> None:
    """Save an instance as JSON, whole or not at all. Of a function only the name is saved.

    path: of a .json file.
    """
    suffix_of(path, [".json"])
    with replacing(path) as draft:
        write_document(document_of(instance), draft)


def _is_path(source: Any) -> bool:
    return isinstance(source, str) or hasattr(source, "__fspath__")


def _check_machine_count(stated: Any, count: int) -> None:
    if isinstance(stated, int) and stated != count:
        raise InputError(f"it has data for {count} distinct machines, so their number cannot be {stated}")


def _changed(instance: Instance, changes: dict[str, Any]) -> Instance:
    """Return an instance with the user's changes. A count must not erase its machines, and their types give way too."""
    if instance.has_distinct_machines and instance.fleet is not None:
        machines = changes.get("machines", instance.machines)
        if isinstance(machines, int):
            _check_machine_count(machines, instance.machines)
            machines = instance.fleet.stated
            if "maintenance" in changes:
                machines = [dataclasses.replace(own, maintenance=None, first_period=None) for own in machines]
            changes = changes and changes | {"machines": machines}
    return instance.replace(**changes) if changes else instance


class _Reader:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.marks: dict[str, str] = {}  # decimal marks, by sheet
        self.open_files = ExitStack()

    def instances(self, source: Any, setups: Any, maintenance: Any) -> list[Instance]:
        """Read all instances in a source, and read it again if a later table shows its decimal mark."""
        reading = self.reading
        while True:
            reading.notes.clear()
            self.units = Units(reading)
            self.other_sheets = list[Sheet]()
            try:
                instances = self.attempt(source, setups, maintenance)
                break
            except Reread as learnt:
                self.marks.update([learnt.args])
        if reading.calendar is not None:
            reading.note(f"time 0 is {reading.calendar.text_at(0)}, and the machine runs round the clock from then on")
        for note in reading.notes:
            warnings.warn(note, InputNote, stacklevel=3)
        return [dated(instance, reading.calendar or instance.calendar) for instance in instances]

    def marked(self, sheet: Sheet) -> Sheet:
        sheet.decimal = self.marks.get(sheet.title, sheet.decimal)
        return sheet

    def attempt(self, source: Any, setups: Any, maintenance: Any) -> list[Instance]:
        """Read a source once, whichever kind of file or table it is."""
        with self.open_files:
            if maintenance is not None and not isinstance(maintenance, list | tuple):
                maintenance = read_maintenance(self.marked(self.sheet(maintenance, "maintenance")), self.units)
            if not _is_path(source):
                return [self.from_tables({"jobs": self.sheet(source, "jobs")}, "", setups, maintenance)]
            with blaming(source):
                path = readable(source)
                content = self.workbook(path, "jobs") if is_workbook(path) else self.parsed(path)
            if isinstance(content, dict):
                return [self.from_tables(content, path.stem, setups, maintenance)]
            with blaming(source):
                if setups is not None:
                    raise InputError("setups go with a table of jobs, but this file is a whole instance")
                if self.reading.columns or self.reading.ignore:
                    self.reading.note(f"{path.name} is a whole instance, so it has no columns to name or ignore")
                changes = self.reading.rules | ({} if maintenance is None else {"maintenance": maintenance})
                return [with_functions(_changed(instance, changes)) for instance in content]

    def parsed(self, path: Path) -> list[Instance] | dict[str, Sheet]:
        """Return the instances in a text file or, if it is a table, its sheet."""
        reading = self.reading
        check_size(path)
        text = read_text(path, reading.encoding, reading.notes)
        if is_json(text) or (path.suffix.lower() == ".json" and text[:1000].lstrip()[:1] in "{["):
            if text[:1000].lstrip()[:1] == "[":
                return {"jobs": record_sheet(parse_records(text), path.name, reading.decimal)}
            document = parse_document(text)
            del text  # as large as the matrix that is about to be copied
            if "batches" in document:
                raise InputError("this is a schedule, not an instance")
            if (
                list(document) == ["jobs"]
                and isinstance(document["jobs"], list)
                and {*map(type, document["jobs"])} == {dict}
            ):
                return {"jobs": record_sheet(document["jobs"], path.name, reading.decimal)}
            return [instance_in({"name": path.stem} | document, reading.functions)]
        if benchmark_files.is_vallada_ruiz(text):
            return [benchmark_files.parse_vallada_ruiz(text, path.stem)]
        if benchmark_files.is_cicirello(text):
            count = count_in(text[:100_000].splitlines()[:100], reading)
            instance = benchmark_files.parse_cicirello(text, path.stem)
            return [instance if count is None else instance.replace(machines=count)]
        if (
            not (reading.columns or reading.separator)
            and (size := benchmark_files.orlib_size(text, path.stem)) is not None
        ):
            return benchmark_files.parse_orlib(text, path.stem, size)
        return {"jobs": csv_sheet(text, path.name, reading.decimal, reading.separator)}

    def sheet(self, source: Any, role: str) -> Sheet:
        reading = self.reading
        if not _is_path(source):
            return frame_sheet(source, f"the {role} table", reading.decimal)
        with blaming(source):
            path = readable(source)
            if is_workbook(path):
                return self.workbook(path, role)[role]
            text = read_text(path, reading.encoding, reading.notes)
            if is_json(text):
                return record_sheet(parse_records(text), path.name, reading.decimal)
            return csv_sheet(text, path.name, reading.decimal, reading.separator)

    def workbook(self, path: Path, wanted: str) -> dict[str, Sheet]:
        sheets = self.open_files.enter_context(workbook_sheets(path, self.reading.decimal))
        roles, others = workbooks.sort_sheets(sheets, wanted, self.reading)
        self.other_sheets += others if wanted == "jobs" else []
        return roles

    def from_tables(self, sheets: dict[str, Sheet], name: str, setups: Any, maintenance: Any) -> Instance:
        """Return the instance that the tables of jobs, setups and maintenance state."""
        reading = self.reading
        others = self.other_sheets
        if setups is not None:
            sheets = sheets | {"setups": self.sheet(setups, "setups")}
        jobs = read_jobs(self.marked(sheets["jobs"]), self.units, "setups" in sheets)
        if unknown := [shown(entry) for entry in reading.ignore if entry not in reading.ignored]:
            raise sheets["jobs"].error(f"there is no column or sheet {listed(unknown)} to ignore")
        labels = [jobs.names, *([sorted(set(jobs.families))] if jobs.families else [])]
        found = "setups" not in sheets and jobs.own_setups is None and workbooks.setups_among(others, labels, reading)
        if found:
            reading.note(f"{found.title} is read as the setups")
            sheets = sheets | {"setups": found}
        workbooks.check_unused(others, labels, reading)
        if maintenance is None:
            stated = sheets.get("maintenance")
            maintenance = [] if stated is None else read_maintenance(self.marked(stated), self.units)
            if not maintenance:
                reading.note("no maintenance is stated, so the jobs are scheduled without maintenance")
        options: dict[str, Any] = {
            "weight": jobs.weight,
            "release": jobs.release,
            "maintenance": maintenance,
            "jobs": jobs.names,
        }
        if "setups" in sheets:
            options |= read_setups(self.marked(sheets["setups"]), jobs, bool(maintenance), self.units)
        elif jobs.own_setups is not None:
            options["setup"] = np.broadcast_to([0, *jobs.own_setups], (len(jobs.names) + 1,) * 2)
        count = (
            jobs.machines
            if jobs.machines is not None
            else count_in((line for sheet in others for line in lines_of(peek(sheet))), reading)
        )
        options |= ({} if count is None else {"machines": count}) | reading.rules
        try:
            if jobs.times:
                _check_machine_count(options.get("machines"), len(jobs.times))
                if not isinstance(reading.machines, list | tuple):
                    options["machines"] = list(jobs.times)
                return Instance(np.transpose(list(jobs.times.values())), jobs.due, name=name, **options)
            return Instance(jobs.processing, jobs.due, name=name, **options)
        except InputError as error:
            raise sheets["jobs"].error(str(error)) from None
