"""Machines that differ from one another: how a user states them, and the data that each then has."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pm_scheduling.problems.checks.arrays import Floats, job_times, length, read_only
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.names import about, check_distinct
from pm_scheduling.problems.checks.validation import MAX_MACHINES, check_keys, listed, shown, whole_number
from pm_scheduling.problems.model.maintenance import (
    Maintenance,
    checked_first_period,
    checked_types,
    longest_period,
)
from pm_scheduling.problems.model.setups import Setups, labelled
from pm_scheduling.problems.model.stacking import SetupStack


@dataclass(frozen=True, eq=False, repr=False)
class Machine:
    """One of several machines that differ. Whatever it leaves out is the instance's.

    name: what plans and charts call it.
    processing: each job's time on it. An infinite time bars the job from it.
    setup, family_setup: its setups, in the form that `Instance` takes. The jobs' families are the instance's.
    first_period: how long it may run when new. If it has types of its own, that is by default their longest period.
    maintenance: its own types, which must have the same names on every machine.

    >>> old = pms.Machine("old", processing=[5, 8, 4])
    >>> pms.Instance([4, 6, 3], [5, 9, 9], machines=[old, pms.Machine("new")]).machine_names
    ('old', 'new')
    """

    name: str
    _: KW_ONLY
    processing: ArrayLike | None = None
    setup: ArrayLike | None = None
    family_setup: Any = None
    first_period: float | None = None
    maintenance: Sequence[Maintenance | Mapping[str, Any]] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a machine's name must be non-empty text, not {shown(self.name)}")
        if self.setup is not None and self.family_setup is not None:
            raise InputError(f"machine {self.name!r}: give either setup or family_setup, not both")

    def __repr__(self) -> str:
        stated = [f"{field}=..." for field in OWN_FIELDS if getattr(self, field) is not None]
        return f"Machine({', '.join([repr(self.name), *stated])})"


OWN_FIELDS = ("processing", "setup", "family_setup", "first_period", "maintenance")


class MachineData(NamedTuple):
    """All that the rules need to know about one machine."""

    processing: Floats  # infinite for a job that is barred from it
    setups: Setups
    maintenance: tuple[Maintenance, ...]
    first_period: float

    def maintenance_type(self, name: str) -> Maintenance:
        """Return the machine's type of this name."""
        return next(type_ for type_ in self.maintenance if type_.name == name)


class Fleet(NamedTuple):
    """The machines of an instance that lists them, or that has a table of processing times."""

    stated: tuple[Machine, ...]  # checked, and with arrays that cannot change
    data: tuple[MachineData, ...]
    setup_stack: Floats  # their different tables of setups, one below another
    setup_rows: tuple[int, ...]  # at which each machine's table begins


def is_table(processing: Any) -> bool:
    """Say whether processing times have a row for each job, and a column for each machine."""
    if hasattr(processing, "ndim") and getattr(processing, "dtype", None) != np.dtype(object):
        return bool(processing.ndim == 2)
    return any(isinstance(row, list | tuple | np.ndarray) for row in processing)


def checked_table(processing: Any, labels: list[str], names: Sequence[str] | None) -> Floats:
    """Return a table of processing times. `labels` names maintenance and then each job, for messages."""
    rows = np.asarray(processing) if hasattr(processing, "__array__") else processing
    width = length(f"the processing times of {labels[1]}", rows[0]) if len(rows) else np.shape(rows)[1]
    for label, row in zip(labels[1:], rows, strict=True):
        if length(f"the processing times of {label}", row) != width:
            raise InputError(f"{label} has {len(row)} processing times, but {labels[1]} has {width}")
    if not 1 <= width <= MAX_MACHINES:
        raise InputError(f"the table of processing times must have 1 to {MAX_MACHINES:,} columns, not {width:,}")
    if names is not None and len(names) != width:
        raise InputError(
            f"the table of processing times has {width} columns, but there are {len(names)} machines; it needs a row "
            "for each job and a column for each machine"
        )
    table = np.empty((len(rows), width))
    for k, name in enumerate(names or numbered(width)):
        with about(f"machine {name!r}"):
            table[:, k] = job_times([row[k] for row in rows], labels)
    return read_only(table)


def numbered(count: int) -> tuple[str, ...]:
    """Return the names "1", "2" and so on."""
    return tuple(str(number) for number in range(1, count + 1))


def listed_machines(machines: Any, processing: Any) -> tuple[Machine, ...] | None:
    """Return the machines as the user lists or counts them. None means identical ones, or one for each column."""
    columns = [str(column) for column in getattr(processing, "columns", ())]
    if isinstance(machines, str | Mapping | Machine) or not hasattr(machines, "__len__"):
        if isinstance(machines, Machine):
            raise InputError("machines must be a number, or a list such as [Machine(...), Machine(...)]")
        count = whole_number("machines", machines, least=1, most=MAX_MACHINES)
        has_named_columns = columns and all(isinstance(column, str) for column in processing.columns)
        if has_named_columns and count in (1, len(columns)):
            return listed_machines(columns, None)
        if count > 1 and processing is not None and is_table(processing):
            return listed_machines(numbered(count), None)
        return None
    if not 1 <= length("machines", machines) <= MAX_MACHINES:
        raise InputError(f"machines must list 1 to {MAX_MACHINES:,} machines, not {len(machines):,}")
    entries = tuple(_as_machine(number, entry) for number, entry in enumerate(machines, 1))
    names = [machine.name for machine in entries]
    check_distinct("machines", names)
    if columns != names and sorted(columns) == sorted(names):
        raise InputError("machines and the columns of processing have the same names in different orders")
    return entries


def _as_machine(number: int, entry: Any) -> Machine:
    if isinstance(entry, Machine):
        return entry
    if isinstance(entry, str):
        return Machine(entry)
    if not isinstance(entry, Mapping):
        raise InputError(f"machine {number} must be a Machine, or its name, not {shown(entry)}")
    check_keys(f"machine {number}", entry, ("name",), OWN_FIELDS)
    return Machine(**entry)


def shared_types(machines: Sequence[Machine]) -> tuple[Maintenance, ...]:
    """Return the types that stand for all, where only the machines have any: those of the first."""
    owners = [machine for machine in machines if machine.maintenance is not None and len(machine.maintenance)]
    if not owners:
        return ()
    for machine in machines:
        if machine.maintenance is None:
            raise InputError(
                f"machine {machine.name!r} has no maintenance, but machine {owners[0].name!r} has; all machines need "
                "types of the same names, so give the instance's `maintenance` too"
            )
    with about(f"machine {owners[0].name!r}"):
        return checked_types(owners[0].maintenance)


def fleet_of(machines: Sequence[Machine], usual: MachineData, table: Floats | None, labels: list[str]) -> Fleet:
    """Check each machine, and fill in what it leaves out from the instance's `usual` data."""
    stack = SetupStack(usual.setups, machines, labels)
    stated = []
    data = []
    for k, machine in enumerate(machines):
        with about(f"machine {machine.name!r}"):
            own = _checked(machine, usual, labels, stack.setups_of(k))
            if table is not None and own.processing is not None:
                raise InputError("it has processing times of its own, and also a column in the instance's table")
            processing = usual.processing if table is None else table[:, k]
            data.append(_filled_in(own, usual._replace(processing=processing, setups=stack.setups_of(k))))
        stated.append(own)
    return Fleet(tuple(stated), tuple(data), stack.tables(), stack.first_rows())


def _checked(machine: Machine, usual: MachineData, labels: list[str], setups: Setups) -> Machine:
    """Return the machine with checked copies of all that it states."""
    changes: dict[str, Any] = {}
    if machine.processing is not None:
        changes["processing"] = job_times(machine.processing, labels)
    if machine.setup is not None:
        changes["setup"] = setups.times
    if machine.family_setup is not None:
        by_family = SetupStack.by_family(usual.setups, machine.family_setup, labels)
        changes["family_setup"] = labelled(by_family.names or (), by_family.times)
    if machine.maintenance is not None:
        changes["maintenance"] = _in_usual_order(checked_types(machine.maintenance), usual.maintenance)
    if machine.first_period is not None:
        types = changes.get("maintenance", usual.maintenance)
        changes["first_period"] = checked_first_period(machine.first_period, types)
    return dataclasses.replace(machine, **changes)


def _in_usual_order(types: Sequence[Maintenance], usual: Sequence[Maintenance]) -> tuple[Maintenance, ...]:
    by_name = {type_.name: type_ for type_ in types}
    names = [type_.name for type_ in usual]
    if sorted(by_name) != sorted(names):
        raise InputError(
            f"its maintenance types are {listed(by_name) or 'none'}, but those of the instance are "
            f"{listed(names) or 'none'}; all machines need types of the same names"
        )
    return tuple(by_name[name] for name in names)


def _filled_in(machine: Any, usual: MachineData) -> MachineData:
    types = usual.maintenance if machine.maintenance is None else machine.maintenance
    first_period = machine.first_period
    if first_period is None and usual.first_period != longest_period(usual.maintenance):
        first_period = usual.first_period
    processing = usual.processing if machine.processing is None else machine.processing
    return MachineData(processing, usual.setups, types, checked_first_period(first_period, types))


def shortest_times(machines: Sequence[MachineData]) -> Floats:
    """Return each job's processing time on its quickest machine."""
    shortest = np.full(len(machines[0].processing), math.inf)
    for machine in machines:
        np.minimum(shortest, machine.processing, out=shortest)
    return read_only(shortest)
