"""Which sheet of a workbook holds what."""

import re
import shlex
from collections.abc import Sequence

from pm_scheduling.io.sheets.cells import Sheet, text_of
from pm_scheduling.io.sheets.columns import has_columns, peek
from pm_scheduling.io.sheets.headings import heading_of
from pm_scheduling.io.sheets.options import Reading
from pm_scheduling.io.sheets.vocabulary import MAINTENANCE_COLUMNS, SETUP_COLUMNS, SHEET_HAZARDS, SHEET_NAMES
from pm_scheduling.io.tables.hazards import hazard_of
from pm_scheduling.io.tables.layouts import required_roles, roles_in
from pm_scheduling.io.tables.machines import ASK
from pm_scheduling.io.tables.setup_tables import holds_setups
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed


def _looks_like(role: str, sheet: Sheet, reading: Reading) -> bool:
    if role == "jobs":
        lines = [*(row.cells for row in peek(sheet)), [row.at(0) for row in peek(sheet)]]
        return any(roles_in(cells, reading) >= set(required_roles(reading)) for cells in lines) and not any(
            _looks_like(other, sheet, reading) for other in ("setups", "maintenance")
        )
    headings = SETUP_COLUMNS if role == "setups" else MAINTENANCE_COLUMNS
    return has_columns(sheet, headings, list(headings)[:3])


def sort_sheets(sheets: dict[str, Sheet], wanted: str, reading: Reading) -> tuple[dict[str, Sheet], list[Sheet]]:
    """Sheets by their role, known from their names or else from their headers; and the others."""
    sheets = {name: sheet for name, sheet in sheets.items() if not reading.ignores(name) and peek(sheet)}
    if len(sheets) == 1:
        return {wanted: sheets.popitem()[1]}, []
    roles = {}
    for by_name in (True, False):
        for role, pattern in SHEET_NAMES.items():
            if role not in roles:
                named = (name for name in sheets if re.fullmatch(pattern, heading_of(name).words))
                names = (
                    list(named) if by_name else [name for name in sheets if _looks_like(role, sheets[name], reading)]
                )
                if len(names) > 1:
                    rivals = listed(map(repr, names))
                    raise InputError(f"the sheets {rivals} could each hold the {role}; leave one out with --ignore")
                if names:
                    roles[role] = sheets.pop(names[0])
    if wanted not in roles:
        if len(sheets) != 1:
            raise InputError(
                f"no sheet of {listed(map(repr, sheets))} is known to hold the {wanted}; --ignore the others"
            )
        roles[wanted] = sheets.popitem()[1]
    return roles, list(sheets.values())


def setups_among(others: list[Sheet], labels: Sequence[Sequence[str]], reading: Reading) -> Sheet | None:
    """Takes out a sheet that has jobs or families along both edges."""
    found = [sheet for sheet in others if reading.setup_columns or any(holds_setups(sheet, names) for names in labels)]
    return others.pop(others.index(found[0])) if len(found) == 1 else None


def check_unused(others: list[Sheet], labels: Sequence[Sequence[str]], reading: Reading) -> None:
    """Refuse a sheet that is not read, but has data about the jobs that could change the answer."""
    for sheet in others:
        top = peek(sheet)
        known = {name for names in labels for name in names}
        lists_jobs = sum(not known.isdisjoint(map(text_of, row.cells)) for row in top) > 1
        headed = (row for row in top[:3] if lists_jobs or "job" in roles_in(row.cells, reading))
        if hazard_of(sheet.tab) == "machines" and len(top) > 2 and reading.machines is None:
            raise sheet.error(f"it may list several machines; {ASK}")
        named = hazard_of(sheet.tab) not in (None, "machines") or re.search(SHEET_HAZARDS, heading_of(sheet.tab).words)
        risky = named or any(hazard_of(cell) for row in headed for cell in row.cells)
        if risky or any(holds_setups(sheet, names) for names in labels):
            raise sheet.error(
                "it may change the answer, and we cannot use it. To solve without it, "
                f"give --ignore {shlex.quote(sheet.tab)}"
            )
    if others:
        unused = ", ".join(repr(sheet.tab) for sheet in others)
        reading.note(f"sheets not used, as they are not jobs, setups or maintenance: {unused}")
