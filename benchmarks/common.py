"""What the benchmark scripts share."""

import csv
from pathlib import Path

import pandas as pd

import pm_scheduling as pms

LONG_FAMILY = {
    "processing": (5, 60),
    "setup": (1, 20),
    "weight": (1, 10),
    "lam": 2e-8,
    "theta": 0.7,
    "tardiness_factor": 0.3,
    "due_range": 0.8,
}


def read_references(path: Path) -> dict[str, tuple[float, str]]:
    """Each instance's value and status."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        return {row["instance"]: (float(row["value"]), row.get("status", "")) for row in csv.DictReader(file)}


def show(title: str, table: pd.DataFrame, decimals: int = 2) -> None:
    print(f"\n## {title}\n\n{pms.to_markdown(table, decimals)}", flush=True)
