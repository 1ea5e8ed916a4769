"""A feasible schedule. It is timed in plain Python, so every kernel's answer is checked anew."""

import copy
import itertools
import json
import math
import re
import sys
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
from pm_scheduling.problems.model.functions import COST, DURATION
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity, maintenance_costs
from pm_scheduling.problems.model.objective import LATE_TOLERANCE, Objective, Term

if TYPE_CHECKING:
    import pandas as pd

_MACHINES_FORMAT = 2
_SOLVER_KEYS = ("status", "bound", "algorithm", "seed", "seconds", "evaluations")
# Wide enough for an objective that was rounded to four decimals when it was saved.
_STATED_TOLERANCE = 1e-4
_NUDGE = 1e-13  # relative; a change of time that is tiny, and yet far above rounding


class Batch(NamedTuple):
    """Jobs, numbered from 1, and the maintenance done before them. With None, the batch begins a machine."""

    maintenance: str | None
    jobs: tuple[int, ...]


class _BatchTimes(NamedTuple):
    start: float
    load: float
    period: float


class BatchTimes(_BatchTimes):
    """These two are not part of the tuple, so that programs can unpack it as ever."""

    machine = 1
    end = 0.0  # when the next maintenance begins


class _JobTimes(NamedTuple):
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


class JobTimes(_JobTimes):
    """One row of the schedule's table. The setup ends at `start`."""

    machine = 1
    release = 0.0


@dataclass(frozen=True, init=False)
class Schedule:
    """Batches of jobs for an instance, given as (maintenance, jobs) pairs. One without maintenance begins a machine.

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
        given = [_batch(b, pair) for b, pair in enumerate(batches, 1)]
        if instance.machines > 1:  # an idle machine is left out
            following = [*(batch.maintenance for batch in given[1:]), None]
            given = [b for b, after in zip(given, following, strict=False) if b != (None, ()) or after is not None]
        self.__dict__.update(instance=instance, batches=tuple(given))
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
        """How often each type is done. A machine's first batch needs none."""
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

    @property
    def late_jobs(self) -> float:
        """Σ weight, over the jobs that end after their due dates."""
        return math.fsum(self.instance.weight[self._ends() * (1 - LATE_TOLERANCE) > self.instance.due].tolist())

    @property
    def max_tardiness(self) -> float:
        """The largest tardiness, without weights."""
        return float((self._ends() - self.instance.due).max(initial=0))

    @property
    def setup_time(self) -> float:
        """Of all opening, inner and closing setups. Without maintenance there are no closing ones."""
        arcs = [arc for _, jobs in self.batches for arc in zip((0, *jobs), (*jobs, 0), strict=True)]
        counted = [arc for arc in arcs if arc[1] or self.instance.maintenance]
        return math.fsum(self.instance.setups.between(*np.array(counted, int).reshape(-1, 2).T).tolist())

    def value_of(self, term: Term) -> float:
        """Of a built-in term by its name, or of a cost function."""
        if isinstance(term, str):
            return float(getattr(self, next(iter(Objective(term)))))  # type: ignore[arg-type]
        cost = self.instance.python_form(COST, term)
        return math.fsum(cost(job, 0, end) for job, end in enumerate(self._ends().tolist(), 1))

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
        """The schedule document: format 1, or with parallel machines format 2, which numbers them."""
        batches: list[dict[str, Any]] = [{"maintenance": b.maintenance, "jobs": list(b.jobs)} for b in self.batches]
        if self.instance.machines == 1:
            return {"format": FORMAT, "objective": self.objective, "batches": batches}
        batches = [{"machine": machine} | batch for machine, batch in zip(self._machines(), batches, strict=True)]
        return {"format": _MACHINES_FORMAT, "objective": self.objective, "batches": batches}

    def _machines(self) -> list[int]:
        return list(itertools.accumulate(int(batch.maintenance is None) for batch in self.batches))

    @classmethod
    def from_dict(cls, instance: Instance, document: Mapping[str, Any]) -> "Schedule":
        """Rebuild a schedule, and check the objective that the document states."""
        check_format("the schedule", document, _MACHINES_FORMAT)
        check_keys("the schedule", document, ("format", "batches"), ("objective", *_SOLVER_KEYS))
        length("batches", document["batches"])
        for b, batch in enumerate(document["batches"], 1):
            check_keys(f"batch {b}", batch, ("maintenance", "jobs"), ("machine",))
            before = document["batches"][b - 2].get("machine") if b > 1 else None
            if None not in (before, batch.get("machine")) and (before != batch["machine"]) != (
                not batch["maintenance"]
            ):
                raise InfeasibleError(f"batch {b}: each machine must begin without maintenance, and no other batch may")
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
        """The paper's `{PPM,2,1,6,IPM,5,4}`, with `|` between machines. A new one has the longest period's name."""
        machines: list[list[str]] = []
        for batch in self.batches:
            machines += [[]] * (batch.maintenance is None)
            name = batch.maintenance or _like_new(self.instance)
            if name is not None:
                plain = re.fullmatch(r"[^\W\d]\w*", name)
                machines[-1].append(name if plain else json.dumps(name, ensure_ascii=False))
            machines[-1].extend(map(str, batch.jobs))
        return "{" + "|".join(map(",".join, machines)) + "}"

    @classmethod
    def from_notation(cls, instance: Instance, text: str) -> "Schedule":
        batches: list[tuple[str | None, list[int]]] = []
        is_new = True
        for word in re.findall(r'"(?:[^"\\]|\\.)*"|\||[^\s,{}|]+', text):
            if word.isdecimal():
                batches += [(None, [])] * is_new
                batches[-1][1].append(int(word))
            elif word != "|":
                name = json.loads(word) if len(word) > 1 and word[0] == word[-1] == '"' else word
                batches.append((None if is_new and name == _like_new(instance) else name, []))
            is_new = word == "|"
        return cls(instance, batches)

    def __str__(self) -> str:
        return self.to_notation()

    def __repr__(self) -> str:
        return f"Schedule(objective={self.objective:.10g}, batches={len(self.batches)})"

    def _repr_html_(self) -> str:
        names, when = self.instance.jobs, float if self.instance.calendar is None else self.instance.calendar.text_at
        shown_from = int(self.instance.machines == 1)
        rows = (
            (times.machine, b, batch.maintenance, when(times.start), listed(names[j - 1] for j in batch.jobs))[
                shown_from:
            ]
            for b, (batch, times) in enumerate(zip(self.batches, self.batch_times, strict=True), 1)
        )
        caption = f"Schedule of {len(names)} jobs, {self.instance.objective}: {self.objective:.10g}"
        return preview(
            caption, ["machine", "batch", "maintenance", "start", "jobs"][shown_from:], rows, len(self.batches)
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Schedule":
        return self

    def _check_maintenance(self) -> None:
        instance, machines = self.instance, self._machines()
        for b, (name, jobs) in enumerate(self.batches, 1):
            if not jobs and not instance.allows_empty_batches:
                raise InfeasibleError(f"batch {b} is empty; only release dates with fixed periods allow that")
            if not jobs and (b == len(machines) or self.batches[b].maintenance is None):
                raise InfeasibleError(f"batch {b} is empty, and the last of its machine")
            if b == 1 and name is not None:
                raise InfeasibleError(f"batch 1 runs on a new machine and takes no maintenance, not {name!r}")
            if machines[b - 1] > instance.machines:
                held = "one machine" if instance.machines == 1 else f"{instance.machines} machines"
                raise InfeasibleError(
                    f"batch {b} has no maintenance; only a machine's first batch goes without, and there is no more "
                    f"than {held}"
                )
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
        setup, family = instance.setups.times.item, instance.setups.family.tolist()
        processing, release = instance.processing.tolist(), instance.release.tolist()
        types = {type_.name: type_ for type_ in instance.maintenance}
        duration = None if instance.duration is None else instance.python_form(DURATION, instance.duration)
        frames, starts, completions, end = [], [0.0] * len(order), [0.0] * len(order), 0.0
        for name, jobs in self.batches:
            start, period = (
                (0.0, instance.first_period) if name is None else (end + types[name].duration, types[name].period)
            )
            clock, age, last = 0.0, 0.0, 0  # from the batch's start
            for position, job in enumerate(jobs):
                changeover, last = setup(family[last], family[job]), job
                age, clock = age + changeover, clock + changeover
                if release[job - 1] - start > clock:
                    clock = release[job - 1] - start
                takes = processing[job - 1] if duration is None else duration(job, position, age)
                starts[job - 1], age, clock = start + clock, age + takes, clock + takes
                completions[job - 1] = start + clock
            closing = setup(family[last], 0) if types else 0.0
            load = (age if instance.flexible else clock) + closing
            end = start + (clock + closing if instance.flexible else period)
            frames.append((start, load, period, end))
            if load > period and load > capacity(period):
                waiting = " and the waiting for releases" * (clock > age and not instance.flexible)
                raise InfeasibleError(
                    f"batch {len(frames)} is overfull: jobs {listed(jobs)} with their opening, inner and closing "
                    f"setups{waiting} take {load:.10g}, but its period is {period:.10g}"
                )
        if instance.maintenance_budget is not None and self.maintenance_cost > capacity(instance.maintenance_budget):
            raise InfeasibleError(
                f"the maintenance costs {self.maintenance_cost:.10g}, which is over the budget of "
                f"{instance.maintenance_budget:.10g}"
            )
        self.__dict__.update(_frames=frames, _starts=starts, _completions=completions)
        terms = (
            (getattr(self, t) if isinstance(t, str) else self.value_of(t), w) for t, w in instance.objective.items()
        )
        self.__dict__["objective"] = math.fsum(weight * value for value, weight in terms)

    def _tabulate(self) -> None:
        if "_starts" not in self.__dict__:
            self._time()
        instance, timed, frames, rows = self.instance, self.__dict__, [], []
        for b, ((name, jobs), machine) in enumerate(zip(self.batches, self._machines(), strict=True), 1):
            *times, end = timed["_frames"][b - 1]
            frames.append(BatchTimes(*times))
            vars(frames[-1]).update(machine=machine, end=end)
            for last, job in zip((0, *jobs), jobs, strict=False):
                start, completion = timed["_starts"][job - 1], timed["_completions"][job - 1]
                due, weight = instance.due.item(job - 1), instance.weight.item(job - 1)
                times = [
                    float(instance.setups.between(last, job)),
                    start,
                    completion,
                    due,
                    weight,
                    max(0.0, completion - due),
                ]
                rows.append(JobTimes(b, name, job, instance.jobs[job - 1], *times))
                vars(rows[-1]).update(machine=machine, release=instance.release.item(job - 1))
        self.__dict__.update(batch_times=tuple(frames), job_times=tuple(rows))


def rounding_in(schedule: Schedule) -> float:
    """Return how much the objective changes if every time is off in its last digit. That is in its own units."""

    def objective_if_later(share: float) -> float:
        later = copy.copy(schedule)
        vars(later)["_completions"] = schedule._ends() * (1 + share)
        return math.fsum(weight * later.value_of(term) for term, weight in schedule.instance.objective.items())

    # Both are late by a little, so that a cost which jumps at a job's very completion does not pass for rounding.
    change = abs(objective_if_later(2 * _NUDGE) - objective_if_later(_NUDGE))
    return change * sys.float_info.epsilon / _NUDGE


def count_late_jobs(schedule: Schedule) -> int:
    """Count the jobs that end after their due dates by more than rounding, whatever their weights."""
    return sum(map(is_late, schedule.job_times))


def is_late(job: JobTimes) -> bool:
    """Say whether a job ends after its due date by more than rounding."""
    return job.completion * (1 - LATE_TOLERANCE) > job.due


def job_table(schedule: Schedule) -> tuple[list[str], list[list[Any]]]:
    """Headings and rows: what `JobTimes` has that means something for the instance, and dates if it has any."""
    instance, calendar = schedule.instance, schedule.instance.calendar
    fields = [name for name in JobTimes._fields if instance.has_due or name not in ("due", "tardiness")]
    fields = ["machine"] * (instance.machines > 1) + fields + ["release"] * instance.has_release
    times = [name for name in ("start", "completion", "due", "release") if calendar is not None and name in fields]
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
