"""A test bench for a researcher's operator."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pm_scheduling.operators.contract.base import Operator, OperatorError, checked_operators, operator_name, supports
from pm_scheduling.operators.contract.guard import Guard
from pm_scheduling.operators.toolkit.lists import get_batches
from pm_scheduling.problems.checks.validation import whole_number
from pm_scheduling.problems.encodings.markers import schedule_from
from pm_scheduling.problems.jit.generators import global_seed
from pm_scheduling.problems.model.generator import generate
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.problem import SchedulingProblem, coding_of, plan_for
from pm_scheduling.problems.state.plan import Ints, Plan
from pm_scheduling.problems.state.timing import load, objective_of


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
    25 jobs, weights, and no, two or three maintenance types. They have the paper's rules, so give your own for any
    others. Those that the operator's `supports` refuses are left out.
    """
    checked_operators("operator", [operator])
    rng = np.random.default_rng(seed)
    if instances is None:
        instances = _assorted_instances(seed)
    outcomes = []
    for instance in [instances] if isinstance(instances, Instance) else instances:
        if not supports(operator, instance):
            continue
        problem = SchedulingProblem(instance)
        for _ in range(whole_number("trials", trials, least=1)):
            start, tour = _random_start(problem, rng)
            try:
                outcomes.append(
                    ((load(start, tour), get_batches(start)), _trial(operator, problem, tour, int(rng.integers(2**32))))
                )
            except OperatorError as error:
                raise OperatorError(f"{error}\nIt started from {_shown(start)} on {instance!r}.") from error.__cause__
    return CheckReport(
        operator_name(operator),
        trials=len(outcomes),
        changed=sum(end[1] != start[1] for start, end in outcomes),
        improved=sum(end[0] < start[0] for start, end in outcomes),
        worsened=sum(end[0] > start[0] for start, end in outcomes),
    )


def _random_start(problem: SchedulingProblem, rng: np.random.Generator) -> tuple[Plan, Ints]:
    plan, n = plan_for(problem), problem.instance.n_jobs
    x = rng.permutation(problem.n_var)
    is_maintenance = (x == 0) | ((x > n) & (x <= problem.n_var - plan.terms["machines"][0]))
    if rng.random() < 0.5:  # with the markers last, batches come out full
        x = x[np.argsort(is_maintenance, kind="stable")]
    return plan, coding_of(problem).tour_of(plan, x)


def _shown(plan: Plan) -> Schedule:
    """A random start may be over the maintenance budget."""
    return schedule_from(plan.instance.replace(maintenance_budget=None), get_batches(plan))


def _trial(operator: Operator, problem: SchedulingProblem, start: Ints, seed: int) -> tuple[float, Any]:
    ends = []
    for repeat in range(2):
        ends.append(plan := plan_for(problem))
        load(plan, start)
        # Each run copies its algorithm, so an operator object may keep state of its own.
        # Different global generators expose an operator that draws from them.
        with global_seed(seed // 2 + repeat):
            Guard(copy.deepcopy(operator), plan, getattr(operator, "takes_partial", False)).run(
                plan, np.random.default_rng(seed)
            )
    if get_batches(ends[0]) != get_batches(ends[1]):
        raise OperatorError(
            f"operator {operator_name(operator)!r} ignores its seed: the same rng gave {_shown(ends[0])} and then "
            f"{_shown(ends[1])}. Draw from `rng` alone, not from np.random or random"
        )
    return objective_of(plan), get_batches(plan)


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
