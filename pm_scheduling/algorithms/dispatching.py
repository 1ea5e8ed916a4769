"""The textbooks' dispatching rules, as baselines. `operators/advanced/builders/dispatching.py` has their formulas."""

from dataclasses import dataclass
from typing import Any

from pm_scheduling.operators.advanced.builders.dispatching import RULES, dispatch, new_dispatcher
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion
from pm_scheduling.problems.encodings.filling import write_lists
from pm_scheduling.problems.encodings.schedules import schedule_of
from pm_scheduling.problems.model.counting import count_evaluations
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.work import none_found
from pm_scheduling.problems.state.plan import new_plan
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import violation_of


@dataclass(frozen=True)
class Rule:
    """A dispatching rule. Call it with an instance to get a Schedule, or enter it in `compare`.

    It fills each period with the jobs in the rule's order, and then takes the type with the longest period, or under a
    maintenance budget the one that costs least for its length. Ties go to the lower number.

    name: "edd" (earliest due date), "wspt" (weighted shortest processing time), "wmdd" (weighted modified due date) or
        "atcs" (apparent tardiness cost with setups).

    >>> print(pms.Rule("edd")(pms.Instance([4, 2, 3], [9, 2, 5])))
    {2,3,1}
    """

    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name.lower() not in RULES:
            raise InputError(f"there is no rule {shown(self.name)}; {suggestion(self.name, RULES)}")

    def __call__(self, instance: Instance, rng: Any = None) -> Schedule:
        if not isinstance(instance, Instance):
            raise InputError(f"a Rule takes an Instance, not {shown(instance)}; it is no operator")
        rule = self.name.lower()
        if rule in ("edd", "wmdd") and not instance.has_due:
            raise InputError(f"the rule {self.name} needs due dates, and the instance has none")
        plan = new_plan(instance)
        work = new_dispatcher(plan, rule, plan.jobs["stated_weight"])
        dispatch(plan, work)
        tour = new_tour(plan)
        write_lists(work.lists, tour)
        load(plan, tour)
        count_evaluations(1)
        if violation_of(plan):
            raise none_found(instance, violation_of(plan))
        return schedule_of(instance, tour)

    def __repr__(self) -> str:
        return f"Rule({self.name!r})"
