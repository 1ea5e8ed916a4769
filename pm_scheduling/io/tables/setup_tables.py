"""Setups from a matrix or a list, between jobs or between families."""

import dataclasses
import math
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from pm_scheduling.io.sheets.cells import Row, Sheet, is_blank, is_value, text_of
from pm_scheduling.io.sheets.columns import body, has_columns, match_columns, note_unused, peek, read_header, skip_past
from pm_scheduling.io.sheets.headings import folded
from pm_scheduling.io.sheets.times import Units
from pm_scheduling.io.sheets.vocabulary import SETUP_COLUMNS
from pm_scheduling.io.tables.job_tables import Jobs
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, shown, suggestion
from pm_scheduling.problems.model.setups import MAINTENANCE_LABELS, folded_name, labelled

_FAMILIES = "(--columns job=HEADING or family=HEADING says which column of the jobs holds the names that setups use)"
_LIST = "--setup-columns from=1,to=2,time=3 names the columns of a list, by heading or by number"
_PAIRS = ("from", "to", "time")


class _Labels:
    """Numbers of jobs, or of families, by name. Maintenance is 0, unless one of them has taken the word for it."""

    def __init__(self, names: Sequence[str], families: bool = False) -> None:
        self.names = names
        self.families = families
        self.numbers = {name: j for j, name in enumerate(names, 1)}
        # Letter case does not matter, unless it is all that tells two jobs apart.
        self.folded: dict[str, int | None] = {}
        for j, name in enumerate(names, 1):
            self.folded[folded_name(name)] = None if folded_name(name) in self.folded else j
        self.folded = dict.fromkeys(MAINTENANCE_LABELS, 0) | self.folded

    def find(self, cell: Any) -> int | None:
        name = text_of(cell)
        return self.numbers.get(name) or self.folded.get(folded_name(name))

    def read(self, sheet: Sheet, row: Row, column: int) -> int | None:
        """None for a family that no job belongs to: a plant's table covers more than one week's jobs."""
        name = sheet.name(row, column)
        job = self.find(name)
        if job is None and not self.families:
            cause = f"{shown(name)} is not in the jobs table, nor is it 'maintenance'"
            raise sheet.error(f"{cause}; {suggestion(name, self.names)} {_FAMILIES}", row.number, column)
        return job

    def counts(self, j: int, k: int) -> bool:
        """A job never follows itself, but a family may."""
        return j != k or (self.families and j > 0)

    def pair(self, j: int, k: int) -> str:
        source, target = (shown(self.names[i - 1]) if i else "maintenance" for i in (j, k))
        return f"the setup from {source} to {target}"


def holds_setups(sheet: Sheet, names: Sequence[str]) -> bool:
    """Whether it is a from, to, time list, or has most of these names along both edges."""
    top = peek(sheet)
    labels = _Labels(names)
    across = max(
        (len({labels.find(cell) for cell in row.cells if not is_value(cell)} - {None}) for row in top), default=0
    )
    down = sum(labels.find(next(cell for cell in row.cells if not is_blank(cell))) is not None for row in top)
    return has_columns(sheet, SETUP_COLUMNS, _PAIRS) or (down > 1 and across > max(len(names) / 2, 1))


def read_setups(sheet: Sheet, jobs: Jobs, maintained: bool, units: Units) -> dict[str, Any]:
    """As arguments of an Instance. A table that names every job is between jobs, and any other between families."""
    if jobs.families is None:
        if jobs.doubt is not None:
            raise jobs.doubt
        return {"setup": _read(sheet, _Labels(jobs.names), maintained, units)}
    rows = list(sheet.rows)
    families = _Labels(list({folded_name(name): name for name in jobs.families}.values()), families=True)
    by_job = _Labels(jobs.names)
    of_jobs, of_families = (
        len({labels.find(cell) for row in rows[:200] for cell in row.cells} - {None, 0}) / len(labels.names)
        for labels in (by_job, families)
    )
    is_by_family = of_families >= max(of_jobs, 1e-9)
    n = len(jobs.names)
    # A trial as a matrix between jobs takes n² of memory, so a table too small to be one is spared it.
    if not is_by_family or sum(len(row.cells) for row in rows) >= n * (n - 1):
        try:
            setup = _read(dataclasses.replace(sheet, source=rows), by_job, maintained, units)
        except InputError:
            if not is_by_family:
                raise
        else:
            if jobs.doubt is not None:
                raise jobs.doubt
            units.reading.note(f"{sheet.title} names jobs, so the column of families is not used")
            return {"setup": setup}
    for name, family in zip(jobs.names, jobs.families, strict=True):
        if not family:
            raise sheet.error(f"the setups are between families, but job {shown(name)} has none")
    mentioned_anywhere = {families.find(cell) for row in rows for cell in row.cells}
    for name, family in zip(jobs.names, jobs.families, strict=True):
        if families.find(family) not in mentioned_anywhere and len(families.names) > 1:
            raise sheet.error(f"job {shown(name)} is of the family {shown(family)}, which is missing from the setups")
    try:
        between = _read(dataclasses.replace(sheet, source=rows), families, maintained, units)
    except InputError as error:
        lacking = re.search(r"the setup from (.+) to .+ is missing", str(error))
        of_it = (
            name
            for name, family in zip(jobs.names, jobs.families, strict=True)
            if lacking and shown(family) == lacking[1]
        )
        raise InputError(
            f"{error}{''.join(f'. Job {shown(name)} is of that family' for name in islice(of_it, 1))}"
        ) from None
    members = [families.names[(families.find(family) or 0) - 1] for family in jobs.families]
    return {"family": members, "family_setup": labelled(families.names, between)}


def _read(sheet: Sheet, labels: _Labels, maintained: bool, units: Units) -> Floats:
    """Setups next to maintenance are all given or all 0."""
    setup = np.full((len(labels.names) + 1, len(labels.names) + 1), math.nan)
    if units.reading.setup_columns or has_columns(sheet, SETUP_COLUMNS, _PAIRS):
        _read_pairs(sheet, labels, setup, units)
    elif _read_matrix(sheet, labels, setup, units):
        setup = setup.T
    np.fill_diagonal(setup, np.nan_to_num(setup.diagonal()))
    for edge, which, needed in ((setup[0, 1:], "from", True), (setup[1:, 0], "to", maintained)):
        if np.isnan(edge).all():
            edge[:] = 0
            if needed and maintained:
                units.reading.note(f"{sheet.title} gives no setups {which} 'maintenance', so they are 0")
        elif not needed:
            np.nan_to_num(edge, copy=False)
    missing = np.isnan(setup)
    if missing.any():
        j, k = divmod(int(missing.argmax()), len(setup))
        others = f", and {missing.sum() - 1:,} more" if missing.sum() > 1 else ""
        raise sheet.error(f"{labels.pair(j, k)} is missing{others}; write 0 where there is none")
    return setup


def _read_pairs(sheet: Sheet, labels: _Labels, setup: Floats, units: Units) -> None:
    at = read_header(sheet, SETUP_COLUMNS, _PAIRS, units.reading.setup_columns)
    note_unused(sheet, at.values(), units.reading.notes)
    times = units.column(sheet, at["time"])
    for row in body(sheet):
        j = labels.read(sheet, row, at["from"])
        k = labels.read(sheet, row, at["to"])
        if j is not None and k is not None and labels.counts(j, k) and (j != k or is_value(row.at(at["time"]))):
            if not math.isnan(setup[j, k]):
                raise sheet.error(f"duplicate: {labels.pair(j, k)} was given before", row.number, at["time"])
            setup[j, k] = times.read(row, at["time"], labels.pair(j, k))


def _read_matrix(sheet: Sheet, labels: _Labels, setup: Floats, units: Units) -> bool:
    """Returns whether the rows are "to", and the columns "from"."""
    top = peek(sheet)
    if not top:
        raise sheet.error("it is empty")
    _check_is_matrix(sheet, top, labels)
    header = _header_of_matrix(sheet, top, labels)
    below = [row for row in top if row.number > header.number]
    if sheet.spaced and below:  # the corner may be missing, or be several words
        size = len(below[0].cells) - 1
        header = Row(header.number, [" ".join(header.cells[:-size]), *header.cells[-size:]])
    skip_past(sheet, header)
    side = min((next(i for i, cell in enumerate(row.cells) if not is_blank(cell)) for row in below), default=0)
    column_of: dict[int, int] = {}
    for column in range(side + 1, len(header.cells)):
        job = labels.find(header.cells[column])
        if job is not None and column_of.setdefault(job, column) != column:
            raise sheet.error("duplicate: this job has a column already", header.number, column)
    if len(column_of.keys() - {0}) < len(labels.names):
        # A job has no column, so any heading that is no job is likelier a typo than a remark.
        for column in range(side + 1, len(header.cells)):
            if not is_blank(header.cells[column]):
                labels.read(sheet, header, column)
    corner = list(header.cells[: side + 1])
    times = units.matrix(sheet, corner)
    targets = np.array(list(column_of), int)
    seen = set()
    for row in body(sheet):
        j = labels.read(sheet, row, side)
        if j is None:
            continue
        if j in seen:
            raise sheet.error("duplicate: this job has a row already", row.number, side)
        seen.add(j)
        plain = None if labels.families else sheet.plain_times([row.at(c) for k, c in column_of.items() if k != j])
        if plain is not None:
            setup[j, targets[targets != j]] = plain * times.factor
            continue
        for k, column in column_of.items():
            left_out = not is_value(row.at(column)) if j == k else 0 in (j, k) and is_blank(row.at(column))
            if labels.counts(j, k) and not left_out:
                setup[j, k] = times.read(row, column, labels.pair(j, k))
    return _rows_are_targets(sheet, corner, units)


def _header_of_matrix(sheet: Sheet, top: list[Row], labels: _Labels) -> Row:
    """Return the row that labels the columns: the first one that names half the jobs or more."""
    follows_words = False
    for row in top:
        cells = [cell for cell in row.cells[1 - sheet.spaced :] if not is_blank(cell)]
        named = {labels.find(cell) for cell in cells} - {None}
        # Times can look like numbered jobs. Below a row of words, numbers are labels only if they name every job.
        is_row_of_times = follows_words and all(map(is_value, cells)) and len(named - {0}) < len(labels.names)
        if 2 * len(named) >= len(labels.names) and not is_row_of_times:
            return row
        if len(cells) >= len(labels.names) and not any(map(is_value, cells)):
            follows_words = True
    strays = (cell for row in top for cell in row.cells[1:] if not is_blank(cell) and labels.find(cell) is None)
    stray = next(strays, None)
    example = ""
    if stray is not None:
        example = f"; {shown(text_of(stray))} is none of {listed(map(shown, labels.names), 3)}"
    raise sheet.error(
        f"expected the columns from, to and time, or a matrix with the names along both edges{example} "
        f"{_FAMILIES}; {_LIST}"
    )


def _check_is_matrix(sheet: Sheet, top: list[Row], labels: _Labels) -> None:
    """Refuse a list under unknown headings, and a matrix without labels."""
    first = top[0].cells
    size = len(labels.names)
    for column in range(len(first) - 1):
        pairs = [(labels.find(row.at(column)), labels.find(row.at(column + 1))) for row in top]
        is_worded = not any(is_value(row.at(column + 1)) for row in top)  # or times could pass for names
        named = [pair for pair in pairs if None not in pair] if column == 0 or is_worded else []
        if len(set(named)) == len(named) > len({source for source, _ in named}) and 2 * len(named) > len(top):
            cells = listed(shown(text_of(cell)) for cell in first)
            advice = f"--setup-columns from={column + 1},to={column + 2},time={column + 3}"
            raise sheet.error(
                f"it looks like a list of pairs, but its first row, {cells}, lacks from, to or time; "
                f"name those columns by heading or by number, as in {advice}"
            )
    bare = len(first) in (size, size + 1) and all(len(row.cells) == len(first) for row in top)
    across = {labels.find(cell) for cell in first[1:]} - {None, 0}
    if bare and len(across) < size and all(is_value(cell) or cell == "-" for cell in (*first, top[-1].at(0))):
        raise sheet.error("the matrix has no labels; write the jobs' names along both edges")


def _rows_are_targets(sheet: Sheet, corner: list[Any], units: Units) -> bool:
    """The corner names the rows and then the columns, unless arrows or those very words say which is which."""
    text = " ".join(folded(cell) for cell in corner)
    parts = re.findall(r"rows?|columns?|cols?|[↓⬇▼→➡►]|[从到至]|[^\W\d_]{2,}|\b[ij]\b", text)
    marks = [(k, part[0] in "r↓⬇▼") for k, part in enumerate(parts) if re.fullmatch(r"rows?|col\w*|\W", part)]
    edges = [
        (k, role) for k, part in enumerate(parts) for role in match_columns([part], SETUP_COLUMNS) if role != "time"
    ]
    if not edges:  # the columns may have their word in the row above
        above = [cell for row in sheet.above[-1:] for cell in row.cells[len(corner) :]]
        turned = "from" in match_columns(above, SETUP_COLUMNS)
    else:
        turned = edges[0][1] == "to"
        if len(marks) > 1 or (marks and len(edges) == 1):  # "from → to" is only a direction
            turned ^= not marks[0][1]
        elif marks and marks[0][1]:
            nearest = min(edges, key=lambda edge: (abs(edge[0] - marks[0][0]), edge[0]))
            turned = nearest[1] == "to"
    if turned:
        units.reading.note(f"{sheet.title}: going by its corner, the columns are 'from' and the rows are 'to'")
    return turned
