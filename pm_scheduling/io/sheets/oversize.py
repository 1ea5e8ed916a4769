"""Refusing a table of too many jobs before the whole file is in memory."""

import re
from pathlib import Path

from pm_scheduling.io.files.benchmark_files import MOST_ORLIB_BYTES, is_cicirello, is_vallada_ruiz
from pm_scheduling.io.files.json_files import is_json, parse_document, parse_records
from pm_scheduling.io.files.limits import CHUNK_BYTES
from pm_scheduling.io.files.text import marked_encoding
from pm_scheduling.io.sheets.columns import HEADER_ROWS
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MAX_JOBS

_SMALL = 8 * CHUNK_BYTES  # is quickly read whole
_FILLED_LINE = re.compile(rb"[^\s,;|\0][^\r\n]*")


def check_size(path: Path) -> None:
    """For a text file that holds an instance, its jobs or a schedule."""
    size = path.stat().st_size
    if size <= _SMALL:
        return
    with path.open("rb") as file:
        chunk = file.read(_SMALL // 2)
        head = chunk.decode(marked_encoding(chunk) or "latin-1", "replace")
        if is_json(head):
            _check_json(head)
            return
        if is_cicirello(head) or is_vallada_ruiz(head):
            return
        if size <= MOST_ORLIB_BYTES and not re.search(r"[^\d\s]", head[:1000]):
            return
        if not re.search(r"[\r\n]", head[len(head) // 2 :]):
            raise InputError(f"a line is longer than any table of {MAX_JOBS:,} jobs, the limit, needs")
        rows = 0
        quoted = 0
        while chunk:
            pieces = chunk.split(b'"')  # a line break inside quotes begins no row
            rows += sum(1 for _ in _FILLED_LINE.finditer(b"q".join(pieces[quoted::2]))) - 1
            if rows > MAX_JOBS + HEADER_ROWS + 1:
                raise InputError(f"there are more jobs than the limit of {MAX_JOBS:,}")
            chunk = file.read(CHUNK_BYTES)
            quoted = (quoted + len(pieces) - 1) % 2


def _check_json(head: str) -> None:
    try:
        (parse_records if head.lstrip()[0] == "[" else parse_document)(head)
    except InputError as error:
        if "than the limit" in str(error):  # any other error may come from the cut
            raise
