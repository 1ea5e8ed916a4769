"""Numba's long reports of what it could not compile, cut down to the cause."""

import re

_LONGEST_CAUSE = 300  # characters


def cause_of(error: Exception) -> str:
    """Return the first line of Numba's report that says something."""
    report = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # without colours
    for line in map(str.strip, report.splitlines()):
        if line and not line.startswith("Failed in"):
            return line[:_LONGEST_CAUSE]
    return type(error).__name__
