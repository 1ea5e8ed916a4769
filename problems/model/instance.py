"""The validated, immutable problem instance."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pm_scheduling.problems.checks.arrays import Floats, check_same_order, job_times, job_vector, length, read_only
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.names import about, job_names
from pm_scheduling.problems.checks.validation import (
    MAX_WAITING_PERIODS,
    check_job_count,
    check_keys,
    number,
    shown,
    suggestion,
)
from pm_scheduling.problems.model import descriptions, digests
from pm_scheduling.problems.model.calendar import Calendar
from pm_scheduling.problems.model.documents import arguments_in, document_of, with_lists
from pm_scheduling.problems.model.fitting import check_jobs_fit
from pm_scheduling.problems.model.functions import (
    COST,
    DURATION,
    Absent,
    Function,
    Job,
    PythonForm,
    Question,
    absence,
    checked_function,
    extras_for,
)
from pm_scheduling.problems.model.machines import (
    Fleet,
    Machine,
    MachineData,
    checked_table,
    fleet_of,
    is_table,
    listed_machines,
    numbered,
    shared_types,
    shortest_times,
)
from pm_scheduling.problems.model.maintenance import (
    Maintenance,
    checked_first_period,
    checked_types,
    longest_period,
    maintenance_costs,
)
from pm_scheduling.problems.model.objective import TARDINESS, Objective, Stated, Term
from pm_scheduling.problems.model.properties import added_rules
from pm_scheduling.problems.model.setups import Setups, checked_setups, labelled

if TYPE_CHECKING:
    import pandas as pd

_ARRAYS = ("processing", "due", "weight", "release")
_RULES = ("duration", "flexible", "maintenance_budget", "machines")
_CACHED = ("setup", "_jobs_by_machine", "kinds_of_machine")
FIELDS = (
    *_ARRAYS,
    "setup",
    "family",
    "family_setup",
    "maintenance",
    "first_period",
    "jobs",
    "name",
    "objective",
    *_RULES,
)


class Instance:
    """Jobs, setups, maintenance types and the rules of the model. With the defaults it is the paper's.

    Jobs are numbered from 1, so job j takes `processing[j - 1]` and is called `jobs[j - 1]`.

    processing: each job's time. For distinct machines it may be a table, with a row for each job and a column for
        each machine, and an infinite time where a job cannot run. The attribute then holds each job's shortest.
    due: needed for terms about lateness. Without it, `has_due` is False and the due dates read as 0.
    setup: `setup[j, k]` is the time between jobs j and k, and index 0 stands for maintenance.
    family, family_setup: instead of `setup`, each job's family, and a DataFrame or a dict of dicts with the setups
        from each family to each. It may have a row and a column for "maintenance".
    first_period: how long a new machine may run; by default the longest period.
    objective: "tardiness", "makespan", "completion_time", "maintenance_cost", "late_jobs", "max_tardiness",
        "setup_time", a function of (job, completion) that is summed over the jobs, or a dict of weights by those.
    duration: a function of (job, position, age) that takes the place of the processing time. In both functions
        `job` has `.number`, `.processing`, `.due`, `.weight` and `.release`. A duration may also have the
        keyword-only parameters `start`, `done` and `machine`, and a cost `machine`.
    release: when each job may start.
    flexible: a period limits the work since the last maintenance, which begins as soon as the batch is done.
    maintenance_budget: the most that all maintenance may cost.
    machines: how many identical machines there are, or a list of `Machine`. The attribute is always their number.

    >>> pms.Instance([4, 6, 3], due=[5, 9, 9]).n_jobs
    3
    """

    processing: Floats
    due: Floats
    weight: Floats
    release: Floats
    setups: Setups  # as they are held; `setup` is the matrix
    maintenance: tuple[Maintenance, ...]
    first_period: float
    jobs: tuple[str, ...]
    name: str
    objective: Objective = TARDINESS  # a field that a pickle lacks has its default
    has_due: bool = True
    duration: Function | None = None
    flexible: bool = False
    maintenance_budget: float | None = None
    machines: int = 1
    fleet: Fleet | None = None  # if the machines are listed, or have a column each
    stated_table: Floats | None = None  # of processing times, if they were given as one
    front: Mapping[Term, Objective] | None = None  # only in the plans of a run with several objectives
    factors: Mapping[str, Any] = MappingProxyType({})  # its levels in a `factorial` design
    origin: str = ""  # the name that it had before that design renamed it
    calendar: Calendar | None = None  # from `read_instance(start=...)`; it only shapes what is shown

    def __init__(
        self,
        processing: ArrayLike,
        due: ArrayLike | None = None,
        *,
        setup: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        maintenance: Sequence[Maintenance | Mapping[str, Any]] = (),
        first_period: float | None = None,
        jobs: Sequence[str] | None = None,
        name: str = "",
        objective: Stated = "tardiness",
        duration: Function | None = None,
        release: ArrayLike | None = None,
        flexible: bool = False,
        maintenance_budget: float | None = None,
        machines: int | Sequence[Machine | str] = 1,
        family: Sequence[str | int] | None = None,
        family_setup: Any = None,
    ) -> None:
        n = length("processing", processing)
        check_job_count(n)
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {shown(name)}")
        if not isinstance(flexible, bool | np.bool_):
            raise InputError(f"flexible must be True or False, not {shown(flexible)}")
        fields = vars(self)
        fields["name"] = name
        fields["jobs"] = job_names(jobs, n)
        fields["objective"] = Objective(objective)
        fields["has_due"] = due is not None
        if due is None and self.objective.needing_due:
            raise InputError(f"{self.objective.needing_due[0]} needs due dates; give `due`, or another objective")

        labels = self._labels()
        listed = listed_machines(machines, processing)
        if is_table(processing):
            machine_names = None if listed is None else [machine.name for machine in listed]
            table = checked_table(processing, labels, machine_names)
            listed = listed or tuple(map(Machine, numbered(table.shape[1])))
            fields["stated_table"] = table
            fields["processing"] = read_only(table.min(axis=1))
        elif listed:
            fields["processing"] = job_times(processing, labels)
        else:
            fields["processing"] = job_vector("processing", processing, labels, least=0)
        fields["due"] = job_vector("due", np.zeros(n) if due is None else due, labels)
        fields["weight"] = job_vector("weight", np.ones(n) if weight is None else weight, labels, least=0)
        fields["release"] = job_vector("release", np.zeros(n) if release is None else release, labels, least=0)
        if listed and setup is None and family_setup is None and family is not None:
            family_setup = _first_family_setup(listed)
        fields["setups"] = checked_setups(setup, family, family_setup, labels)
        fields["maintenance"] = checked_types(maintenance) or shared_types(listed or ())
        fields["first_period"] = checked_first_period(first_period, self.maintenance)
        fields["duration"] = None if duration is None else checked_function(DURATION, duration)
        fields["flexible"] = bool(flexible)
        if maintenance_budget is not None:
            fields["maintenance_budget"] = number("maintenance_budget", maintenance_budget, least=0)
        fields["machines"] = len(listed) if listed else int(machines)  # type: ignore[arg-type]
        if listed:
            self._adopt(listed)

        columns = {"processing": processing, "due": due, "weight": weight, "release": release, "family": family}
        for machine in listed or ():
            columns[f"the processing of machine {machine.name!r}"] = machine.processing
            check_same_order({"processing": processing, "due": due, "jobs": jobs}, machine.setup)
        check_same_order(columns | {"jobs": jobs}, setup)
        self.check_jobs_fit()
        self._check_costs()
        self._check_releases()

    def _labels(self) -> list[str]:
        return ["maintenance", *(self.label(j) for j in range(1, self.n_jobs + 1))]

    def _adopt(self, machines: Sequence[Machine]) -> None:
        """Work out the data of each listed machine."""
        fleet = fleet_of(machines, self._usual_data(), self.stated_table, self._labels())
        fields = vars(self)
        if len(machines) == 1:  # then its data is the instance's, and every method for one machine may read that
            fields.update(fleet.data[0]._asdict(), stated_table=None)
            fleet = fleet._replace(stated=(Machine(machines[0].name),))
        fields["fleet"] = fleet
        for machine, data in zip(machines, fleet.data, strict=True):
            if machine.setup is None and machine.family_setup is None and self.setups.is_full:
                fields["setups"] = data.setups  # the same numbers, so they need not be held twice

    def _usual_data(self) -> MachineData:
        return MachineData(self.processing, self.setups, self.maintenance, self.first_period)

    def _check_costs(self) -> None:
        if "maintenance_cost" not in self.objective and self.maintenance_budget is None:
            return
        needed_by = "maintenance_cost" if self.maintenance_budget is None else "maintenance_budget"
        if self.fleet is None:
            maintenance_costs(self.maintenance, needed_by)
            return
        for machine, data in enumerate(self.fleet.data):
            with about(self.machine_label(machine)):
                maintenance_costs(data.maintenance, needed_by)

    def _check_releases(self) -> None:
        if self.waiting_periods > MAX_WAITING_PERIODS:
            last = int(self.release.argmax()) + 1
            raise InputError(
                f"{self.label(last)} is released at {self.release.max():g}, after more periods than the limit of "
                f"{MAX_WAITING_PERIODS:,} on all machines; count time from the start of the plan, in the periods' unit"
            )

    def check_jobs_fit(self) -> None:
        """Raise an error if a job fits no period of any machine."""
        check_jobs_fit(self)

    @property
    def has_distinct_machines(self) -> bool:
        """Whether it matters which machine is which: they are listed, or a function asks for `machine`."""
        return self.machines > 1 and (self.fleet is not None or "machine" in self.extra_arguments)

    @cached_property
    def extra_arguments(self) -> frozenset[str]:
        """Which of `start`, `done` and `machine` the user's functions ask for."""
        extras = [name for cost in self.objective.functions for name in extras_for(COST, cost)]
        return frozenset([*extras, *extras_for(DURATION, self.duration)])

    @property
    def machine_names(self) -> tuple[str, ...]:
        """The name of each machine. By default they are "1", "2" and so on."""
        if self.fleet is None:
            return numbered(self.machines)
        return tuple(machine.name for machine in self.fleet.stated)

    def machine_data(self, machine: int) -> MachineData:
        """Return the `processing`, `setups`, `maintenance` and `first_period` of a machine, counted from 0."""
        return self._usual_data() if self.fleet is None else self.fleet.data[machine]

    @cached_property
    def kinds_of_machine(self) -> tuple[MachineData, ...]:
        """The data of each machine if they are distinct, and otherwise of one that stands for all."""
        return tuple(map(self.machine_data, range(self.machines if self.has_distinct_machines else 1)))

    @property
    def shortest_processing(self) -> Floats:
        """Each job's processing time on its quickest machine."""
        return self.processing if self.fleet is None else shortest_times(self.fleet.data)

    @property
    def all_maintenance(self) -> list[Maintenance]:
        """The types of maintenance of all machines."""
        return [type_ for data in self.kinds_of_machine for type_ in data.maintenance]

    def machine_label(self, machine: int) -> str:
        """Return how messages refer to a machine that is counted from 0: by its name, or by its number from 1."""
        name = self.machine_names[machine]
        return f"machine {name}" if name == str(machine + 1) else f"machine {name!r}"

    @cached_property
    def setup(self) -> Floats:
        """The matrix of setups, with rows "from" and index 0 for maintenance."""
        return self.setups.matrix()

    @property
    def family(self) -> tuple[str, ...] | None:
        """Each job's family, if setups are given by family."""
        return self.setups.families_of_jobs()

    @property
    def family_setup(self) -> "pd.DataFrame | None":
        """The setups from each family to each, if setups are given by family."""
        import pandas as pd

        _, times, names = self.setups
        return None if names is None else pd.DataFrame.from_dict(labelled(names, times), orient="index")

    @cached_property
    def has_release(self) -> bool:
        """Whether any job has a release date after 0."""
        return bool(self.release.any())

    @property
    def allows_empty_batches(self) -> bool:
        """With release dates and fixed periods, a whole period may pass without a job."""
        return self.has_release and bool(self.maintenance) and not self.flexible

    @property
    def waiting_periods(self) -> int:
        """The most periods that can begin before the last release, on all machines."""
        if not self.allows_empty_batches:
            return 0
        shortest = min(type_.duration + type_.period for type_ in self.all_maintenance)
        return min(self.machines, self.n_jobs) * (math.ceil(min(self.release.max() / shortest, 1e18)) + 1)

    @property
    def extensions(self) -> list[str]:
        """The names of its rules beyond the paper's."""
        return [rule.name for rule in added_rules(self)]

    @property
    def functions(self) -> list[Function]:
        """The user's cost functions, and then the duration function."""
        return [*self.objective.functions, *([] if self.duration is None else [self.duration])]

    @property
    def job_data(self) -> list[Job]:
        """What a user's function is told about each job, on the first machine."""
        return self.jobs_on(0)

    def jobs_on(self, machine: int) -> list[Job]:
        """Return what a user's function is told about each job on a machine."""
        known = vars(self).setdefault("_jobs_by_machine", {})
        kind = 0 if self.fleet is None else machine
        if kind not in known:
            columns = (self.machine_data(machine).processing, self.due, self.weight, self.release)
            known[kind] = list(map(Job, range(1, self.n_jobs + 1), *(column.tolist() for column in columns)))
        return known[kind]

    def cost_of(self, function: Function, job: int, completion: float, *, machine: int = 0) -> float:
        """Return what a cost function charges for a job that ends at this time.

        completion: that time. `machine` counts from 0.
        """
        return PythonForm(COST, function, self)(Question(job, 0, completion, machine=machine))

    def duration_of(
        self, job: int, position: int, age: float, *, start: float = 0.0, done: int = 0, machine: int = 0
    ) -> float:
        """Return how long a job takes at this position of its batch, on a machine of this age.

        start, done: when its processing begins, and how many jobs its machine has finished.
        """
        processing = self.machine_data(machine).processing.item(job - 1)
        if self.duration is None or processing == math.inf:
            return processing
        return PythonForm(DURATION, self.duration, self)(Question(job, position, age, start, done, machine))

    @property
    def n_jobs(self) -> int:
        """The number of jobs."""
        return len(self.jobs)

    def label(self, job: int) -> str:
        """How messages refer to a job: by number, and by name if it has one."""
        name = self.jobs[job - 1]
        return f"job {job}" if name == str(job) else f"job {job} ({name!r})"

    def maintenance_type(self, name: str) -> Maintenance:
        """Return the type of maintenance with this name."""
        for type_ in self.maintenance:
            if type_.name == name:
                return type_
        names = [type_.name for type_ in self.maintenance]
        hint = suggestion(name, names) if names else "the instance has no maintenance"
        raise InputError(f"there is no maintenance type {shown(name)}; {hint}")

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some arguments changed. A default `first_period` follows the new types."""
        check_keys("replace", changes, (), FIELDS)
        fields: dict[str, Any] = {name: getattr(self, name) for name in FIELDS if "setup" not in name}
        fields["due"] = self.due if self.has_due else None
        _, times, names = self.setups
        if "setup" in changes:
            fields["family"] = None
        elif names is not None:
            fields["family_setup"] = labelled(names, times)
        elif self.setups.is_full and changes.get("family") is None and (self.n_jobs != 1 or times.any()):
            fields["setup"] = times
        if "release" not in changes and not self.has_release:
            fields["release"] = None
        if self.first_period == longest_period(self.maintenance):
            fields["first_period"] = None
        if self.stated_table is not None:
            fields["processing"] = self.stated_table
        if self.fleet is not None and not self._has_only_numbered_columns():
            fields["machines"] = self.fleet.stated
        elif self.fleet is not None and is_table(changes.get("processing", ())):
            fields["machines"] = 1  # one for each new column
        changed = dated(Instance(**(fields | changes)), self.calendar)
        changed.__dict__["factors"] = {name: level for name, level in self.factors.items() if name not in changes}
        changed.__dict__["origin"] = self.origin
        return changed

    def _has_only_numbered_columns(self) -> bool:
        return self.stated_table is not None and document_of(self).get("machines") is None

    def only(self, maintenance: str) -> "Instance":
        """Return the variant with one type, such as "PPM". The first batch still runs on a new machine."""
        changes: dict[str, Any] = {
            "maintenance": [self.maintenance_type(maintenance)],
            "first_period": self.first_period,
            "name": f"{self.name} {maintenance} only".strip(),
        }
        if self.fleet is not None and self.machines > 1:
            changes["machines"] = [
                dataclasses.replace(
                    machine, maintenance=[data.maintenance_type(maintenance)], first_period=data.first_period
                )
                for machine, data in zip(self.fleet.stated, self.fleet.data, strict=True)
            ]
        return self.replace(**changes)

    def to_dict(self) -> dict[str, Any]:
        """Return the instance document, in the oldest format that can hold it. Of a function it has only the name."""
        return with_lists(document_of(self))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], functions: Any = ()) -> "Instance":
        """`functions` are those that the document names, as a list or as a dict by name."""
        return with_functions(instance_in(document, functions))

    @cached_property
    def data_digest(self) -> str:
        """Of everything but the instance's own name, with its functions by their names alone."""
        return digests.data_digest(self)

    @cached_property
    def stamp(self) -> int:
        """A number by which plans and snapshots know their instance."""
        return int(self.data_digest[:15], 16)

    @property
    def fingerprint(self) -> str:
        """A digest of everything but the instance's own name. It follows changes in the user's functions."""
        return digests.fingerprint(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return self is other or (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.data_digest)

    def __repr__(self) -> str:
        return descriptions.instance_as_text(self)

    def _repr_html_(self) -> str:
        return descriptions.instance_as_html(self)

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(f"an Instance cannot change; use replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise dataclasses.FrozenInstanceError("an Instance cannot change")

    def __deepcopy__(self, memo: dict[int, Any]) -> "Instance":
        return self

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name not in _CACHED}
        if self.fleet is not None:  # a pickle would copy each view of the stack of setups
            state["fleet"] = self.fleet.stated
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        n = len(state["jobs"])
        state = {"release": np.zeros(n)} | state
        family, times, names = state.get("setups") or Setups(np.arange(n + 1), state.pop("setup"))
        machines = state.pop("fleet", None)
        arrays = {
            field: read_only(state[field]) for field in (*_ARRAYS, "stated_table") if state.get(field) is not None
        }
        vars(self).update(state, **arrays, setups=Setups(read_only(family), read_only(times), names))
        if machines is not None:
            self._adopt(machines)


def _first_family_setup(machines: Sequence[Machine]) -> Any:
    """Return the setups that stand for the instance's, where it has families and only its machines have setups."""
    for machine in machines:
        if machine.family_setup is None and machine.setup is None:
            raise InputError(f"machine {machine.name!r} has no family_setup, and the instance has none for it")
    return next((machine.family_setup for machine in machines if machine.family_setup is not None), None)


def instance_in(document: Mapping[str, Any], functions: Any) -> Instance:
    """It may lack functions, and then serves only for its data."""
    arguments, calendar = arguments_in(document, FIELDS, functions)
    return dated(Instance(**arguments), calendar)


def with_functions(instance: Instance) -> Instance:
    if missing := [function.name for function in instance.functions if isinstance(function, Absent)]:
        raise InputError(absence(missing))
    return instance


def dated(fresh: Instance, calendar: Calendar | None) -> Instance:
    """Only for an instance that nobody else holds yet."""
    fresh.__dict__["calendar"] = calendar
    return fresh
