"""Checks shared by everything that takes numbers or documents from a user."""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from pm_scheduling.problems.checks.errors import InputError

FORMAT = 1
MAX_JOBS = 10_000
MAX_MACHINES = 1_000
MAX_WAITING_PERIODS = 50_000  # before the last release, on all machines
MOST_COUNT = 10**9  # of a parameter that kernels compute with
# Keeps every product of a time and a weight, and their sums, far from overflow.
MAX_MAGNITUDE = 1e15
_TYPO_LIKENESS = 0.8  # below it, "earliness" would pass for "tardiness"


def shown(value: Any) -> str:
    """A value as a message quotes it, cut short if it is long."""
    text = repr(value.item() if getattr(value, "shape", None) == () and value.dtype.kind not in "mM" else value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(items: Iterable[Any], most: int = 10) -> str:
    names = [str(item) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _is_no_number(value: Any) -> bool:
    """Python and NumPy count these as integers."""
    return isinstance(value, bool) or type(value).__name__ == "timedelta64"


def number(field: str, value: Any, *, least: float = -math.inf, above: float = -math.inf) -> float:
    if _is_no_number(value) or not isinstance(value, Real):
        raise InputError(f"{field} must be a number, not {shown(value)}")
    if not abs(value) <= MAX_MAGNITUDE:  # type: ignore[operator]
        raise InputError(f"{field} must be finite and at most {MAX_MAGNITUDE:g} in size, not {shown(value)}")
    if float(value) < least:
        raise InputError(f"{field} must be at least {least:g}, not {shown(value)}")
    if float(value) <= above:
        raise InputError(f"{field} must be above {above:g}, not {shown(value)}")
    return float(value)


def whole_number(field: str, value: Any, *, least: int = 0, most: float = math.inf) -> int:
    if _is_no_number(value) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{field} must be a whole number, {least} or more, not {shown(value)}")
    if int(value) > most:
        raise InputError(f"{field} must be at most {most:,}, not {shown(value)}")
    return int(value)


def check_job_count(n: int) -> None:
    if n > MAX_JOBS:
        raise InputError(f"{n:,} jobs are more than the limit of {MAX_JOBS:,}")


def suggestion(word: Any, known: Collection[str]) -> str:
    """Offer the known word that this one is a typo of, or else all that are known."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word)[:100].casefold(), by_folded, n=1, cutoff=_TYPO_LIKENESS)
    return f"did you mean {by_folded[close[0]]!r}?" if close else f"choose from {listed(known, 20)}"


def check_keys(what: str, document: Any, required: Collection[str], optional: Collection[str] = ()) -> None:
    if not isinstance(document, Mapping):
        raise InputError(f"{what} must be an object with {listed(required)}, not {shown(document)}")
    known = [*required, *optional]
    for key in document:
        if key not in known:
            raise InputError(f"{what} has an unknown key {shown(key)}; {suggestion(key, known)}")
    for key in required:
        if key not in document:
            raise InputError(f"{what} lacks the key {key!r}")


def check_format(what: str, document: Any, newest: int = FORMAT) -> None:
    """Call before `check_keys`: a newer format explains any key that we do not know."""
    if isinstance(document, Mapping) and "format" in document:
        version = whole_number(f"format of {what}", document["format"], least=1)
        if version > newest:
            raise InputError(
                f"{what} has format {version}, newer than format {newest} that this version reads; "
                "upgrade pm-scheduling"
            )
