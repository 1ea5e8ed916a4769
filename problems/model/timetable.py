"""The rules of the model in plain Python. They time every `Schedule`, and so check every kernel's answer."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pm_scheduling.problems.checks.errors import InfeasibleError
from pm_scheduling.problems.checks.validation import listed
from pm_scheduling.problems.model.functions import DURATION, PythonForm, Question
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity


class Frame(NamedTuple):
    """The times of one batch."""

    start: float
    load: float
    period: float
    end: float  # when the next maintenance begins


class Timetable:
    """When each batch and each job runs. It raises `InfeasibleError` for a batch that does not fit."""

    def __init__(self, instance: Instance, batches: Sequence[tuple[str | None, Sequence[int]]]) -> None:
        self.instance = instance
        self.duration = None if instance.duration is None else PythonForm(DURATION, instance.duration, instance)
        self.release = instance.release.tolist()
        self.frames: list[Frame] = []
        self.starts = [0.0] * instance.n_jobs
        self.completions = [0.0] * instance.n_jobs
        self.machine = -1
        for maintenance, jobs in batches:
            if maintenance is None:
                self._begin_machine()
                self._run_batch(jobs, 0.0, self.data.first_period)
            else:
                type_ = self.data.maintenance_type(maintenance)
                self._run_batch(jobs, self.frames[-1].end + type_.duration, type_.period)

    def _begin_machine(self) -> None:
        self.machine += 1
        self.done = 0
        if self.machine == 0 or self.instance.fleet is not None:
            self.data = self.instance.machine_data(self.machine)
            self.processing = self.data.processing.tolist()
            self.family = self.data.setups.family.tolist()

    def _run_batch(self, jobs: Sequence[int], start: float, period: float) -> None:
        """Run a batch's jobs from its start, and refuse the batch if it does not fit its period."""
        instance = self.instance
        setup_between = self.data.setups.times.item
        clock = 0.0  # since the batch's start
        age = 0.0
        last = 0
        for position, job in enumerate(jobs):
            setup = setup_between(self.family[last], self.family[job])
            age += setup
            clock = max(clock + setup, self.release[job - 1] - start)
            takes = self.processing[job - 1]
            if takes == math.inf:
                raise InfeasibleError(f"{instance.label(job)} cannot run on {instance.machine_label(self.machine)}")
            if self.duration is not None:
                takes = self.duration(Question(job, position, age, start + clock, self.done, self.machine))
            self.starts[job - 1] = start + clock
            age += takes
            clock += takes
            self.completions[job - 1] = start + clock
            self.done += 1
            last = job
        closing = setup_between(self.family[last], 0) if instance.maintenance else 0.0
        if instance.flexible:
            frame = Frame(start, age + closing, period, start + (clock + closing))
        else:
            frame = Frame(start, clock + closing, period, start + period)
        self.frames.append(frame)
        if frame.load > capacity(period):
            waiting = " and the waiting for releases" if clock > age and not instance.flexible else ""
            raise InfeasibleError(
                f"batch {len(self.frames)} is overfull: jobs {listed(jobs)} with their opening, inner and closing "
                f"setups{waiting} take {frame.load:.10g}, but its period is {period:.10g}"
            )
