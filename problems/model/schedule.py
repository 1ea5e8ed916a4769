"""A feasible schedule. It is timed in plain Python, so every kernel's answer is checked anew."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats, length
from pm_scheduling.problems.checks.errors import InfeasibleError, InputError
from pm_scheduling.problems.checks.markup import preview
from pm_scheduling.problems.checks.validation import FORMAT, check_format, check_keys, listed, number, shown
from pm_scheduling.problems.model.counting import count_evaluations
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity, maintenance_costs

if TYPE_CHECKING:
    import pandas as pd

_SOLVER_KEYS = ("status", "bound", "algorithm", "seed", "seconds", "evaluations")
# Wide enough for an objective that was rounded to four decimals when it was saved.
_STATED_TOLERANCE = 1e-4


class Batch(NamedTuple):
    """Jobs, numbered from 1, and the maintenance done before them (None for the first batch)."""

    maintenance: str | None
    jobs: tuple[int, ...]


class BatchTimes(NamedTuple):
    start: float
    load: float
    period: float


class JobTimes(NamedTuple):
    """One row of the schedule's table. The setup ends at `start`."""

    batch: int
    maintenance: str | None
    job: int
    name: str
    setup: float
    start: float
    completion: float
    due: float
    weight: float
    tardiness: float


@dataclass(frozen=True, init=False)
class Schedule:
    """Batches of jobs for an instance, given as (maintenance, jobs) pairs.

    Raises `InfeasibleError`, naming the rule, unless the schedule is feasible.
    """

    instance: Instance
    batches: tuple[Batch, ...]
    objective: float = field(compare=False)
    batch_times: tuple[BatchTimes, ...] = field(compare=False)
    job_times: tuple[JobTimes, ...] = field(compare=False)

    def __init__(self, instance: Instance, batches: Iterable[tuple[str | None, Sequence[int]]]) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"instance must be an Instance, not {shown(instance)}")
        self.__dict__.update(instance=instance, batches=tuple(_batch(b, x) for b, x in enumerate(batches, 1)))
        count_evaluations(1)
        self._check_maintenance()
        self._time()

    def __getattr__(self, name: str) -> Any:
        # The two tables are made on first use: most schedules are only asked for their objective.
        if name not in ("batch_times", "job_times"):
            raise AttributeError(f"a Schedule has no attribute {name!r}")
        self._tabulate()
        return self.__dict__[name]

    @property
    def maintenance_counts(self) -> dict[str, int]:
        """How often each type is done. The first batch needs none."""
        done = Counter(batch.maintenance for batch in self.batches)
        return {type_.name: done[type_.name] for type_ in self.instance.maintenance}

    @property
    def maintenance_cost(self) -> float:
        costs = maintenance_costs(self.instance.maintenance)
        return math.fsum(c * done for c, done in zip(costs, self.maintenance_counts.values(), strict=True))

    @property
    def tardiness(self) -> float:
        """Σ weight · max(0, completion − due), whatever the objective."""
        return math.fsum((self.instance.weight * np.maximum(self._ends() - self.instance.due, 0.0)).tolist())

    @property
    def makespan(self) -> float:
        """When the last job ends."""
        return float(self._ends().max(initial=0))

    @property
    def completion_time(self) -> float:
        """Σ weight · completion."""
        return math.fsum((self.instance.weight * self._ends()).tolist())

    def _ends(self) -> Floats:
        if "_completions" not in self.__dict__:
            self._time()
        return np.array(self.__dict__["_completions"])

    def to_frame(self) -> "pd.DataFrame":
        """One row for each job, in processing order."""
        import pandas as pd

        headings, rows = job_table(self)
        return pd.DataFrame(rows, columns=headings)

    def to_dict(self) -> dict[str, Any]:
        """The schedule document, format 1."""
        batches = [{"maintenance": b.maintenance, "jobs": list(b.jobs)} for b in self.batches]
        return {"format": FORMAT, "objective": self.objective, "batches": batches}

    @classmethod
    def from_dict(cls, instance: Instance, document: Mapping[str, Any]) -> "Schedule":
        """Rebuild a schedule, and check the objective that the document states."""
        check_format("the schedule", document)
        check_keys("the schedule", document, ("format", "batches"), ("objective", *_SOLVER_KEYS))
        length("batches", document["batches"])
        for b, batch in enumerate(document["batches"], 1):
            check_keys(f"batch {b}", batch, ("maintenance", "jobs"))
        schedule = cls(instance, [(batch["maintenance"], batch["jobs"]) for batch in document["batches"]])
        stated = document.get("objective")
        if stated is not None:
            if not isinstance(stated, float):
                stated = number("objective", stated)
            if not math.isclose(stated, schedule.objective, abs_tol=_STATED_TOLERANCE):
                raise InfeasibleError(
                    f"the stated objective {stated} is wrong: the schedule evaluates to {schedule.objective}"
                )
        return schedule

    def to_notation(self) -> str:
        """The paper's `{PPM,2,1,6,IPM,5,4}`. The type with the longest period stands for a new machine."""
        words = []
        for batch in self.batches:
            name = batch.maintenance or _like_new(self.instance)
            if name is not None:
                plain = re.fullmatch(r"[^\W\d]\w*", name)
                words.append(name if plain else json.dumps(name, ensure_ascii=False))
            words.extend(map(str, batch.jobs))
        return "{" + ",".join(words) + "}"

    @classmethod
    def from_notation(cls, instance: Instance, text: str) -> "Schedule":
        batches: list[tuple[str | None, list[int]]] = []
        for word in re.findall(r'"(?:[^"\\]|\\.)*"|[^\s,{}]+', text):
            if word.isdecimal():
                batches = batches or [(None, [])]
                batches[-1][1].append(int(word))
            else:
                name = json.loads(word) if len(word) > 1 and word[0] == word[-1] == '"' else word
                batches.append((None if not batches and name == _like_new(instance) else name, []))
        return cls(instance, batches)

    def __str__(self) -> str:
        return self.to_notation()

    def __repr__(self) -> str:
        return f"Schedule(objective={self.objective:.10g}, batches={len(self.batches)})"

    def _repr_html_(self) -> str:
        names, when = self.instance.jobs, float if self.instance.calendar is None else self.instance.calendar.text_at
        rows = (
            (b, batch.maintenance, when(times.start), listed(names[job - 1] for job in batch.jobs))
            for b, (batch, times) in enumerate(zip(self.batches, self.batch_times, strict=True), 1)
        )
        caption = f"Schedule of {len(names)} jobs, {self.instance.objective}: {self.objective:.10g}"
        return preview(caption, ["batch", "maintenance", "start", "jobs"], rows, len(self.batches))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Schedule":
        return self

    def _check_maintenance(self) -> None:
        for b, (name, jobs) in enumerate(self.batches, 1):
            if not jobs:
                raise InfeasibleError(f"batch {b} is empty; every batch must hold a job")
            if b == 1 and name is not None:
                raise InfeasibleError(f"batch 1 runs on a new machine and takes no maintenance, not {name!r}")
            if b > 1 and name is None:
                raise InfeasibleError(f"batch {b} has no maintenance; only the first batch goes without")
            if name is not None:
                try:
                    self.instance.maintenance_type(name)
                except InputError as error:
                    raise InfeasibleError(f"batch {b}: {error}") from None

    def _time(self) -> None:
        instance = self.instance
        order = [job for batch in self.batches for job in batch.jobs]
        if sorted(order) != list(range(1, instance.n_jobs + 1)):
            check_each_job_once(instance.n_jobs, order)
        setup, processing = instance.setup.item, instance.processing.tolist()
        types = {type_.name: type_ for type_ in instance.maintenance}
        frames, completions = [], [0.0] * len(order)
        start, period = 0.0, instance.first_period
        for name, jobs in self.batches:
            if name is not None:
                start, period = start + period + types[name].duration, types[name].period
            load, last = 0.0, 0
            for job in jobs:
                load, last = load + setup(last, job) + processing[job - 1], job
                completions[job - 1] = start + load
            if types:
                load += setup(last, 0)
            frames.append((start, load, period))
            if load > period and load > capacity(period):
                raise InfeasibleError(
                    f"batch {len(frames)} is overfull: jobs {listed(jobs)} with their opening, inner and closing "
                    f"setups take {load:.10g}, but its period is {period:.10g}"
                )
        self.__dict__.update(_frames=frames, _completions=completions)
        self.__dict__["objective"] = math.fsum(w * getattr(self, term) for term, w in instance.objective.items())

    def _tabulate(self) -> None:
        instance, frames, rows = self.instance, self.__dict__["_frames"], []
        for b, (name, jobs) in enumerate(self.batches, 1):
            load, last = 0.0, 0
            for job in jobs:
                setup, completion = instance.setup.item(last, job), self.__dict__["_completions"][job - 1]
                due, weight = instance.due.item(job - 1), instance.weight.item(job - 1)
                times = (setup, frames[b - 1][0] + (load + setup), completion, due, weight, max(0.0, completion - due))
                rows.append(JobTimes(b, name, job, instance.jobs[job - 1], *times))
                load, last = load + setup + instance.processing.item(job - 1), job
        self.__dict__.update(batch_times=tuple(map(BatchTimes._make, frames)), job_times=tuple(rows))


def job_table(schedule: Schedule) -> tuple[list[str], list[list[Any]]]:
    """Headings and rows: the fields of `JobTimes` that mean something for the instance, and dates if it has any."""
    instance, calendar = schedule.instance, schedule.instance.calendar
    fields = [name for name in JobTimes._fields if instance.has_due or name not in ("due", "tardiness")]
    times = [name for name in ("start", "completion", "due") if calendar is not None and name in fields]
    rows = [
        [
            *(getattr(job, name) for name in fields),
            *(calendar and calendar.date_at(getattr(job, name)) for name in times),
        ]
        for job in schedule.job_times
    ]
    return [*fields, *(f"{name}_date" for name in times)], rows


def checked_schedule(instance: Instance, batches: tuple[Batch, ...]) -> Schedule:
    """`Schedule`, for batches whose form is known to be right. Feasibility is still checked."""
    schedule = object.__new__(Schedule)
    schedule.__dict__.update(instance=instance, batches=batches)
    schedule._time()
    return schedule


def check_each_job_once(n: int, jobs: Iterable[int]) -> None:
    seen = Counter(jobs)
    faults = {
        f"unknown job (they run from 1 to {n})": [job for job in seen if not 1 <= job <= n],
        "repeated job": [job for job, count in seen.items() if count > 1],
        "lost job": [job for job in range(1, n + 1) if job not in seen],
    }
    if any(faults.values()):
        found = "; ".join(f"{fault} {listed(jobs)}" for fault, jobs in faults.items() if jobs)
        raise InfeasibleError(f"every job must be scheduled exactly once: {found}")


def _batch(b: int, pair: Any) -> Batch:
    if length(f"batch {b}", pair) != 2 or not isinstance(pair[0], str | None):
        raise InputError(f"batch {b} must be a maintenance name (or None) and its jobs, not {shown(pair)}")
    length(f"jobs of batch {b}", pair[1])
    for job in pair[1]:
        if isinstance(job, bool) or not isinstance(job, Integral):
            raise InputError(f"jobs of batch {b} must be job numbers, not {shown(job)}")
    return Batch(pair[0], tuple(int(job) for job in pair[1]))


def _like_new(instance: Instance) -> str | None:
    return max(instance.maintenance, key=lambda type_: type_.period).name if instance.maintenance else None
