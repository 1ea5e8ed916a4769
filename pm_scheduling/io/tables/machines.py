"""How many machines a file says there are. Their number is used, or asked about."""

import re
from collections.abc import Iterable

from pm_scheduling.io.sheets.cells import Row, Sheet, is_blank, text_of
from pm_scheduling.io.sheets.columns import peek
from pm_scheduling.io.sheets.headings import folded
from pm_scheduling.io.sheets.options import Reading
from pm_scheduling.io.sheets.vocabulary import MACHINE_COUNT
from pm_scheduling.problems.checks.validation import MAX_MACHINES, shown

ASK = "say how many identical machines there are with --machines, which may be 1"


def count_in(lines: Iterable[str], reading: Reading) -> int | None:
    """From words such as "machines: 3"."""
    for line in lines:
        found = list(re.finditer(MACHINE_COUNT, folded(line)))
        if found:
            before = re.search(r"\b(\d{1,9}) (?:identical |parallel )*machines\b", folded(line))
            count = int(before[1] if before and re.match(r"\W*\d", line) else found[-1][1] or found[-1][2])
            if reading.machines not in (None, count):
                reading.note(f"the file states {count} machines, but {reading.machines} are used, as you say")
            elif reading.machines is None and count != 1:
                reading.note(f"{shown(line.strip())} is read as {count} machines")
            return count
    return None


def lines_of(rows: Iterable[Row]) -> list[str]:
    return [" ".join(text_of(cell) for cell in row.cells if not is_blank(cell)) for row in rows]


def skip_sizes(sheet: Sheet) -> None:
    """Benchmarks often begin with a line "n m", which must not pass for a job."""
    top = peek(sheet)
    words = lines_of(top[:1])[0].split() if top else []
    widths = {len(line.split()) for line in lines_of(top[1:])[-3:]}
    if len(words) == 2 and all(map(str.isdecimal, words)) and len(top) > 2 and 2 not in widths:
        sheet.sizes = next(sheet.rows)


def stated_machines(sheet: Sheet, n_jobs: int, has_header: bool, reading: Reading, listed_count: int) -> int | None:
    """Return the count in the lines above the table. `listed_count` is how many machines have columns of their own."""
    lines = lines_of([*([sheet.sizes] if sheet.sizes else []), *sheet.above])
    numbers = [int(word) for line in lines if re.fullmatch(r"(\d{1,9} ?)+", line) for word in line.split()]
    count = count_in(lines, reading)
    if sheet.sizes and n_jobs not in numbers:
        raise sheet.error(f"its first line, {lines[0]}, is no job, and does not count the {n_jobs} jobs below it")
    others = (
        [*numbers[: numbers.index(n_jobs)], *numbers[numbers.index(n_jobs) + 1 :]] if n_jobs in numbers else numbers
    )
    doubtful = [number for number in others if 1 < number <= (MAX_MACHINES if n_jobs in numbers else n_jobs)]
    if count is None and doubtful and reading.machines is None and listed_count not in doubtful:
        each = (
            ""
            if has_header
            else ". If its rows hold a time for each machine, list those columns, as in --columns processing=1,2"
        )
        raise sheet.error(f"the number {doubtful[0]} above the table may be a count of machines; {ASK}{each}")
    return count


def counts_machines(heading: str, rows: list[Row], column: int) -> bool:
    """A column with the same whole number in every row, under a heading that may mean how many."""
    texts = {text_of(row.at(column)) for row in rows} - {""}
    is_count = re.search(MACHINE_COUNT, f"{folded(heading)} = 2") is not None
    return is_count and len(texts) == 1 and re.fullmatch(r"(?!1$)[1-9]\d{0,2}", texts.pop()) is not None
