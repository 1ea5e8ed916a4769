"""JSON documents. The setup matrix is read and written a row at a time, to hold memory down."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pm_scheduling.io.files.limits import MAX_NESTING
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MAX_JOBS, MAX_MACHINES, shown

_SPACE = re.compile(r"[ \t\r\n]*")
# In one value of a valid document.
_MOST_COMMAS = 4 * MAX_JOBS
_MOST_COMMAS_IN = {"batches": 40 * MAX_JOBS, "family_setup": (MAX_JOBS + 1) ** 2}
_STRUCTURE = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[][{}]')


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(pairs)
    if len(document) < len(pairs):
        raise InputError(f"the key {shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} appears twice")
    return document


class _Reader:
    """Walks the top-level object, its machines and the rows of its tables, and leaves all else to the json module."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0
        self.decoder = json.JSONDecoder(object_pairs_hook=_unique)

    def peek(self) -> str:
        self.at = _SPACE.match(self.text, self.at).end()  # type: ignore[union-attr]
        return self.text[self.at : self.at + 1]

    def take(self, symbols: str) -> str:
        symbol = self.peek()
        if not symbol or symbol not in symbols:
            raise json.JSONDecodeError(f"Expecting {' or '.join(map(repr, symbols))}", self.text, self.at)
        self.at += 1
        return symbol

    def more(self, closing: str, count: int) -> bool:
        """Whether another item follows the `count` that were read."""
        if count == 0 and self.peek() != closing:
            return True
        return self.take("," + closing) == ","

    def value(self, key: str) -> Any:
        if self.peek() in ("[", "{"):
            self.check_size(key)
        value, self.at = self.decoder.raw_decode(self.text, self.at)
        return value

    def check_size(self, key: str) -> None:
        """Look ahead to the end of a list or object, in windows, before any of it is built."""
        text = self.text
        at = self.at
        depth = 0
        commas = 0
        while at < len(text):
            stop = min(at + 100_000, len(text))
            close = text.find("]", at, stop)
            stop = stop if close < 0 else close + 1
            found = [i for i in (text.find(symbol, at, stop) for symbol in '"[]{}') if i >= 0]
            mark = min(found, default=stop)
            commas += text.count(",", at, mark)
            if commas > _MOST_COMMAS_IN.get(key, _MOST_COMMAS):
                raise InputError(f"{key} has more entries than the limit of {MAX_JOBS:,} jobs allows")
            token = _STRUCTURE.match(text, mark) if found else None
            if found and token is None:
                return  # an unterminated string, which the decoder will report
            at = token.end() if token else stop
            depth += {"[": 1, "{": 1, "]": -1, "}": -1}.get(text[mark], 0) if token else 0
            if depth >= MAX_NESTING:
                raise InputError(f"{key} is nested deeper than the limit of {MAX_NESTING} levels")
            if depth == 0:
                return

    def rows(self, key: str) -> list[Any]:
        """Read a table, or a list. A row of plain numbers becomes an array at once."""
        self.take("[")
        rows: list[Any] = []
        while self.more("]", len(rows)):
            if len(rows) > MAX_JOBS:
                parts = "rows" if key == "setup" else "entries"
                raise InputError(f"{key} has more {parts} than the limit of {MAX_JOBS:,} jobs allows")
            row = self.value(key)
            if isinstance(row, list) and len(row) > MAX_JOBS + 1:
                raise InputError(f"{key} has longer rows than the limit of {MAX_JOBS:,} jobs allows")
            is_plain = isinstance(row, list) and set(map(type, row)) <= {int, float}
            rows.append(np.array(row) if is_plain else row)
        return rows

    def machines(self) -> list[Any]:
        self.take("[")
        machines: list[Any] = []
        while self.more("]", len(machines)):
            if len(machines) == MAX_MACHINES:
                raise InputError(f"there are more machines than the limit of {MAX_MACHINES:,}")
            machines.append(self.members(is_top=False) if self.peek() == "{" else self.value("a machine"))
        return machines

    def records(self) -> list[dict[str, Any]]:
        self.take("[")
        records: list[dict[str, Any]] = []
        while self.more("]", len(records)):
            if len(records) == MAX_JOBS:
                raise InputError(f"there are more records than the limit of {MAX_JOBS:,} jobs")
            records.append(self.value("a record"))
            if not isinstance(records[-1], dict):
                raise InputError(f"a list must hold an object for each job, not {shown(records[-1])}")
        if self.peek():
            raise json.JSONDecodeError("Extra data", self.text, self.at)
        return records

    def document(self) -> dict[str, Any]:
        document = self.members(is_top=True)
        if self.peek():
            raise json.JSONDecodeError("Extra data", self.text, self.at)
        return document

    def members(self, is_top: bool) -> dict[str, Any]:
        """Read a JSON object. Its large tables go straight into arrays."""
        self.take("{")
        pairs: list[tuple[str, Any]] = []
        while self.more("}", len(pairs)):
            if self.peek() != '"':
                self.take('"')
            key = self.value("a key")
            self.take(":")
            if key in ("setup", "processing") and self.peek() == "[":
                value = self.rows(key)
            elif key == "machines" and is_top and self.peek() == "[":
                value = self.machines()
            else:
                value = self.value(key)
            if key in ("processing", "due", "weight", "jobs") and isinstance(value, list) and len(value) > MAX_JOBS:
                raise InputError(f"{key} has {len(value):,} entries, more than the limit of {MAX_JOBS:,} jobs")
            pairs.append((key, value))
            if len(pairs) > 100:
                raise InputError("the document has over 100 keys, so it is neither an instance nor a schedule")
        return _unique(pairs)


def is_json(text: str) -> bool:
    return re.match(r"\s*[{[]\s*[][{}\"]", text) is not None


def parse_document(text: str) -> dict[str, Any]:
    with _explained():
        return _Reader(text).document()


def parse_records(text: str) -> list[dict[str, Any]]:
    with _explained():
        return _Reader(text).records()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except InputError:
        raise
    except ValueError as error:  # an integer of thousands of digits
        raise InputError(f"not valid JSON: {error}") from None


def document_lines(document: Mapping[str, Any], ascii_only: bool = False) -> Iterator[str]:
    """Yield the text in pieces: a line for each key, for each row of a table, and for each batch."""
    yield from _object_lines(document, "\n", ascii_only)
    yield "\n"


def _object_lines(members: Mapping[str, Any], line_break: str, ascii_only: bool) -> Iterator[str]:
    """Yield the text of a JSON object, piece by piece."""

    def dumps(value: Any, **options: Any) -> str:
        plain = value.tolist() if isinstance(value, np.ndarray) else value
        return json.dumps(plain, ensure_ascii=ascii_only, allow_nan=False, **options)

    for k, (key, value) in enumerate(members.items()):
        yield f"{',' if k else '{'}{line_break}  {dumps(key)}: "
        is_list = isinstance(value, list | np.ndarray) and len(value) > 0
        if not (is_list and (key in ("batches", "machines") or isinstance(value[0], list | np.ndarray))):
            yield dumps(value)
            continue
        for r, row in enumerate(value):
            yield f"{',' if r else '['}{line_break}    "
            if key == "machines":
                yield from _object_lines(row, line_break + "    ", ascii_only)
            else:
                yield dumps(row, separators=None if key == "batches" else (",", ":"))
        yield f"{line_break}  ]"
    yield line_break + "}"


def write_document(document: Mapping[str, Any], path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
        file.writelines(document_lines(document))
