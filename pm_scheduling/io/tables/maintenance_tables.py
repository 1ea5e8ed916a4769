"""Maintenance types from a table."""

from pm_scheduling.io.sheets.cells import Sheet, is_blank
from pm_scheduling.io.sheets.columns import body, note_unused, peek, read_header
from pm_scheduling.io.sheets.times import Units
from pm_scheduling.io.sheets.vocabulary import MAINTENANCE_COLUMNS
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.model.maintenance import Maintenance


def read_maintenance(sheet: Sheet, units: Units) -> list[Maintenance]:
    """Return the types of maintenance that a table lists."""
    if not peek(sheet):
        return []
    at = read_header(sheet, MAINTENANCE_COLUMNS, ("name", "duration", "period"))
    note_unused(sheet, at.values(), units.reading.notes)
    times = {role: units.column(sheet, at[role]) for role in ("duration", "period")}
    types: dict[str, Maintenance] = {}
    for row in body(sheet):
        name = sheet.name(row, at["name"])
        if name in types:
            raise sheet.error(f"duplicate maintenance name {shown(name)}", row.number, at["name"])
        duration, period = (times[role].read(row, at[role], f"the {role}") for role in times)
        costed = "cost" in at and not is_blank(row.at(at["cost"]))
        cost = sheet.number(row, at["cost"], "the cost", least=0) if costed else None
        try:
            types[name] = Maintenance(name, duration, period, cost)
        except InputError as error:
            raise sheet.error(str(error), row.number) from None
    return list(types.values())
