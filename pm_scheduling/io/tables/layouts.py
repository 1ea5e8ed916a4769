"""Step 1: find the table of jobs in a sheet. It may lie under a title or a count, lack a header, or run across."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from pm_scheduling.io.sheets.cells import Row, Sheet, is_blank, is_value, text_of
from pm_scheduling.io.sheets.columns import HEADER_ROWS, match_columns, peek, skip_past
from pm_scheduling.io.sheets.headings import folded, unit_in
from pm_scheduling.io.sheets.options import Reading, same_name
from pm_scheduling.io.sheets.vocabulary import JOB_COLUMNS, PER_MACHINE

_WIDEST_TABLE = 8  # without a header
_WIDEST_SIZES = 2  # a line of sizes holds the numbers of jobs and machines
_MOST_LINES_OF_SIZES = 4  # such as jobs, machines, a period and a duration


def required_roles(reading: Reading) -> list[str]:
    return ["processing", "due"] if reading.needs_due else ["processing"]


def roles_in(cells: Sequence[Any], reading: Reading) -> set[str]:
    """Those that a row would name, if it were the header."""
    named = {role for role, name in reading.columns.items() if any(same_name(name, text_of(cell)) for cell in cells)}
    has_several_times = sum(re.search(PER_MACHINE, folded(cell)) is not None for cell in cells) > 1
    if has_several_times:
        named.add("processing")
    return named | match_columns(cells, JOB_COLUMNS).keys()


def _is_header(row: Row) -> bool:
    filled = [cell for cell in row.cells if not is_blank(cell)]
    return 2 * sum(map(is_value, filled)) < len(filled)


def find_table(sheet: Sheet, reading: Reading) -> Row | None:
    """Skip to the first job, and return the header if there is one."""
    top = peek(sheet)
    required = set(required_roles(reading))
    if not top:
        raise sheet.error("it is empty")
    roles = {row.number: roles_in(row.cells, reading) for row in top if _is_header(row)}
    complete = [row for row in top if required <= roles.get(row.number, set()) and _is_header(row)]
    # A job called P or D must not pass for the header.
    complete = [row for row in complete if len(roles[row.number]) > 1 or not any(map(is_value, row.cells))]
    if complete:
        header = max(complete, key=lambda row: ("job" in roles[row.number], len(roles[row.number])))
    elif not sheet.transposed and _runs_across(top, reading):
        _transpose(sheet, top)
        return find_table(sheet, reading)
    else:
        widest = max(sum(not is_blank(cell) for cell in row.cells) for row in top)
        full = [row for row in top if 2 * sum(not is_blank(cell) for cell in row.cells) > widest]
        first = next((k for k, row in enumerate(full) if any(map(is_value, row.cells))), len(full))
        if first == 0:
            sheet.above = [row for row in top if row.number < full[0].number]
            sheet.rows = itertools.islice(sheet.rows, len(sheet.above), None)
            sheet.header = [None] * len(full[0].cells)
            sheet.strict_width = sheet.strict_width and len({len(row.cells) for row in full}) > 1
            return None
        header = max(reversed(full[:first]), key=lambda row: len(roles.get(row.number, ())))
    skip_past(sheet, header)
    _take_units(sheet)
    return header


def _take_units(sheet: Sheet) -> None:
    """A row of units just below the header becomes part of the headings."""
    below = peek(sheet)[:1]
    texts = [text_of(cell).strip("()[]-–—/ ") for row in below for cell in row.cells]
    units = [unit_in(folded(text)) for text in texts]
    if set(units) - {None, "mass"} and not any(map(is_value, texts)) and len(texts) <= len(sheet.header):
        pairs = itertools.zip_longest(sheet.header, texts, units)
        sheet.header = [f"{text_of(heading)} ({text})" if unit else heading for heading, text, unit in pairs]
        next(sheet.rows)


def check_counts(sheet: Sheet, rows: list[Row], headed: bool) -> None:
    """Refuse the layouts of bare numbers that would pass for a table with a row for each job."""
    count = stated_count(sheet)
    filled = [[cell for cell in row.cells if not is_blank(cell)] for row in rows]
    widths = {len(cells) for cells in filled}
    if count is not None and count < len(rows) and len(filled[count]) == 1 < len(filled[0]):
        raise sheet.error(
            "a second count follows the jobs, so the file holds several instances; give each its own file"
        )
    if headed or not rows:
        return
    if len(widths) == 1 and len(rows) < (width := min(widths)) and (width == count or width > _WIDEST_TABLE):
        raise sheet.error(
            f"its {len(rows)} rows of {width} numbers seem to run across, with a column for each job; "
            "begin each row with a label, such as processing, due or weight"
        )
    if count is None:
        _check_leading_counts(sheet, filled)


def _check_leading_counts(sheet: Sheet, rows: list[list[Any]]) -> None:
    """Refuse a table without headings if a number in its first rows counts the rows below them."""
    is_narrow = max(map(len, rows)) <= _WIDEST_SIZES
    for leading in range(1, min(_MOST_LINES_OF_SIZES, len(rows) - 1) + 1):
        below = len(rows) - leading
        # Sizes stand out in a wide table, as its only short rows.
        could_be_sizes = is_narrow or all(len(cells) < len(rows[-1]) for cells in rows[:leading])
        numbers = [text_of(cell) for cells in rows[:leading] for cell in cells]
        is_convincing = below > 1 or leading == 1
        if could_be_sizes and is_convincing and str(below) in numbers and all(map(str.isdecimal, numbers)):
            raise sheet.error(
                f"the number {below} at its top may be the count of the jobs below it, or belong to a job; write "
                "headings such as 'processing' in the place of the counts if it is one, and above it if not. Give a "
                "count of machines as --machines"
            )


def stated_count(sheet: Sheet) -> int | None:
    """A lone whole number just above the table."""
    cells = [text_of(cell) for row in sheet.above[-1:] for cell in row.cells if not is_blank(cell)]
    return int(cells[0]) if len(cells) == 1 and re.fullmatch(r"[0-9]{1,9}", cells[0]) else None


def _labelled(top: list[Row]) -> tuple[int, list[Row]]:
    """The column of the row headings, and the rows that hold more than a title."""
    rows = [row for row in top if sum(not is_blank(cell) for cell in row.cells) > 1]
    return min((next(i for i, cell in enumerate(row.cells) if not is_blank(cell)) for row in rows), default=0), rows


def _runs_across(top: list[Row], reading: Reading) -> bool:
    side, rows = _labelled(top)
    labels = [row.at(side) for row in rows]
    roles = roles_in(labels, reading)
    # Single letters could be the names of jobs.
    sure = (
        len(roles) >= sum(not is_blank(cell) for cell in labels)
        or len(roles_in([cell for cell in labels if len(text_of(cell)) > 2], reading)) > 1
    )
    return len(top) < HEADER_ROWS and roles >= set(required_roles(reading)) and sure


def _transpose(sheet: Sheet, top: list[Row]) -> None:
    side, rows = _labelled(top)
    rows = [row for row in top if row.number >= rows[0].number]
    columns = enumerate(itertools.zip_longest(*(row.cells for row in rows)), 1)
    sheet.rows = (Row(number, cells) for number, cells in columns if number > side and not all(map(is_blank, cells)))
    if sheet.spaced and len({len(row.cells) for row in rows}) > 1:
        raise sheet.error("spaces split its rows into different numbers of cells; separate them with commas or tabs")
    sheet.transposed = True
    sheet.strict_width = False
    sheet.spaced = False
