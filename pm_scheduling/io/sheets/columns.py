"""Finding a table's header, and the columns in it."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pm_scheduling.io.sheets.cells import Row, Sheet, column_letters, is_blank, is_value, text_of
from pm_scheduling.io.sheets.headings import heading_of, plain_heading, stems
from pm_scheduling.io.sheets.options import same_name
from pm_scheduling.io.sheets.vocabulary import Headings
from pm_scheduling.problems.checks.validation import listed, shown

HEADER_ROWS = 30  # how far down a header may be


def match_columns(cells: Sequence[Any], headings: Headings) -> dict[str, list[int]]:
    """For each column, where its plainest heading stands. More than one place is an ambiguity."""
    texts = {i: cell for i, cell in enumerate(cells) if isinstance(cell, str) and not cell[:1].isdigit()}
    exact = {i: {plain_heading(cell)} for i, cell in texts.items()}
    loose = {i: stems(cell) for i, cell in texts.items()}
    # What names something has no unit: "job tag" is not a job in German days.
    whole = {i: {heading_of(cell).whole} for i, cell in texts.items()}
    singular = {i: {word.removesuffix("s") for word in forms} for i, forms in whole.items()}
    found = {}
    for column, groups in headings.items():
        for forms, group in itertools.product(
            [whole, singular] if column in ("job", "family") else [exact, loose], groups
        ):
            if places := [i for i, heading in forms.items() if not heading.isdisjoint(group.split())]:
                found[column] = places
                break
    return found


def peek(sheet: Sheet) -> list[Row]:
    """The rows that may hold the header. They stay unread."""
    top = list(itertools.islice(sheet.rows, HEADER_ROWS))
    sheet.rows = itertools.chain(top, sheet.rows)
    return top


def has_columns(sheet: Sheet, headings: Headings, required: Sequence[str]) -> bool:
    return any(set(required) <= set(match_columns(row.cells, headings)) for row in peek(sheet))


def read_header(
    sheet: Sheet, headings: Headings, required: Sequence[str], stated: Mapping[str, str | int] | None = None
) -> dict[str, int]:
    """Skip to below the header, and return each column's place. `stated` are the columns that the user has named."""
    top = peek(sheet)
    stated = stated or {}

    def matched(cells: Sequence[Any]) -> dict[str, list[int]]:
        named = {
            role: [i for i, cell in enumerate(cells) if name == i + 1 or same_name(name, text_of(cell))]
            for role, name in stated.items()
        }
        free = [None if [i] in named.values() else cell for i, cell in enumerate(cells)]
        return {role: places for role, places in (match_columns(free, headings) | named).items() if places}

    candidates = [(row, matched(row.cells)) for row in top]
    if not candidates:
        raise sheet.error("it is empty")
    row, found = max(candidates, key=lambda candidate: len(set(required) & set(candidate[1])))
    missing = [column for column in required if column not in found]
    if missing:
        raise sheet.error(
            f"no column for {listed(missing)}; the header must name {listed(required)}, "
            f"but has {listed(shown(text_of(cell)) for cell in row.cells)}",
            row.number,
        )
    if all(isinstance(stated.get(role), int) for role in required) and is_value(row.at(found[required[-1]][0])):
        sheet.rows = itertools.islice(sheet.rows, top.index(row), None)
        sheet.header = [None] * len(row.cells)
    else:
        skip_past(sheet, row)
    for column, places in found.items():
        if len(places) > 1:
            rivals = " and ".join(f"{column_letters(i)} ({shown(text_of(row.cells[i]))})" for i in places)
            raise sheet.error(f"columns {rivals} could each be {column!r}; remove one", row.number)
    return {column: places[0] for column, places in found.items()}


def skip_past(sheet: Sheet, header: Row) -> None:
    sheet.header = header.cells
    for row in sheet.rows:
        if row.number == header.number:
            return
        sheet.above.append(row)


def note_unused(sheet: Sheet, used: Iterable[int], notes: list[str]) -> None:
    taken = set(used)
    unused = [shown(text_of(cell)) for i, cell in enumerate(sheet.header) if i not in taken and not is_blank(cell)]
    if unused:
        notes.append(f"{sheet.title}: columns not used: {', '.join(unused)}")


def body(sheet: Sheet) -> Iterator[Row]:
    for row in sheet.rows:
        sheet.check_width(row)
        yield row
    sheet.check_doubts()
