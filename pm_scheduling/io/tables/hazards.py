"""Step 4: nothing that would change the answer is left out, unless the user has said so."""

import re
import shlex
from typing import Any

from pm_scheduling.io.sheets.cells import Row, Sheet, text_of
from pm_scheduling.io.sheets.dates import is_at_start
from pm_scheduling.io.sheets.headings import folded, heading_of
from pm_scheduling.io.sheets.options import Reading
from pm_scheduling.io.sheets.vocabulary import HAZARDS, PER_PIECE
from pm_scheduling.problems.checks.validation import shown

OWN_SETUPS = "a job's own setup time"
QUANTITIES = "quantities"
_NOTHING = re.compile(r"|[-–—]+|none|no|na|n/a|nan|null|0+([.,:]0+)*")
_WHY = {
    "delay cost": "a cost of delay. To use it as the weight, give --columns weight={name}",
    "earliness cost": "a cost of finishing early, which the model does not have",
    "release dates": "what may be release dates. To use them, give --columns release={name}",
    "predecessors": "predecessors, but the model has no precedence between jobs",
    OWN_SETUPS: "each job's own setup time, which cannot be combined with the other setups or with families",
    "other times": "times that the model would leave out. If the machine is busy "
    "then, add them to the processing times",
    "machines": "what may be each job's machine. To tie the jobs to those, give --columns machine={name}",
    QUANTITIES: "a quantity, so the processing time may be for one piece. If it is, put (per piece) in its heading",
    "hard deadlines": "deadlines besides the due dates, but the model lets any job be late",
}


def hazard_of(cell: Any) -> str | None:
    heading = heading_of(cell)
    if heading.unit == "mass":
        return None
    found = (hazard for hazard, pattern in HAZARDS.items() if re.search(pattern, heading.words))
    hazard = next(found, None)
    return "earliness cost" if hazard == "delay cost" and "earl" in heading.words else hazard


def is_per_piece(cell: Any) -> bool:
    return re.search(PER_PIECE, folded(cell).replace("_", " ")) is not None


def changes_nothing(hazard: str, rows: list[Row], column: int, at: dict[str, int], reading: Reading) -> bool:
    """Say whether a column that could change the answer has values that do not, such as releases of 0."""
    texts = {text_of(row.at(column)).casefold() for row in rows}
    if hazard == "machines":
        return len(texts - {""}) <= 1 and not any(re.search(r"[,;|]", text) for text in texts)
    if hazard == QUANTITIES:
        return all(re.fullmatch(r"|1([.,]0)?", text) for text in texts)
    if hazard == "predecessors":  # a job may be called 0
        names = {text_of(row.at(at["job"])).casefold() for row in rows} if "job" in at else set()
        return all(_NOTHING.fullmatch(text) and text not in names for text in texts - {""})
    if hazard == "release dates":
        cells = (row.at(column) for row in rows if not _NOTHING.fullmatch(text_of(row.at(column)).casefold()))
        return all(re.fullmatch(r"yes|true", text_of(c).casefold()) or is_at_start(c, reading) for c in cells)
    if hazard in ("delay cost", "hard deadlines"):
        counterpart = at.get("weight" if hazard == "delay cost" else "due")
        if not reading.needs_due or all(
            text_of(row.at(column)) == ("1" if counterpart is None else text_of(row.at(counterpart))) for row in rows
        ):
            return True
    return all(_NOTHING.fullmatch(text) for text in texts)


def refuse_column(sheet: Sheet, column: int, hazard: str) -> None:
    """Raise an error that says what a column holds, and how to use it or leave it out."""
    heading = text_of(sheet.header[column])
    name = shlex.quote(heading) if heading.isprintable() else str(column + 1)
    why = _WHY[hazard].format(name=name)
    raise sheet.error(f"column {shown(heading)} holds {why}. To solve without it, give --ignore {name}")
