"""A test bench for a researcher's operator."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.contract.base import OperatorError, checked_role, role_of
from pm_scheduling.operators.contract.running import Runner
from pm_scheduling.operators.pricing.placing import unload_overfull
from pm_scheduling.operators.pricing.randomness import seed_from_state
from pm_scheduling.operators.toolkit.lists import get_batches
from pm_scheduling.operators.toolkit.queries import objective
from pm_scheduling.operators.toolkit.removal import remove, unplaced
from pm_scheduling.operators.toolkit.snapshots import Snapshot, restore, snapshot
from pm_scheduling.problems.checks.callables import AnyOperator, checked_operator, operator_name, supports
from pm_scheduling.problems.checks.validation import listed, whole_number
from pm_scheduling.problems.encodings.schedules import schedule_from
from pm_scheduling.problems.jit.generators import global_seed
from pm_scheduling.problems.model.generator import generate
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import Maintenance
from pm_scheduling.problems.problem import SchedulingProblem, coding_of, plan_for
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.timing import load

_MOST_REMOVED = 8  # jobs, before a repair


@dataclass(frozen=True)
class CheckReport:
    """What a sound operator did to the trial schedules."""

    operator: str
    trials: int
    changed: int
    improved: int
    worsened: int


def check_operator(
    operator: AnyOperator,
    instances: Instance | Sequence[Instance] | None = None,
    trials: int = 20,
    seed: int = 0,
    *,
    role: str | None = None,
) -> CheckReport:
    """Try an operator on `trials` random schedules of each instance, and return what it did to them.

    It raises `OperatorError`, with the schedule that shows it, for a lost job, an overfull batch, a wrong delta, an
    exception, or a result that the seed does not decide.

    instances: by default some with 1 to 25 jobs, weights, and no, two or three maintenance types. Those have the
        paper's rules, so give your own for any others. Any that the operator's `supports` refuses are left out.
    role: "destroy" for an operator that leaves jobs unplaced, or "repair" for one that gets a schedule with some
        unplaced. By default it is the operator's own `role`, or else it must turn a whole schedule into another.
    """
    checked_operator("operator", operator)
    role = checked_role(role) or role_of(operator)
    whole_number("trials", trials, least=1)
    rng = np.random.default_rng(seed)
    if instances is None:
        instances = _assorted_instances(seed)
    count = changed = improved = worsened = 0
    for instance in [instances] if isinstance(instances, Instance) else instances:
        if not supports(operator, instance):
            continue
        problem = SchedulingProblem(instance)
        for _ in range(trials):
            start = _random_start(problem, role, rng)
            try:
                end = _trial(operator, role, problem, snapshot(start), int(rng.integers(2**32)))
            except OperatorError as error:
                raise OperatorError(f"{error}\nIt started from {_shown(start)} on {instance!r}.") from error.__cause__
            count += 1
            changed += get_batches(end) != get_batches(start)
            improved += objective(end) < objective(start)
            worsened += objective(end) > objective(start)
    report = CheckReport(operator_name(operator), count, changed, improved, worsened)
    if count > 0 and changed == 0 and role is None:
        warnings.warn(
            f"{report.operator!r} changed none of the {count} whole schedules, so little has been checked. If it "
            'places unplaced jobs, check it with role="repair"',
            stacklevel=2,
        )
    return report


def _random_start(problem: SchedulingProblem, role: str | None, rng: np.random.Generator) -> Plan:
    """Return a random plan for an operator with this role to work on."""
    plan = plan_for(problem)
    n = problem.instance.n_jobs
    x = rng.permutation(problem.n_var)
    if rng.random() < 0.5:  # with the markers last, batches come out full
        is_maintenance = (x == 0) | ((x > n) & (x <= problem.n_var - len(plan.machines)))
        x = x[np.argsort(is_maintenance, kind="stable")]
    load(plan, coding_of(problem).tour_of(plan, x))
    if role == "repair":
        for job in rng.permutation(n)[: rng.integers(1, _MOST_REMOVED + 1)]:
            remove(plan, job + 1)
        unload_overfull(plan)
    return plan


def _shown(plan: Plan) -> str:
    """Return a plan in words. It may be partial, or over the maintenance budget."""
    if len(unplaced(plan)) > 0:
        return f"the batches {get_batches(plan)}, without the jobs {listed(unplaced(plan))},"
    return str(schedule_from(plan.instance.replace(maintenance_budget=None), get_batches(plan)))


def _trial(operator: AnyOperator, role: str | None, problem: SchedulingProblem, start: Snapshot, seed: int) -> Plan:
    """Run the operator twice with one seed, and return its result if both are the same."""
    ends = []
    for repeat in range(2):
        plan = plan_for(problem)
        restore(plan, start)
        rng = np.random.default_rng(seed)
        seed_from_state(plan, rng)
        # Each run copies its algorithm, so an operator object may keep state of its own. A worse result must stay.
        runner = Runner(copy.deepcopy(operator), "perturb" if role in (None, "improve") else role, plan)
        with global_seed(seed // 2 + repeat):  # different ones expose an operator that draws from them
            runner(plan, rng)
        ends.append(plan)
    if get_batches(ends[0]) != get_batches(ends[1]):
        raise OperatorError(
            f"operator {operator_name(operator)!r} ignores its seed: the same rng gave {_shown(ends[0])} and then "
            f"{_shown(ends[1])}. Draw from `rng` alone, not from np.random or random"
        )
    return ends[0]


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
