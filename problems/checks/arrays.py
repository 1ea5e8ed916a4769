"""Turning what a user hands in into checked, read-only arrays."""

import math
from collections.abc import Callable, Mapping, Set, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import MAX_MAGNITUDE, number, shown

Floats = NDArray[np.float64]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A C-ordered view that cannot be written to, nor made writable again."""
    array = np.ascontiguousarray(array)
    array.setflags(write=False)
    return array.view()


def length(field: str, values: Any) -> int:
    unordered = isinstance(values, str | bytes | Mapping | Set)
    if unordered or not isinstance(values, Sized) or getattr(values, "ndim", 1) == 0:
        raise InputError(f"{field} must be a list, not {shown(values)}")
    return len(values)


def _floats(values: Any, describe: Callable[[int], str], least: float, skip: int = -1) -> Floats:
    """One row of numbers. Entry `skip` is ignored, whatever it holds, and comes back as 0."""
    if hasattr(values, "__array__"):
        values = np.asarray(values)
        numeric = values.dtype.kind in "iuf" and values.ndim == 1
    else:
        numeric = set(map(type, values)) <= {int, float}
    if numeric:
        try:
            row = np.array(values, dtype=np.float64)
        except OverflowError:
            pass
        else:
            if skip >= 0:
                row[skip] = 0
            if np.all((row >= least) & (np.abs(row) <= MAX_MAGNITUDE)):
                return row
    # Slow, but it finds the entry to blame.
    return np.array([0.0 if i == skip else number(describe(i), v, least=least) for i, v in enumerate(values)])


def job_vector(field: str, values: Any, labels: list[str], least: float = -math.inf) -> Floats:
    """`labels` names maintenance and then each job, for messages."""
    n = len(labels) - 1
    if length(field, values) != n:
        raise InputError(f"{field} has {len(values)} entries, but there are {n} jobs")
    return read_only(_floats(values, lambda j: f"{field} of {labels[j + 1]}", least))


def job_times(values: Any, labels: list[str]) -> Floats:
    """Return processing times on one of several machines. An infinite one bars its job from the machine."""
    length("processing", values)
    is_barred = [isinstance(value, float | np.floating) and value == math.inf for value in values]
    finite = [0.0 if barred else value for value, barred in zip(values, is_barred, strict=True)]
    return read_only(np.where(is_barred, math.inf, job_vector("processing", finite, labels, least=0)))


def setup_matrix(values: Any, labels: list[str]) -> Floats:
    """Return the checked matrix of setups. `labels` names maintenance and then each job, for messages."""
    size = len(labels)
    shape = f"{size - 1} jobs need {size} × {size}, with index 0 for maintenance"
    if length("setup", values) != size:
        raise InputError(f"setup has {len(values)} rows, but {shape}")
    matrix = np.empty((size, size))

    def fill(j: int, row: Any) -> None:
        if length(f"setup from {labels[j]}", row) != size:
            raise InputError(f"setup from {labels[j]} has {len(row)} entries, but {shape}")
        matrix[j] = _floats(row, lambda k: f"setup from {labels[j]} to {labels[k]}", 0, skip=j)

    for j, row in enumerate(np.asarray(values) if hasattr(values, "__array__") else values):
        fill(j, row)
    return read_only(matrix)


def check_same_order(columns: Mapping[str, Any], setup: Any) -> None:
    """Arguments are matched by position. That is wrong if pandas objects list the same jobs in different orders."""
    orders = {field: values.index for field, values in columns.items() if hasattr(values, "iloc")}
    if columns.get("jobs") is not None:
        orders["the names in jobs"] = columns["jobs"]
    if hasattr(setup, "columns"):
        orders |= {"the rows of setup": setup.index[1:], "the columns of setup": setup.columns[1:]}
    first: dict[frozenset[str], tuple[str, list[str]]] = {}
    for field, order in orders.items():
        labels = [str(label) for label in order]
        other, expected = first.setdefault(frozenset(labels), (field, labels))
        if labels != expected:
            raise InputError(
                f"{other} and {field} have the same labels in different orders, but are matched by position; put "
                "them in one order, as by their index, or use read_instance, which matches by name"
            )
