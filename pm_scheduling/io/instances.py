"""Reading an instance from whatever holds it, and writing one."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pm_scheduling.io import benchmark_files
from pm_scheduling.io.atomic import replacing, suffix_of
from pm_scheduling.io.cells import Reread, Sheet
from pm_scheduling.io.columns import JOB_COLUMNS, MAINTENANCE_COLUMNS, has_columns, peek, plain_heading
from pm_scheduling.io.job_tables import Units, read_jobs, read_maintenance, read_setups
from pm_scheduling.io.json_files import parse_document, write_document
from pm_scheduling.io.limits import PathLike, readable
from pm_scheduling.io.sheets import csv_sheet, frame_sheet, is_workbook, workbook_sheets
from pm_scheduling.io.text import read_text
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.instance import Instance, document_of
from pm_scheduling.problems.maintenance import Maintenance
from pm_scheduling.problems.validation import listed, whole_number

if TYPE_CHECKING:
    import pandas as pd

_SHEET_NAMES = {
    "jobs": "jobs job tasks orders 工件 作业 任务 订单",
    "setups": "setups setup setuptimes setupmatrix changeover changeovers 准备时间 换型 换型时间 切换时间 调整时间",
    "maintenance": "maintenance maintenances maintenancetypes pm 维护 维护类型 维修 保养",
}


class InputNote(UserWarning):
    """Something that a reader assumed or left out, such as a code page or a column."""


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Put the file's name before any error that lacks it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(Path(path).name):
            raise
        raise type(error)(f"{path}: {error}") from None


def is_json(text: str) -> bool:
    return re.match(r"\s*[{[]\s*[][{}\"]", text) is not None


def read_instance(
    source: "PathLike | pd.DataFrame",
    *,
    setups: "PathLike | pd.DataFrame | None" = None,
    maintenance: "Sequence[Maintenance] | PathLike | pd.DataFrame | None" = None,
    index: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read JSON, a table of jobs (CSV, .xlsx or DataFrame), or Cicirello's or OR-Library's format.

    The format is told from the content. `setups` adds a table of setups to a table of jobs.
    `maintenance` replaces whatever the source states. `index` picks, from 1, among the instances of
    one file. `encoding` and `decimal` ("." or ",") settle what a table leaves ambiguous. Anything that
    was assumed is reported as an `InputNote` warning.
    """
    instances = _Reader(encoding, decimal).instances(source, setups, maintenance)
    if index is None and len(instances) == 1:
        return instances[0]
    if index is None or whole_number("index", index, least=1) > len(instances):
        name = source if isinstance(source, str | Path) else "the table"
        held = "one instance" if len(instances) == 1 else f"{len(instances)} instances"
        raise InputError(f"{name} holds {held}; choose with an index (--index) from 1 to {len(instances)}")
    return instances[index - 1]


def read_instances(path: PathLike) -> list[Instance]:
    """Every instance in a file."""
    return _Reader(None, None).instances(path, None, None)


def write_instance(instance: Instance, path: PathLike) -> None:
    """Save an instance as JSON, whole or not at all."""
    suffix_of(path, [".json"])
    with replacing(path) as draft:
        write_document(document_of(instance), draft)


def _is_path(source: Any) -> bool:
    return isinstance(source, str) or hasattr(source, "__fspath__")


class _Reader:
    def __init__(self, encoding: str | None, decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
        self.encoding, self.decimal = encoding, decimal
        self.notes: list[str] = []
        self.marks: dict[str, str] = {}  # decimal marks, by sheet
        self.units = Units()
        self.open_files = ExitStack()

    def instances(self, source: Any, setups: Any, maintenance: Any) -> list[Instance]:
        while True:
            self.notes.clear()
            try:
                instances = self.attempt(source, setups, maintenance)
                break
            except Reread as learnt:
                self.marks.update([learnt.args])
        for note in self.notes:
            warnings.warn(note, InputNote, stacklevel=3)
        return instances

    def marked(self, sheet: Sheet) -> Sheet:
        sheet.decimal = self.marks.get(sheet.title, sheet.decimal)
        return sheet

    def attempt(self, source: Any, setups: Any, maintenance: Any) -> list[Instance]:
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
                return content if maintenance is None else [i.replace(maintenance=maintenance) for i in content]

    def parsed(self, path: Path) -> list[Instance] | dict[str, Sheet]:
        text = read_text(path, self.encoding, self.notes)
        if is_json(text) or (path.suffix.lower() == ".json" and text[:1000].lstrip()[:1] in "{["):
            document = parse_document(text)
            del text  # as large as the matrix that is about to be copied
            if "batches" in document:
                raise InputError("this is a schedule, not an instance")
            return [Instance.from_dict({"name": path.stem} | document)]
        if benchmark_files.is_cicirello(text):
            return [benchmark_files.parse_cicirello(text, path.stem)]
        if benchmark_files.is_orlib(text):
            return benchmark_files.parse_orlib(text, path.stem)
        return {"jobs": csv_sheet(text, path.name, self.decimal)}

    def sheet(self, source: Any, role: str) -> Sheet:
        if not _is_path(source):
            return frame_sheet(source, f"the {role} table", self.decimal)
        with blaming(source):
            path = readable(source)
            if is_workbook(path):
                return self.workbook(path, role)[role]
            return csv_sheet(read_text(path, self.encoding, self.notes), path.name, self.decimal)

    def workbook(self, path: Path, wanted: str) -> dict[str, Sheet]:
        """Sheets by their role, known from their names or else from their headers."""
        sheets = self.open_files.enter_context(workbook_sheets(path, self.decimal))
        sheets = {name: sheet for name, sheet in sheets.items() if peek(sheet)}
        roles = {}
        for role, known in _SHEET_NAMES.items():
            names = [name for name in sheets if plain_heading(name) in known.split()]
            if not names and role == wanted and len(sheets) == 1:
                names = list(sheets)
            elif not names and role != "setups":
                headings = JOB_COLUMNS if role == "jobs" else MAINTENANCE_COLUMNS
                names = [name for name in sheets if has_columns(sheets[name], headings, list(headings)[:3])]
            if len(names) > 1:
                raise InputError(f"the sheets {listed(map(repr, names))} could each hold the {role}; rename one")
            if names:
                roles[role] = sheets.pop(names[0])
        if wanted not in roles:
            raise InputError(f"no sheet holds the {wanted}; name one {wanted!r}")
        if sheets and wanted == "jobs":
            unused = listed(map(repr, sheets))
            self.notes.append(f"{path.name}: sheets not used, as they are not jobs, setups or maintenance: {unused}")
        return roles

    def from_tables(self, sheets: dict[str, Sheet], name: str, setups: Any, maintenance: Any) -> Instance:
        if setups is not None:
            sheets = sheets | {"setups": self.sheet(setups, "setups")}
        sheets = {role: self.marked(sheet) for role, sheet in sheets.items()}
        jobs = read_jobs(sheets["jobs"], self.units, self.notes)
        if maintenance is None:
            maintenance = read_maintenance(sheets["maintenance"], self.units) if "maintenance" in sheets else []
            if not maintenance:
                self.notes.append("no maintenance is stated, so the jobs are scheduled without maintenance")
        setup = None
        if "setups" in sheets:
            setup = read_setups(sheets["setups"], jobs.names, bool(maintenance), self.units, self.notes)
        try:
            return Instance(
                jobs.processing,
                jobs.due,
                weight=jobs.weight,
                setup=setup,
                maintenance=maintenance,
                jobs=jobs.names,
                name=name,
            )
        except InputError as error:
            raise sheets["jobs"].error(str(error)) from None
