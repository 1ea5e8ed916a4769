"""A test bench for a researcher's operator."""

import copy
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.contract.base import Operator, OperatorError, checked_operators, operator_name
from pm_scheduling.operators.contract.guard import Guard
from pm_scheduling.operators.toolkit.lists import get_batches
from pm_scheduling.problems.checks.validation import whole_number
from pm_scheduling.problems.encodings.markers import schedule_from, tour_of
from pm_scheduling.problems.model.generator import generate
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.problem import SchedulingProblem, plan_for
from pm_scheduling.problems.state.timing import load


@dataclass(frozen=True)
class CheckReport:
    """What a sound operator did to the trial schedules."""

    operator: str
    trials: int
    changed: int
    improved: int
    worsened: int


def check_operator(
    operator: Operator, instances: Instance | Sequence[Instance] | None = None, trials: int = 20, seed: int = 0
) -> CheckReport:
    """Try an operator on `trials` random schedules of each instance.

    Raises `OperatorError`, with the schedule that shows it, for a lost job, an overfull batch, a wrong
    delta, an exception, or a result that the seed does not decide. The default instances have 1 to
    25 jobs, weights, and no, two or three maintenance types.
    """
    checked_operators("operator", [operator])
    rng = np.random.default_rng(seed)
    if instances is None:
        instances = _assorted_instances(seed)
    outcomes = []
    for instance in [instances] if isinstance(instances, Instance) else instances:
        problem = SchedulingProblem(instance)
        for _ in range(whole_number("trials", trials, least=1)):
            x = rng.permutation(problem.n_var)
            if rng.random() < 0.5:  # with the markers last, batches come out full
                x = x[np.argsort((x == 0) | (x > instance.n_jobs), kind="stable")]
            start = problem.decode(x)
            try:
                outcomes.append((start, _trial(operator, problem, start, int(rng.integers(2**32)))))
            except OperatorError as error:
                raise OperatorError(f"{error}\nIt started from {start} on {instance!r}.") from error.__cause__
    return CheckReport(
        operator_name(operator),
        trials=len(outcomes),
        changed=sum(end != start for start, end in outcomes),
        improved=sum(end.objective < start.objective for start, end in outcomes),
        worsened=sum(end.objective > start.objective for start, end in outcomes),
    )


def _trial(operator: Operator, problem: SchedulingProblem, start: Schedule, seed: int) -> Schedule:
    ends = []
    for repeat in range(2):
        plan = plan_for(problem)
        load(plan, tour_of(problem.instance, start))
        # Each run copies its algorithm, so an operator object may keep state of its own.
        with _global_seed(seed // 2 + repeat):
            Guard(copy.deepcopy(operator), plan).run(plan, np.random.default_rng(seed))
        ends.append(schedule_from(problem.instance, get_batches(plan)))
    if ends[0] != ends[1]:
        raise OperatorError(
            f"operator {operator_name(operator)!r} ignores its seed: the same rng gave {ends[0]} and then "
            f"{ends[1]}. Draw from `rng` alone, not from np.random or random"
        )
    return ends[0]


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Different global generators expose an operator that draws from them. The user's are restored."""
    numpy_state, python_state = np.random.get_state(), random.getstate()
    np.random.seed(seed)
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


def _assorted_instances(seed: int) -> list[Instance]:
    three = [Maintenance("A", 8, 200), Maintenance("B", 4, 120), Maintenance("C", 1, 50)]
    return [
        generate(12, seed, name="paper-style"),
        generate(25, seed, delta=0.5, tardiness_factor=0.4, name="loose"),
        generate(20, seed, processing=(5, 60), setup=(1, 20), weight=(0, 9), maintenance=three, name="long"),
        generate(8, seed, weight=(1, 5), tardiness_factor=0.5, maintenance=[], name="no maintenance"),
        generate(2, seed, name="two jobs"),
        generate(1, seed, name="one job"),
    ]
