"""The validated, immutable problem instance."""

import hashlib
import itertools
import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import FrozenInstanceError, asdict
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pm_scheduling.problems.checks.arrays import Floats, check_same_order, job_vector, length, read_only
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.markup import preview
from pm_scheduling.problems.checks.validation import (
    MAX_MACHINES,
    MAX_WAITING_PERIODS,
    check_job_count,
    check_keys,
    listed,
    number,
    shown,
    suggestion,
    whole_number,
)
from pm_scheduling.problems.model.calendar import Calendar
from pm_scheduling.problems.model.documents import arguments_in, document_of
from pm_scheduling.problems.model.functions import (
    COST,
    DURATION,
    Absent,
    Function,
    Job,
    PythonForm,
    absence,
    checked_function,
    digest_of,
    name_of,
)
from pm_scheduling.problems.model.maintenance import Maintenance, capacity, maintenance_costs
from pm_scheduling.problems.model.objective import TARDINESS, Objective, Stated, term_name
from pm_scheduling.problems.model.properties import added_rules
from pm_scheduling.problems.model.setups import Setups, checked_setups, labelled

if TYPE_CHECKING:
    import pandas as pd

_ARRAYS = ("processing", "due", "weight", "release")
_RULES = {"duration": None, "flexible": False, "maintenance_budget": None, "machines": 1}  # with the paper's values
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

    due: needed for terms about lateness. Without it, `has_due` is False and the due dates read as 0.
    setup: `setup[j, k]` is the time between jobs j and k, and index 0 stands for maintenance.
    family, family_setup: instead of `setup`, each job's family, and a DataFrame or a dict of dicts with the setups
        from each family to each. It may have a row and a column for "maintenance".
    first_period: how long a new machine may run; by default the longest period.
    objective: "tardiness", "makespan", "completion_time", "maintenance_cost", "late_jobs", "max_tardiness",
        "setup_time", a function of (job, completion) that is summed over the jobs, or a dict of weights by those.
    duration: a function of (job, position, age) that takes the place of the processing time. In both functions
        `job` has `.number`, `.processing`, `.due`, `.weight` and `.release`.
    release: when each job may start.
    flexible: a period limits the work since the last maintenance, which begins as soon as the batch is done.
    maintenance_budget: the most that all maintenance may cost.
    machines: how many identical machines there are.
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
        machines: int = 1,
        family: Sequence[str | int] | None = None,
        family_setup: Any = None,
    ) -> None:
        n = length("processing", processing)
        check_job_count(n)
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {shown(name)}")
        if not isinstance(flexible, bool | np.bool_):
            raise InputError(f"flexible must be True or False, not {shown(flexible)}")
        self.__dict__.update(
            name=name, jobs=job_names(jobs, n), objective=Objective(objective), has_due=due is not None
        )
        if due is None and self.objective.needing_due:
            raise InputError(f"{self.objective.needing_due[0]} needs due dates; give `due`, or another objective")
        labels = ["maintenance", *(self.label(j) for j in range(1, n + 1))]
        types, budget = _maintenance_types(maintenance), maintenance_budget
        self.__dict__.update(
            processing=job_vector("processing", processing, labels, least=0),
            due=job_vector("due", np.zeros(n) if due is None else due, labels),
            weight=job_vector("weight", np.ones(n) if weight is None else weight, labels, least=0),
            release=job_vector("release", np.zeros(n) if release is None else release, labels, least=0),
            setups=checked_setups(setup, family, family_setup, labels),
            maintenance=types,
            first_period=_first_period(first_period, types),
            duration=None if duration is None else checked_function(DURATION, duration),
            flexible=bool(flexible),
            maintenance_budget=None if budget is None else number("maintenance_budget", budget, least=0),
            machines=whole_number("machines", machines, least=1, most=MAX_MACHINES),
        )
        columns = {"processing": processing, "due": due, "weight": weight, "release": release, "family": family}
        check_same_order(columns | {"jobs": jobs}, setup)
        self.check_jobs_fit()
        if "maintenance_cost" in self.objective or budget is not None:
            maintenance_costs(types, "maintenance_cost" if budget is None else "maintenance_budget")
        if self.waiting_periods > MAX_WAITING_PERIODS:
            last = int(self.release.argmax()) + 1
            raise InputError(
                f"{self.label(last)} is released at {self.release.max():g}, after more periods than the limit of "
                f"{MAX_WAITING_PERIODS:,} on all machines; count time from the start of the plan, in the periods' unit"
            )

    @cached_property
    def setup(self) -> Floats:
        return self.setups.matrix()

    @property
    def family(self) -> tuple[str, ...] | None:
        family, _, names = self.setups
        return None if names is None else tuple(names[k - 1] for k in family[1:].tolist())

    @property
    def family_setup(self) -> "pd.DataFrame | None":
        import pandas as pd

        _, times, names = self.setups
        return None if names is None else pd.DataFrame.from_dict(labelled(names, times), orient="index")

    @cached_property
    def has_release(self) -> bool:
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
        shortest = min(type_.duration + type_.period for type_ in self.maintenance)
        return min(self.machines, self.n_jobs) * (math.ceil(min(self.release.max() / shortest, 1e18)) + 1)

    @property
    def extensions(self) -> list[str]:
        """The names of its rules beyond the paper's."""
        return [rule.name for rule in added_rules(self)]

    @property
    def functions(self) -> list[Function]:
        """The user's cost functions, and then the duration function."""
        return [*self.objective.functions, *([] if self.duration is None else [self.duration])]

    @cached_property
    def job_data(self) -> list[Job]:
        return list(map(Job, range(1, self.n_jobs + 1), *(getattr(self, field).tolist() for field in _ARRAYS)))

    def python_form(self, role: str, function: Function) -> PythonForm:
        """Return a cost or duration function, ready to be asked about this instance's jobs."""
        return PythonForm(role, function, self.job_data, self.label)

    def cost_of(self, function: Function, job: int, completion: float) -> float:
        """Return what a cost function charges for a job that ends at this time."""
        return self.python_form(COST, function)(job, 0, completion)

    def duration_of(self, job: int, position: int, age: float) -> float:
        """Return how long a job takes at this position of its batch, on a machine of this age."""
        if self.duration is None:
            return self.processing.item(job - 1)
        return self.python_form(DURATION, self.duration)(job, position, age)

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
        if self.first_period == _longest_period(self.maintenance):
            fields["first_period"] = None
        changed = dated(Instance(**(fields | changes)), self.calendar)
        changed.__dict__["factors"] = {name: level for name, level in self.factors.items() if name not in changes}
        changed.__dict__["origin"] = self.origin
        return changed

    def only(self, maintenance: str) -> "Instance":
        """The variant with one type, such as "PPM". The first batch still runs on a new machine."""
        return self.replace(
            maintenance=[self.maintenance_type(maintenance)],
            first_period=self.first_period,
            name=f"{self.name} {maintenance} only".strip(),
        )

    def to_dict(self) -> dict[str, Any]:
        """The instance document, in the oldest format that can hold it. Of a function it has only the name."""
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in document_of(self).items()}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], functions: Any = ()) -> "Instance":
        """`functions` are those that the document names, as a list or as a dict by name."""
        return with_functions(instance_in(document, functions))

    @cached_property
    def data_digest(self) -> str:
        """Of everything but the instance's own name, with its functions by their names alone."""
        head: list[Any] = [[asdict(type_) for type_ in self.maintenance], self.first_period, self.jobs]
        if self.objective != TARDINESS:
            named = [(term_name(term), weight) for term, weight in self.objective.items()]
            head.append([named if self.objective.functions else self.objective.stated, self.has_due])
        if rules := {rule: getattr(self, rule) for rule, usual in _RULES.items() if getattr(self, rule) != usual}:
            head.append(rules | ({"duration": name_of(self.duration)} if "duration" in rules else {}))
        digest = hashlib.sha256(json.dumps(head).encode())
        for array in itertools.chain(
            (self.processing, self.due, self.weight), self.setups.rows(), [self.release] * self.has_release
        ):
            digest.update(array.data)
        return digest.hexdigest()

    @property
    def fingerprint(self) -> str:
        """A digest of everything but the instance's own name. It follows changes in the user's functions."""
        digests = "".join(map(digest_of, self.functions))
        return hashlib.sha256((self.data_digest + digests).encode()).hexdigest() if digests else self.data_digest

    def check_jobs_fit(self) -> None:
        if not self.maintenance or isinstance(self.duration, Absent):
            return
        longest, jobs = _longest_period(self.maintenance), np.arange(1, self.n_jobs + 1)
        opening, lengths = self.setups.between(0, jobs), self.processing
        if self.duration is not None:
            duration = self.python_form(DURATION, self.duration)
            lengths = np.array([duration(j, 0, age) for j, age in enumerate(opening.tolist(), 1)])
        alone = opening + lengths + self.setups.between(jobs, 0)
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
        return hash(self.data_digest)

    def __repr__(self) -> str:
        types = [type_.name for type_ in self.maintenance]
        rules = [] if self.objective == TARDINESS else [f"objective={self.objective!r}"]
        rules += [f"duration={name_of(self.duration)}"] * (self.duration is not None) + [
            "release=[...]"
        ] * self.has_release
        rules += [f"{k}={getattr(self, k)}" for k, usual in list(_RULES.items())[1:] if getattr(self, k) != usual]
        return (
            f"Instance({', '.join([f'name={self.name!r}', f'n_jobs={self.n_jobs}', f'maintenance={types}', *rules])})"
        )

    def _repr_html_(self) -> str:
        types = listed(f"{k.name} (takes {k.duration:g}, lasts {k.period:g})" for k in self.maintenance) or "none"
        setups = "with" if self.setups.times.any() else "without"
        caption = (
            f"{self.name or 'Instance'}: {self.n_jobs} jobs {setups} setups, for "
            f"{self.objective}. Maintenance: {types}."
        )
        caption += f" With {', '.join(self.extensions)}." if self.extensions else ""
        fields = ["processing", *(["due"] if self.has_due else []), "weight", *(["release"] * self.has_release)]
        return preview(
            caption, ["job", *fields], zip(self.jobs, *(getattr(self, f) for f in fields), strict=True), self.n_jobs
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"an Instance cannot change; use replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError("an Instance cannot change")

    def __deepcopy__(self, memo: dict[int, Any]) -> "Instance":
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("setup", "job_data")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        n = len(state["jobs"])
        state = {"release": np.zeros(n)} | state
        family, times, names = state.get("setups") or Setups(np.arange(n + 1), state.pop("setup"))
        arrays = {field: read_only(state[field]) for field in _ARRAYS}
        self.__dict__.update(state, **arrays, setups=Setups(read_only(family), read_only(times), names))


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


def job_names(names: Any, n: int) -> tuple[str, ...]:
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
