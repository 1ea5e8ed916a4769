"""Setups as a table between families. In a full matrix each job is a family, and without setups all are one."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.arrays import Floats, length, read_only, setup_matrix
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, number, shown

MAINTENANCE_LABELS = ("0", "maintenance", "pm", "start", "initial", "end", "维护", "初始")


class Setups(NamedTuple):
    """The setup from job j to job k is `times[family[j], family[k]]`. Index 0 stands for maintenance in both."""

    family: NDArray[np.int64]
    times: Floats
    names: tuple[str, ...] | None = None  # of the families, if the user gave any

    @property
    def is_full(self) -> bool:
        return self.names is None and len(self.times) == len(self.family)

    def families_of_jobs(self) -> tuple[str, ...] | None:
        """Return the name of each job's family, if the user gave any."""
        if self.names is None:
            return None
        return tuple(self.names[k - 1] for k in self.family[1:].tolist())

    def between(self, before: Any, after: Any) -> Any:
        return self.times[self.family[before], self.family[after]]

    def rows(self) -> Iterator[Floats]:
        """Of the matrix between jobs, which may be too large to hold."""
        for j, family in enumerate(self.family):
            row = self.times[family].take(self.family)
            row[j] = 0
            yield row

    def matrix(self) -> Floats:
        if self.is_full:
            return self.times
        matrix = np.zeros((len(self.family),) * 2)
        for j, row in enumerate(self.rows() if self.times.any() else ()):
            matrix[j] = row
        return read_only(matrix)


def checked_setups(setup: Any, family: Any, family_setup: Any, labels: list[str]) -> Setups:
    """`labels` names maintenance and then each job, for messages."""
    if (family is None) != (family_setup is None):
        raise InputError("family and family_setup go together: each job's family, and the setups between families")
    if family is not None:
        if setup is not None:
            raise InputError("give either setup, between jobs, or family and family_setup, not both")
        return _by_family(family, family_setup, labels)
    if setup is None:
        return Setups(read_only(np.minimum(np.arange(len(labels)), 1)), read_only(np.zeros((2, 2))))
    return Setups(read_only(np.arange(len(labels))), setup_matrix(setup, labels))


def folded_name(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _by_family(family: Any, table: Any, labels: list[str]) -> Setups:
    """Return the checked setups between families. `labels` names maintenance and then each job, for messages."""
    if length("family", family) != len(labels) - 1:
        raise InputError(f"family has {len(family)} entries, but there are {len(labels) - 1} jobs")
    for label, name in zip(labels[1:], family, strict=True):
        if not isinstance(name, str | Integral) or not str(name).strip():
            raise InputError(f"the family of {label} must be a name or a whole number, not {shown(name)}")
    members = [str(name) for name in family]
    names = list(dict.fromkeys(members))
    numbers = {name: k for k, name in enumerate(names, 1)}
    times, rows, columns = _stated_times(table, numbers)
    for name, k in numbers.items():
        has_column = k in columns
        has_row = k in rows
        if len(names) == 1:  # it needs no setup to another family, so one mention is enough
            has_row = has_column = has_row or has_column
        if not (has_row and has_column):
            job = labels[members.index(name) + 1]
            side = "column" if has_row else "row"
            raise InputError(f"{job} is of the family {name!r}, which has no {side} in family_setup")
    _complete(times, names)
    return Setups(read_only(np.array([0, *map(numbers.get, members)])), read_only(times), tuple(names))


def _stated_times(table: Any, numbers: dict[str, int]) -> tuple[Floats, set[int | None], set[int | None]]:
    """Return the setups that a table states, with NaN for the others, and the families in its rows and its columns."""
    by_folded_name = dict.fromkeys(MAINTENANCE_LABELS, 0) | {folded_name(name): k for name, k in numbers.items()}
    times = np.full((len(numbers) + 1,) * 2, np.nan)
    rows = set()
    columns = set()
    for source, target, time in _cells(table):
        j, k = (numbers.get(str(name), by_folded_name.get(folded_name(str(name)))) for name in (source, target))
        rows.add(j)
        columns.add(k)
        is_blank = time is None or time != time
        if j is None or k is None or j == k == 0 or is_blank:
            continue
        what = f"the setup from {shown(source)} to {shown(target)}"
        if not np.isnan(times[j, k]):
            raise InputError(f"family_setup gives {what} twice")
        times[j, k] = number(what, time, least=0)
    return times, rows, columns


def _complete(times: Floats, names: list[str]) -> None:
    """Put 0 where a setup need not be stated, and refuse any other that is missing."""
    np.fill_diagonal(times, np.nan_to_num(times.diagonal()))
    for edge in (times[0, 1:], times[1:, 0]):  # setups next to maintenance are all given, or all 0
        if np.isnan(edge).all():
            edge[:] = 0
    missing = np.argwhere(np.isnan(times))
    if len(missing):
        source, target = (repr(names[k - 1]) if k else "maintenance" for k in missing[0])
        raise InputError(f"family_setup lacks the setup from {source} to {target}; write 0 where there is none")


def _cells(table: Any) -> list[tuple[Any, Any, Any]]:
    """Return the two families and the time of each cell in a table of setups."""
    if hasattr(table, "columns"):
        if [str(name).lower() for name in table.columns] == ["from", "to", "time"]:
            return list(table.itertuples(index=False))
        if len(table.columns) and all(isinstance(cell, str) for cell in table.iloc[:, 0]):
            table = table.set_index(table.columns[0])
        table = table.astype(object).where(table.notna(), None)
        if str(table.index.name).lower() == "to" or str(table.columns.name).lower() == "from":
            table = table.T
        return [(j, k, time) for j, row in table.iterrows() for k, time in row.items()]
    if isinstance(table, Mapping) and all(isinstance(row, Mapping) for row in table.values()):
        return [(j, k, time) for j, row in table.items() for k, time in row.items()]
    raise InputError(
        "family_setup must name its families: a DataFrame with them along both edges, rows being 'from', or a dict "
        f"such as {{'red': {{'blue': 5}}, 'blue': {{'red': 8}}}}, not {shown(table)}"
    )


def labelled(names: Sequence[str], times: Floats) -> dict[str, dict[str, float]]:
    """A table between families, as `family_setup` takes it."""
    taken = set(map(folded_name, names))
    free = [label for label in ("maintenance", *MAINTENANCE_LABELS) if label not in taken]
    if not free:
        raise InputError(f"the families may not take all the words for maintenance: {listed(MAINTENANCE_LABELS)}")
    edge = [free[0], *names]
    return {j: dict(zip(edge, row, strict=True)) for j, row in zip(edge, times.tolist(), strict=True)}
