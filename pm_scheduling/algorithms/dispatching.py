"""The textbooks' dispatching rules.

Whenever a machine is free, at time t, it takes the released job j with the least index:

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
from pm_scheduling.problems.encodings.filling import append_job, list_schedule, record_job
from pm_scheduling.problems.encodings.markers import batches_of, schedule_from
from pm_scheduling.problems.jit.compiling import as_int, inlined, kernel
from pm_scheduling.problems.model.counting import count_evaluations
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.work import none_within_budget
from pm_scheduling.problems.state.labels import finish_of
from pm_scheduling.problems.state.plan import Ints, Plan, Records, new_plan, new_tour
from pm_scheduling.problems.state.rules import setup_between
from pm_scheduling.problems.state.soundness import overspent
from pm_scheduling.problems.state.timing import load

RULES = ("edd", "wspt", "wmdd", "atcs")
_EDD, _WSPT, _WMDD, _ATCS = range(4)


@inlined
def _index(plan: Plan, rule: int, job: int, last: int, time: float, scales: tuple[float, float]) -> float:
    data = plan.jobs[job]
    if rule == _EDD:
        return data.stated_due
    if data.stated_weight == 0:
        return np.inf
    if rule != _ATCS:
        return max(data.processing, (data.stated_due - time) * (rule == _WMDD)) / data.stated_weight
    slack, ratio = max(data.stated_due - data.processing - time, 0.0), max(data.processing, 1e-300) / data.stated_weight
    return math.log(ratio) + slack / scales[0] + setup_between(plan, last, job) / scales[1]


@kernel
def _dispatch(
    plan: Plan, labels: Records, entries: Ints, thrifty: int, rule: int, scales: tuple[float, float], waiting: Ints
) -> int:
    count = as_int(0)
    for left in range(len(waiting), 0, -1):
        machine, first_release = 2, np.inf
        for other in range(3, len(labels)):
            machine = other if finish_of(labels[other]) < finish_of(labels[machine]) else machine
        for job in waiting[:left]:
            first_release = min(first_release, plan.jobs[job].release)
        time, chosen, least = max(finish_of(labels[machine]), first_release), -1, np.inf
        for i in range(left):
            if plan.jobs[waiting[i]].release <= time:
                index = _index(plan, rule, as_int(waiting[i]), as_int(labels[machine].job), time, scales)
                if chosen < 0 or index < least:
                    chosen, least = i, index
        job = as_int(waiting[chosen])
        for i in range(chosen + 1, left):
            waiting[i - 1] = waiting[i]
        labels[0] = labels[machine]
        opened, type_ = append_job(plan, labels, job, thrifty)
        labels[machine] = labels[0]
        count = record_job(plan, entries, count, machine, job, opened, type_)
    return count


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
        if overspent(plan):
            raise none_within_budget(instance, plan.status["spending"][0])
        return schedule_from(instance, batches_of(tour))

    def __repr__(self) -> str:
        return f"Rule({self.name!r})"
