"""What each operator did in a run."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any


@dataclass
class Statistics:
    operator: str
    calls: int = 0
    moves: int = 0
    improvements: int = 0
    gain: float = 0.0  # objective removed by the calls that improved
    seconds: float = 0.0

    def count(self, moves: int, seconds: float) -> None:
        """One whole call."""
        self.calls, self.moves, self.seconds = self.calls + 1, self.moves + moves, self.seconds + seconds


def numbered(names: list[str]) -> list[str]:
    """Names with the repeats told apart by number."""
    return [f"{name} ({names[:i].count(name) + 1})" if name in names[:i] else name for i, name in enumerate(names)]


def statistics_rows(statistics: Iterable[Statistics]) -> list[dict[str, Any]]:
    rows = [asdict(entry) for entry in statistics]
    names = numbered([row["operator"] for row in rows])
    return [row | {"operator": name} for row, name in zip(rows, names, strict=True)]
