"""Reading a schedule from a table with a row for each job."""

import itertools
import re

from pm_scheduling.io.files.spreadsheet_text import from_csv_text
from pm_scheduling.io.sheets.cells import Row, Sheet, is_blank, text_of
from pm_scheduling.io.sheets.columns import body, read_header
from pm_scheduling.io.sheets.headings import plain_heading
from pm_scheduling.io.tables.hazards import hazard_of
from pm_scheduling.io.tables.suspects import names_machines
from pm_scheduling.problems.checks.errors import InfeasibleError
from pm_scheduling.problems.checks.validation import MAX_JOBS, shown, suggestion
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import JobTimes, Schedule

PLAN_COLUMNS = {
    "machine": ("machine 机器", "machineid machineno machinenumber machinename"),
    "batch": ("batch 批次",),
    "maintenance": ("maintenance 维护",),
    "job": ("job 工件",),
    "name": ("name 名称",),
}
_OUR_HEADINGS = {field.replace("_", "") for field in JobTimes._fields} | {"weight", "release", "processing"}
REQUIRED_COLUMNS = ("batch", "job")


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


class _TableReader:
    """Gathers the rows of a plan into the batches of each machine."""

    def __init__(self, instance: Instance, sheet: Sheet, at: dict[str, int]) -> None:
        self.instance = instance
        self.sheet = sheet
        self.at = at
        self.types = {kind.name.strip(): kind.name for kind in instance.maintenance}
        self.machines: dict[str, list[tuple[str | None, list[int]]]] = {}
        self.latest: dict[str, float] = {}  # each machine's batch number

    def read(self, row: Row) -> None:
        """Add a row's job to its batch."""
        machine = self._machine_in(row)
        batch = self.sheet.number(row, self.at["batch"], "the batch number")
        job = self._job_in(row)
        jobs = self._batch_for(row, machine, batch)
        if job is not None:
            jobs.append(job)
            self._check_name(row, job)

    def _text(self, row: Row, role: str) -> str:
        return text_of(row.at(self.at[role])) if role in self.at else ""

    def _machine_in(self, row: Row) -> str:
        machine = self._text(row, "machine")
        if not machine and "machine" in self.at and self.instance.machines > 1:
            raise self.sheet.error("the machine is missing", row.number, self.at["machine"])
        machine = machine or next(iter(self.machines), "")
        if self.instance.has_distinct_machines:
            return _machine_called(machine, self.instance, self.sheet, row, self.at["machine"])
        return machine

    def _job_in(self, row: Row) -> int | None:
        """Return the row's job, or None if the row stands for an empty batch."""
        if self.instance.allows_empty_batches and is_blank(row.at(self.at["job"])):
            return None
        job = self.sheet.number(row, self.at["job"], "the job number")
        if not job.is_integer():
            raise self.sheet.error(f"the job number must be whole, not {job}", row.number, self.at["job"])
        return int(job)

    def _batch_for(self, row: Row, machine: str, batch: float) -> list[int]:
        """Return the jobs so far of the row's batch, which the row may open."""
        stated = self._text(row, "maintenance")
        maintenance = self.types.get(stated) or self.types.get(from_csv_text(stated).strip(), stated or None)
        batches = self.machines.setdefault(machine, [])
        current = self.latest.get(machine, 0.0)
        place = (row.number, self.at["batch"])
        if not batches or batch > current:
            if "machine" in self.at and self.instance.machines > 1 and (maintenance is None) == bool(batches):
                cause = "a machine's first batch takes no maintenance, and every other needs one"
                raise InfeasibleError(str(self.sheet.error(cause, *place)))
            if self.instance.allows_empty_batches and batches and batch > current + 1:
                cause = f"batch {current + 1:g} is missing; an empty batch needs a row of its own, without a job"
                raise self.sheet.error(cause, *place)
            batches.append((maintenance, []))
        elif batch < current:
            raise self.sheet.error("the rows must be in processing order, batch after batch", *place)
        elif maintenance not in (None, batches[-1][0]):
            raise self.sheet.error("the maintenance differs within one batch", row.number, self.at["maintenance"])
        self.latest[machine] = batch
        return batches[-1][1]

    def _check_name(self, row: Row, job: int) -> None:
        """Refuse a row whose name is not that of its job."""
        if "name" not in self.at or is_blank(row.at(self.at["name"])) or not 1 <= job <= self.instance.n_jobs:
            return
        name = self._text(row, "name")
        expected = self.instance.jobs[job - 1].strip()
        # pandas writes the name 1 as 1.0 if its column has blanks.
        if expected not in (name, from_csv_text(name).strip(), re.sub(r"(?<=\d)\.0$", "", name)):
            cause = f"job {job} of the instance is {shown(expected)}, not {shown(name)}"
            raise InfeasibleError(str(self.sheet.error(cause, row.number, self.at["name"])))


def schedule_from_table(instance: Instance, sheet: Sheet) -> Schedule:
    """Return the schedule that a table of jobs in processing order states."""
    at = read_header(sheet, PLAN_COLUMNS, REQUIRED_COLUMNS)
    most_rows = MAX_JOBS + instance.waiting_periods * 2
    rows = list(itertools.islice(body(sheet), most_rows + 1))
    _check_unused(instance, sheet, rows, at)
    if instance.has_distinct_machines and "machine" not in at:
        raise sheet.error("it needs a column called machine, since the machines differ")
    reader = _TableReader(instance, sheet, at)
    for row in rows[:most_rows]:
        reader.read(row)
    if len(rows) > most_rows:
        raise sheet.error(f"there are more jobs than the limit of {MAX_JOBS:,}", rows[-1].number)
    machines = reader.machines
    if instance.has_distinct_machines:
        machines = {name: machines.get(name, [(None, [])]) for name in instance.machine_names}
    return Schedule(instance, [batch for batches in machines.values() for batch in batches])
