"""Unused columns that could change the answer, known by what they hold and not by a heading that we have listed."""

import re
import shlex

from pm_scheduling.io.sheets.cells import Row, Sheet, is_blank, is_date_or_time, text_of
from pm_scheduling.io.sheets.headings import folded, heading_of
from pm_scheduling.io.sheets.vocabulary import MACHINE_LABEL, NO, YES
from pm_scheduling.problems.checks.validation import listed, shown

_RELEASE_PHRASES = (
    "release date",
    "release time",
    "ready time",
    "ready date",
    "arrival time",
    "arrival date",
    "earliest start time",
    "earliest start date",
    "available from",
    "available time",
)
_MACHINE_PHRASES = ("machine id", "machine number", "machine name", "machine code", "work centre", "work center")
_FEWEST_RELEASES = 3  # distinct values; with fewer a column could be anything


def abbreviates(cell: object, phrases: tuple[str, ...]) -> bool:
    """Say whether a heading shortens the words of one of these phrases, as rdate, rel_t and mach_no do."""
    heading = heading_of(cell).plain
    if len(heading) < 2 or not heading.isascii():
        return False
    for phrase in phrases:
        first, *rest = (word[0] + "".join(f"{letter}?" for letter in word[1:]) for word in phrase.split())
        if re.fullmatch(first + "".join(f"({word}o?)" for word in rest), heading):
            return True
        if len(heading) > 2 and phrase.split()[0].startswith(heading):
            return True
    return False


def is_headed_machine(heading: object) -> bool:
    """Say whether a heading shortens words such as "machine number"."""
    return heading_of(heading).plain.startswith(("mach", "mc")) and abbreviates(heading, _MACHINE_PHRASES)


def names_machines(heading: object, rows: list[Row], column: int) -> bool:
    """Say whether a column seems to give each row's machine, by its heading or by labels such as M1 and M2."""
    labels = {folded(row.at(column)) for row in rows} - {""}
    if len(labels) < 2:
        return False
    if abbreviates(heading, _MACHINE_PHRASES) or re.search(r"\bmachines?$|^machine ", heading_of(heading).words):
        return len(labels) < len(rows) or not heading_of(heading).unit
    return all(re.fullmatch(MACHINE_LABEL, label) for text in labels for label in re.split(r" ?[,;|] ?", text))


def may_be_releases(heading: object, rows: list[Row], column: int, due: list[float] | None) -> bool:
    """Say whether a column seems to give release dates, by its heading or since it looks like them."""
    if abbreviates(heading, _RELEASE_PHRASES):
        return True
    if re.search(r"^(start|from|open|begin)\w*( (date|time|day))?$", heading_of(heading).words):
        return any(is_date_or_time(row.at(column)) for row in rows)
    try:
        values = [float(text_of(row.at(column))) for row in rows]
    except ValueError:
        return False
    counts_rows = sorted(values) == list(range(len(rows)))
    if due is None or min(values) != 0 or len(set(values)) < _FEWEST_RELEASES or counts_rows:
        return False
    # Releases come before their due dates, and are spread over much of the same time.
    is_before_due = all(value < max(date, 1) for value, date in zip(values, due, strict=True))
    return is_before_due and 3 * max(values) > max(due)


def marks_in(rows: list[Row], column: int) -> bool:
    """Say whether a column holds only yes and no, however they are written."""
    texts = {folded(row.at(column)) for row in rows}
    return texts <= YES | NO and not texts.isdisjoint(YES)


def check_eligibility(sheet: Sheet, rows: list[Row], free: list[int]) -> None:
    """Ask about columns of yes and no that would allow each job a machine, and bar some job from one."""
    marked = [column for column in free if not is_blank(sheet.header[column]) and marks_in(rows, column)]
    allowed = [[folded(row.at(column)) in YES for column in marked] for row in rows]
    if len(marked) > 1 and all(map(any, allowed)) and not all(map(all, allowed)):
        headings = [text_of(sheet.header[column]) for column in marked]
        flags = " ".join(f"--ignore {shlex.quote(heading)}" for heading in headings)
        raise sheet.error(
            f"the columns {listed(map(shown, headings))} seem to say where each job may run. If each is a machine, "
            f"give --columns allowed={','.join(str(column + 1) for column in marked)}. To solve without them, give "
            f"{flags}"
        )
