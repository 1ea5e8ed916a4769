"""What the benchmark scripts share."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import pm_scheduling as pms

HERE = Path(__file__).resolve().parent.parent
FAMILIES = ("paper", "loose", "long", "rush", "packing", "plant")


def read_references(path: Path) -> dict[str, tuple[float, str]]:
    """Each instance's value and status."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        return {row["instance"]: (float(row["value"]), row.get("status", "")) for row in csv.DictReader(file)}


def show(title: str, table: pd.DataFrame, decimals: int = 2) -> None:
    print(f"\n## {title}\n\n{pms.to_markdown(table, decimals)}", flush=True)


def run_in(checkout: Path, code: str, *arguments: object, **environment: str) -> Any:
    """Run code in a new process on the package of some checkout, and return the JSON that it prints."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return json.loads(
        subprocess.check_output(command, cwd=checkout, env=os.environ | environment, stderr=subprocess.DEVNULL)
    )
