"""The validated, immutable problem instance."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import FrozenInstanceError, asdict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pm_scheduling.problems.checks.arrays import Floats, check_same_order, job_vector, length, read_only, setup_matrix
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.markup import preview
from pm_scheduling.problems.checks.validation import (
    FORMAT,
    check_format,
    check_job_count,
    check_keys,
    listed,
    number,
    shown,
    suggestion,
)
from pm_scheduling.problems.model.calendar import Calendar
from pm_scheduling.problems.model.maintenance import Maintenance, capacity, maintenance_costs
from pm_scheduling.problems.model.objective import TARDINESS, Objective

_ARRAYS = ("processing", "due", "weight", "setup")
_FIELDS = (*_ARRAYS, "maintenance", "first_period", "jobs", "name", "objective")
_OBJECTIVE_FORMAT = 2


class Instance:
    """Jobs, setups and maintenance types for one machine.

    Jobs are numbered from 1, so job j takes `processing[j - 1]` and is called `jobs[j - 1]`.
    `setup[j, k]` is the time between jobs j and k, and index 0 stands for maintenance.
    `first_period` is how long the new machine may run; it defaults to the longest period.
    `objective` is "tardiness", "makespan", "completion_time" or "maintenance_cost", or a dict of weights by those
    names. `due` is needed only for tardiness; without it, `has_due` is False and the due dates read as 0.
    """

    processing: Floats
    due: Floats
    weight: Floats
    setup: Floats
    maintenance: tuple[Maintenance, ...]
    first_period: float
    jobs: tuple[str, ...]
    name: str
    objective: Objective = TARDINESS  # a field that a pickle lacks has its default
    has_due: bool = True
    calendar: Calendar | None = None  # from `read_instance(start=...)`; it only shapes what is shown, and is not saved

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
        objective: str | Mapping[str, float] = "tardiness",
    ) -> None:
        n = length("processing", processing)
        check_job_count(n)
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {shown(name)}")
        self.__dict__.update(
            name=name, jobs=_job_names(jobs, n), objective=Objective(objective), has_due=due is not None
        )
        if due is None and "tardiness" in self.objective:
            raise InputError("tardiness needs due dates; give `due`, or another objective")
        labels = ["maintenance", *(self.label(j) for j in range(1, n + 1))]
        types = _maintenance_types(maintenance)
        self.__dict__.update(
            processing=job_vector("processing", processing, labels, least=0),
            due=job_vector("due", np.zeros(n) if due is None else due, labels),
            weight=job_vector("weight", np.ones(n) if weight is None else weight, labels, least=0),
            setup=setup_matrix(setup, labels),
            maintenance=types,
            first_period=_first_period(first_period, types),
        )
        check_same_order({"processing": processing, "due": due, "weight": weight, "jobs": jobs}, setup)
        self._check_jobs_fit()
        if "maintenance_cost" in self.objective:
            maintenance_costs(types)

    @property
    def n_jobs(self) -> int:
        return len(self.jobs)

    def label(self, job: int) -> str:
        """How messages refer to a job: by number, and by name if it has one."""
        name = self.jobs[job - 1]
        return f"job {job}" if name == str(job) else f"job {job} ({name!r})"

    def maintenance_type(self, name: str) -> Maintenance:
        for type_ in self.maintenance:
            if type_.name == name:
                return type_
        names = [type_.name for type_ in self.maintenance]
        hint = suggestion(name, names) if names else "the instance has no maintenance"
        raise InputError(f"there is no maintenance type {shown(name)}; {hint}")

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some arguments changed. A default `first_period` follows the new types."""
        check_keys("replace", changes, (), _FIELDS)
        fields: dict[str, Any] = {field: getattr(self, field) for field in _FIELDS} | (
            {} if self.has_due else {"due": None}
        )
        if self.first_period == _longest_period(self.maintenance):
            fields["first_period"] = None
        return dated(Instance(**(fields | changes)), self.calendar)

    def only(self, maintenance: str) -> "Instance":
        """The variant with one type, such as "PPM". The first batch still runs on a new machine."""
        return self.replace(
            maintenance=[self.maintenance_type(maintenance)],
            first_period=self.first_period,
            name=f"{self.name} {maintenance} only".strip(),
        )

    def to_dict(self) -> dict[str, Any]:
        """The instance document: format 1 for plain tardiness, and otherwise format 2."""
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in document_of(self).items()}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Instance":
        check_format("the instance", document, _OBJECTIVE_FORMAT)
        required = ("format", "maintenance", "processing", *(() if "objective" in document else ["due"]))
        check_keys("the instance", document, required, [f for f in _FIELDS if f not in required])
        return cls(**{key: value for key, value in document.items() if key != "format"})

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything but the instance's own name."""
        head = [[asdict(type_) for type_ in self.maintenance], self.first_period, self.jobs]
        if self.objective != TARDINESS:
            head.append([self.objective.stated, self.has_due])
        digest = hashlib.sha256(json.dumps(head).encode())
        for field in _ARRAYS:
            digest.update(getattr(self, field))
        return digest.hexdigest()

    def _check_jobs_fit(self) -> None:
        longest = _longest_period(self.maintenance)
        alone = self.setup[0, 1:] + self.processing + self.setup[1:, 0]
        too_long = np.flatnonzero(alone > capacity(longest))
        if len(too_long):
            culprits = listed(f"{self.label(j + 1)} needs {alone[j]:g}" for j in too_long.tolist())
            raise InputError(
                f"every job must fit a maintenance period with its opening and closing setups, "
                f"but the longest period is {longest:g} and {culprits}"
            )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return self is other or (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        types = [type_.name for type_ in self.maintenance]
        objective = "" if self.objective == TARDINESS else f", objective={self.objective!r}"
        return f"Instance(name={self.name!r}, n_jobs={self.n_jobs}, maintenance={types}{objective})"

    def _repr_html_(self) -> str:
        types = listed(f"{k.name} (takes {k.duration:g}, lasts {k.period:g})" for k in self.maintenance) or "none"
        setups = "with" if self.setup.any() else "without"
        caption = (
            f"{self.name or 'Instance'}: {self.n_jobs} jobs {setups} setups, for "
            f"{self.objective}. Maintenance: {types}."
        )
        fields = ["processing", *(["due"] if self.has_due else []), "weight"]
        return preview(
            caption, ["job", *fields], zip(self.jobs, *(getattr(self, f) for f in fields), strict=True), self.n_jobs
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"an Instance cannot change; use replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError("an Instance cannot change")

    def __deepcopy__(self, memo: dict[int, Any]) -> "Instance":
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, **{field: read_only(state[field]) for field in _ARRAYS})


def dated(fresh: Instance, calendar: Calendar | None) -> Instance:
    """Only for an instance that nobody else holds yet."""
    fresh.__dict__["calendar"] = calendar
    return fresh


def document_of(instance: Instance) -> dict[str, Any]:
    """The instance document with its arrays still arrays, so that a writer can stream them."""
    types = [{k: v for k, v in asdict(type_).items() if v is not None} for type_ in instance.maintenance]
    document: dict[str, Any] = {"format": FORMAT, "name": instance.name, "maintenance": types}
    if instance.first_period != _longest_period(instance.maintenance):
        document["first_period"] = instance.first_period
    if instance.jobs != _job_names(None, instance.n_jobs):
        document["jobs"] = list(instance.jobs)
    if instance.objective != TARDINESS:
        document.update(format=_OBJECTIVE_FORMAT, objective=instance.objective.stated)
    document["processing"] = instance.processing
    if instance.has_due:
        document["due"] = instance.due
    if np.any(instance.weight != 1):
        document["weight"] = instance.weight
    if instance.setup.any():
        document["setup"] = instance.setup
    return document


def _job_names(names: Any, n: int) -> tuple[str, ...]:
    if names is None:
        return tuple(str(j) for j in range(1, n + 1))
    if length("jobs", names) != n:
        raise InputError(f"jobs has {len(names)} names, but there are {n} jobs")
    for j, name in enumerate(names, 1):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"jobs: the name of job {j} must be non-empty text, not {shown(name)}")
    _check_distinct("jobs", names)
    return tuple(str(name) for name in names)


def _maintenance_types(entries: Any) -> tuple[Maintenance, ...]:
    length("maintenance", entries)
    types = []
    for k, entry in enumerate(entries, 1):
        if not isinstance(entry, Maintenance):
            check_keys(f"maintenance type {k}", entry, ("name", "duration", "period"), ("cost",))
            entry = Maintenance(**entry)
        types.append(entry)
    _check_distinct("maintenance", [type_.name for type_ in types])
    return tuple(types)


def _check_distinct(field: str, names: Sequence[str]) -> None:
    repeated = [shown(name) for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(f"{field}: names must differ, but these are repeated: {listed(repeated)}")


def _longest_period(types: Sequence[Maintenance]) -> float:
    return max((type_.period for type_ in types), default=math.inf)


def _first_period(stated: float | None, types: Sequence[Maintenance]) -> float:
    longest = _longest_period(types)
    if stated is None or stated == longest:
        return longest
    if not types:
        raise InputError("first_period needs a maintenance type; without one the only batch is unlimited")
    if number("first_period", stated) < longest:
        raise InputError(f"first_period {stated:g} may not be shorter than the longest period, {longest:g}")
    return float(stated)
