"""The names of jobs, machines and types, and how a message says which one is at fault."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pm_scheduling.problems.checks.arrays import length
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, shown


def job_names(names: Any, n: int) -> tuple[str, ...]:
    """Return the checked names of n jobs. By default they are their numbers."""
    if names is None:
        return tuple(str(j) for j in range(1, n + 1))
    if length("jobs", names) != n:
        raise InputError(f"jobs has {len(names)} names, but there are {n} jobs")
    for j, name in enumerate(names, 1):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"jobs: the name of job {j} must be non-empty text, not {shown(name)}")
    check_distinct("jobs", names)
    return tuple(str(name) for name in names)


def check_distinct(field: str, names: Sequence[str]) -> None:
    """Raise an error if a name is repeated."""
    repeated = [shown(name) for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(f"{field}: names must differ, but these are repeated: {listed(repeated)}")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Begin the message of any input error inside with this subject."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{subject}: {error}") from None
