"""A feasible schedule. It is timed in plain Python, so every kernel's answer is checked anew."""

import copy
import itertools
import math
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats, length
from pm_scheduling.problems.checks.errors import InfeasibleError, InputError
from pm_scheduling.problems.checks.validation import FORMAT, check_format, check_keys, listed, number, shown, suggestion
from pm_scheduling.problems.model.counting import count_evaluations
from pm_scheduling.problems.model.descriptions import schedule_as_html
from pm_scheduling.problems.model.functions import COST, PythonForm, Question
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity, maintenance_costs
from pm_scheduling.problems.model.notation import batches_in_document, batches_in_notation, is_idle, notation_of
from pm_scheduling.problems.model.objective import LATE_TOLERANCE, TERMS, Term
from pm_scheduling.problems.model.timetable import Timetable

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

    Distinct machines come in their order, and `(None, [])` holds the place of an idle one.
    Raises `InfeasibleError`, naming the rule, unless the schedule is feasible.

    >>> instance = pms.Instance([4, 5], [4, 6], maintenance=[pms.Maintenance("M", duration=1, period=6)])
    >>> pms.Schedule(instance, [(None, [1]), ("M", [2])]).objective  # job 2 runs from 7 to 12
    6.0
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
        if instance.has_distinct_machines:
            while given and is_idle(given, len(given) - 1):
                given.pop()
        elif instance.machines > 1:
            given = [batch for b, batch in enumerate(given) if not is_idle(given, b)]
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
        """The cost of all maintenance."""
        instance = self.instance
        costs = [maintenance_costs(data.maintenance) for data in instance.kinds_of_machine]
        places = {type_.name: k for k, type_ in enumerate(instance.maintenance)}
        done = Counter[float]()
        for batch, machine in zip(self.batches, self._machines(), strict=True):
            if batch.maintenance is not None:
                done[costs[min(machine, len(costs)) - 1][places[batch.maintenance]]] += 1
        return math.fsum(cost * count for cost, count in done.items())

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
        setups = []
        for (_, jobs), machine in zip(self.batches, self._machines(), strict=True):
            stops = np.array([0, *jobs, 0] if self.instance.maintenance else [0, *jobs])
            setups += self.instance.machine_data(machine - 1).setups.between(stops[:-1], stops[1:]).tolist()
        return math.fsum(setups)

    def value_of(self, term: Term) -> float:
        """Of a built-in term by its name, or of a cost function."""
        if isinstance(term, str):
            if term not in TERMS:
                raise InputError(f"unknown term {shown(term)}; {suggestion(term, TERMS)}")
            return float(getattr(self, term))
        cost = PythonForm(COST, term, self.instance)
        ends = self._ends().tolist()
        costs = []
        for (_, jobs), machine in zip(self.batches, self._machines(), strict=True):
            costs += [cost(Question(job, 0, ends[job - 1], machine=machine - 1)) for job in jobs]
        return math.fsum(costs)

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
        numbered = enumerate(zip(self._machines(), batches, strict=True))
        batches = [{"machine": machine} | batch for b, (machine, batch) in numbered if not is_idle(self.batches, b)]
        return {"format": _MACHINES_FORMAT, "objective": self.objective, "batches": batches}

    def _machines(self) -> list[int]:
        """Return each batch's machine, from 1."""
        return list(itertools.accumulate(int(batch.maintenance is None) for batch in self.batches))

    @classmethod
    def from_dict(cls, instance: Instance, document: Mapping[str, Any]) -> "Schedule":
        """Rebuild a schedule, and check the objective that the document states."""
        check_format("the schedule", document, _MACHINES_FORMAT)
        check_keys("the schedule", document, ("format", "batches"), ("objective", *_SOLVER_KEYS))
        schedule = cls(instance, batches_in_document(instance, document["batches"]))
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
        return notation_of(self.instance, self.batches)

    @classmethod
    def from_notation(cls, instance: Instance, text: str) -> "Schedule":
        """Read what `to_notation` writes.

        text: such as "{PPM,2,1,IPM,3}". The result is that schedule of `instance`.
        """
        return cls(instance, batches_in_notation(instance, text))

    def __str__(self) -> str:
        return self.to_notation()

    def __repr__(self) -> str:
        return f"Schedule(objective={self.objective:.10g}, batches={len(self.batches)})"

    def _repr_html_(self) -> str:
        return schedule_as_html(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Schedule":
        return self

    def _check_maintenance(self) -> None:
        """Refuse an unknown or misplaced maintenance, and an empty batch where the rules allow none."""
        instance = self.instance
        machines = self._machines()
        for b, (name, jobs) in enumerate(self.batches, 1):
            if instance.has_distinct_machines and is_idle(self.batches, b - 1):
                continue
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
        """Time and value the schedule, and refuse it if it breaks a rule."""
        instance = self.instance
        order = [job for batch in self.batches for job in batch.jobs]
        if sorted(order) != list(range(1, instance.n_jobs + 1)):
            check_each_job_once(instance.n_jobs, order)
        timetable = Timetable(instance, self.batches)
        if instance.maintenance_budget is not None and self.maintenance_cost > capacity(instance.maintenance_budget):
            raise InfeasibleError(
                f"the maintenance costs {self.maintenance_cost:.10g}, which is over the budget of "
                f"{instance.maintenance_budget:.10g}"
            )
        vars(self).update(_frames=timetable.frames, _starts=timetable.starts, _completions=timetable.completions)
        terms = instance.objective.items()
        vars(self)["objective"] = math.fsum(weight * self.value_of(term) for term, weight in terms)

    def _tabulate(self) -> None:
        if "_starts" not in vars(self):
            self._time()
        frames = []
        rows = []
        for b, (batch, machine) in enumerate(zip(self.batches, self._machines(), strict=True), 1):
            start, load, period, end = vars(self)["_frames"][b - 1]
            frames.append(BatchTimes(start, load, period))
            vars(frames[-1]).update(machine=machine, end=end)
            for last, job in itertools.pairwise((0, *batch.jobs)):
                rows.append(self._row_of(job, last, b, machine))
        vars(self).update(batch_times=tuple(frames), job_times=tuple(rows))

    def _row_of(self, job: int, last: int, b: int, machine: int) -> JobTimes:
        """Return the times of a job that follows the job `last` in batch b."""
        instance = self.instance
        completion = vars(self)["_completions"][job - 1]
        due = instance.due.item(job - 1)
        row = JobTimes(
            batch=b,
            maintenance=self.batches[b - 1].maintenance,
            job=job,
            name=instance.jobs[job - 1],
            setup=float(instance.machine_data(machine - 1).setups.between(last, job)),
            start=vars(self)["_starts"][job - 1],
            completion=completion,
            due=due,
            weight=instance.weight.item(job - 1),
            tardiness=max(0.0, completion - due),
        )
        vars(row).update(machine=machine, release=instance.release.item(job - 1))
        return row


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
    instance = schedule.instance
    jobs = schedule.job_times
    fields = [name for name in JobTimes._fields if instance.has_due or name not in ("due", "tardiness")]
    if instance.machines > 1:
        fields.insert(0, "machine")
    if instance.has_release:
        fields.append("release")
    columns = {name: [getattr(job, name) for job in jobs] for name in fields}
    if "machine" in columns:
        shown_as = machine_titles(instance)
        columns["machine"] = [shown_as[job.machine - 1] for job in jobs]
    for name in ("start", "completion", "due", "release"):
        if instance.calendar is not None and name in fields:
            columns[f"{name}_date"] = list(map(instance.calendar.date_at, columns[name]))
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def machine_titles(instance: Instance) -> Sequence[str | int]:
    """Return what a table shows for each machine: its name, or its number from 1 if the machines have no names."""
    numbers = range(1, instance.machines + 1)
    return numbers if instance.machine_names == tuple(map(str, numbers)) else instance.machine_names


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
