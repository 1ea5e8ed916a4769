"""What each operator did in a run."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

COMPILED = "compiled"
WRAPPER = "Python calling compiled"  # a Python function that leaves all its moves to compiled code
PYTHON = "Python"


@dataclass
class Statistics:
    operator: str
    calls: int = 0
    moves: int = 0
    improvements: int = 0
    gain: float = 0.0  # objective removed by the calls that improved
    seconds: float = 0.0
    code: str = COMPILED


def numbered(names: list[str]) -> list[str]:
    """Return the names, with the repeats told apart by number."""
    return [f"{name} ({names[:i].count(name) + 1})" if name in names[:i] else name for i, name in enumerate(names)]


def statistics_rows(statistics: Iterable[Statistics]) -> list[dict[str, Any]]:
    rows = [asdict(entry) for entry in statistics]
    names = numbered([row["operator"] for row in rows])
    return [row | {"operator": name} for row, name in zip(rows, names, strict=True)]
