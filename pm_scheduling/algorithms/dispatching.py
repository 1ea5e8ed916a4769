"""The textbooks' dispatching rules.

Whenever a machine is free, at time t, it takes the released job j with the least index, of those that it can run:

    edd     d_j                                                          Jackson (1955)
    wspt    p_j / w_j                                                    Smith (1956)
    wmdd    max(p_j, d_j − t) / w_j                                      Kanet and Li (2004)
    atcs    log(p_j / w_j) + max(d_j − p_j − t, 0) / K₁p̄ + s_ij / K₂s̄     Lee, Bhaskaran and Pinedo (1997)
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pm_scheduling.operators.advanced.builders.apparent_cost import atcs_scales
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion
from pm_scheduling.problems.encodings.filling import Lists, append, begin_lists, list_schedule
from pm_scheduling.problems.encodings.schedules import schedule_of
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.model.counting import count_evaluations
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.work import none_found
from pm_scheduling.problems.state.plan import Plan, new_plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.rules import can_take, setup_to, time_of
from pm_scheduling.problems.state.state import State, state_in
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import violation_of

RULES = ("edd", "wspt", "wmdd", "atcs")
_EDD, _WSPT, _WMDD, _ATCS = range(4)
_TINY = 1e-300


@inlined
def _index(plan: Plan, rule: int, job: int, state: State, time: float, scales: tuple[float, float]) -> float:
    """Return a job's index at this time, on a machine in this state."""
    data = plan.jobs[job]
    processing = plan.times[plan.machines[state.machine].row, job].processing
    if rule == _EDD:
        return data.stated_due
    if data.stated_weight == 0:
        return np.inf
    if rule == _WSPT:
        return processing / data.stated_weight
    if rule == _WMDD:
        return max(processing, data.stated_due - time) / data.stated_weight
    slack_scale, setup_scale = scales
    slack = max(data.stated_due - processing - time, 0.0)
    ratio = max(processing, _TINY) / data.stated_weight
    return math.log(ratio) + slack / slack_scale + setup_to(plan, state, data.family) / setup_scale


@inlined
def _first_release(plan: Plan, machine: int, waiting: Ints, left: int) -> float:
    """Return when the first of the waiting jobs that a machine can take is released, or infinity if there is none."""
    release = np.inf
    for i in range(left):
        if can_take(plan, machine, waiting[i]):
            release = min(release, plan.jobs[waiting[i]].release)
            if release == 0:
                break
    return release


@inlined
def _machine_free_first(plan: Plan, lists: Lists, waiting: Ints, left: int) -> int:
    """Return the machine that is free first, of those that can take a waiting job."""
    chosen = -1
    earliest = np.inf
    for machine in range(len(lists.machines)):
        free_at = time_of(state_in(lists.machines[machine]))
        if free_at < earliest and _first_release(plan, machine, waiting, left) < np.inf:
            chosen = machine
            earliest = free_at
    return chosen


@kernel
def _dispatch(plan: Plan, lists: Lists, rule: int, scales: tuple[float, float], waiting: Ints) -> None:
    begin_lists(lists)
    for left in range(len(waiting), 0, -1):
        machine = _machine_free_first(plan, lists, waiting, left)
        state = state_in(lists.machines[machine])
        first_release = _first_release(plan, machine, waiting, left)
        time = max(time_of(state), first_release)
        chosen = -1
        least = np.inf
        for i in range(left):
            if plan.jobs[waiting[i]].release <= time and can_take(plan, machine, waiting[i]):
                index = _index(plan, rule, waiting[i], state, time, scales)
                if chosen < 0 or index < least:
                    chosen = i
                    least = index
        append(plan, lists, machine, as_int(waiting[chosen]))
        for i in range(chosen + 1, left):
            waiting[i - 1] = waiting[i]


@dataclass(frozen=True)
class Rule:
    """A dispatching rule as an entrant of `compare`: "edd", "wspt", "wmdd" or "atcs". Called, it returns a Schedule.

    It fills each period with the jobs in the rule's order, and then takes the type with the longest period, or under a
    maintenance budget the one that costs least for its length. Ties go to the lower number.
    """

    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name.lower() not in RULES:
            raise InputError(f"there is no rule {shown(self.name)}; {suggestion(self.name, RULES)}")

    def __call__(self, instance: Instance, rng: Any = None) -> Schedule:
        if not isinstance(instance, Instance):
            raise InputError(f"a Rule takes an Instance, not {shown(instance)}; it is no operator")
        rule, plan = RULES.index(self.name.lower()), new_plan(instance)
        if rule in (_EDD, _WMDD) and not instance.has_due:
            raise InputError(f"the rule {self.name} needs due dates, and the instance has none")
        tour, scales = new_tour(plan), atcs_scales(instance) if instance.n_jobs else (1.0, 1.0)
        list_schedule(plan, tour, _dispatch, rule, scales, np.arange(1, instance.n_jobs + 1, dtype=np.int32))
        load(plan, tour)
        count_evaluations(1)
        if violation_of(plan):
            raise none_found(instance, violation_of(plan))
        return schedule_of(instance, tour)

    def __repr__(self) -> str:
        return f"Rule({self.name!r})"
