"""The pymoo Problem."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pymoo.core.problem import Problem

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion
from pm_scheduling.problems.encodings import markers
from pm_scheduling.problems.encodings.codings import CODINGS, Markers, Order
from pm_scheduling.problems.model.counting import count_evaluations
from pm_scheduling.problems.model.instance import Instance, with_functions
from pm_scheduling.problems.model.maintenance import capacity, maintenance_costs
from pm_scheduling.problems.model.objective import DUE_TERMS, TERMS, Term, term_name
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.state import pickling  # noqa: F401  # registers how plans are pickled
from pm_scheduling.problems.state.plan import (
    Ints,
    Plan,
    checked_plan,
    detached,
    functions_of,
    new_plan,
    new_tour,
    unbudgeted,
    users_plan,
)
from pm_scheduling.problems.state.timing import load, store

_VALUES = ("objective", *TERMS)  # as `measure` writes them
_REBUILT = ("_blank", "_coding", "_spares", "_judges")


class SchedulingProblem(Problem):
    """An instance for pymoo. Every valid X is a feasible schedule, but for a maintenance budget, which is a constraint.

    objectives: terms or cost functions to minimise side by side, for a front. By default the instance's objective.
    encoding: "markers", a permutation of jobs and maintenance markers; "order", a permutation of the jobs alone,
        from 0, cut by `split`; or "keys", a real number in [0, 1] for each job, sorted into an order.
    """

    encoding = "markers"
    _incumbent: Any = None  # a study keeps one here, to hear of every new best

    def __init__(self, instance: Instance, objectives: Sequence[Term] | None = None, encoding: str = "markers") -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"instance must be an Instance, as from read_instance, not {shown(instance)}")
        if not isinstance(encoding, str) or encoding not in CODINGS:
            raise InputError(f"unknown encoding {shown(encoding)}; {suggestion(encoding, CODINGS)}")
        self.instance, self.encoding = with_functions(instance), encoding
        self.objectives = checked_objectives(instance, objectives)
        if encoding != "markers" and (instance.maintenance or instance.machines > 1) and not self._follows_instance:
            warnings.warn(
                f"the encoding {encoding!r} cuts each order for the instance's objective, {instance.objective}, so it "
                f'may miss the best schedules for {", ".join(map(term_name, self.objectives))}; "markers" reaches '
                "every schedule",
                stacklevel=2,
            )
        self._equip()
        coding = self._coding
        sizes = {"n_obj": len(self.objectives), "n_ieq_constr": int(instance.maintenance_budget is not None)}
        super().__init__(n_var=coding.n_var, **sizes, xl=0, xu=coding.largest, vtype=coding.vtype)
        # Compile now, before any algorithm starts its clock.
        self._values(coding.rows(np.arange(coding.n_var)))

    def _equip(self) -> None:
        self._blank = new_plan(self.instance)
        self._coding = CODINGS[self.encoding](self._blank)
        self._spares: list[Plan] = []  # one for each thread at work
        own = (term for term in self.objectives if callable(term))
        self._judges = {cost: new_plan(self.instance.replace(objective=cost)) for cost in own}

    @property
    def _template(self) -> Plan:
        """An empty plan, with the user's functions as they are now."""
        for plan in (self._blank, *self._judges.values()):
            if plan.instance.functions and (plan.functions != functions_of(plan.instance)).any():
                self.instance.check_jobs_fit()
                self._equip()
        return self._blank

    @property
    def _follows_instance(self) -> bool:
        return self.objectives in (("objective",), (self.instance.objective.stated,))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("instance", "encoding") and "_blank" in vars(self) and value is not vars(self)[name]:
            raise AttributeError(f"a problem's {name} cannot change; make a new SchedulingProblem")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k not in _REBUILT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._equip()

    def decode(self, x: ArrayLike) -> Schedule:
        """The checked schedule that one row of X stands for."""
        return markers.schedule_from(self.instance, markers.batches_of(self._tour(x)))

    def encode(self, schedule: Schedule) -> NDArray[Any]:
        """The canonical X of a schedule. "order" and "keys" keep its order alone, so `decode` may cut it better."""
        return self._coding.row_of(self._template, markers.tour_of(self.instance, schedule))

    def split(self, order: ArrayLike) -> Schedule:
        """The best schedule with the jobs in this order. They may be numbered from 0 or from 1."""
        n = self.instance.n_jobs
        jobs = np.asarray(order)
        if (
            jobs.shape != (n,)
            or jobs.dtype.kind not in "iuf"
            or (np.sort(jobs) - jobs.min(initial=1) != range(n)).any()
        ):
            raise InputError(f"an order must hold each of the {n} jobs once, not {shown(order)}")
        if jobs.min(initial=1) < 0:
            raise InputError(f"an order numbers the jobs from 0 or from 1, not from {jobs.min()}")
        coding = self._coding if self.encoding == "order" else Order(self._blank)
        count_evaluations(1)
        tour = coding.tour_of(self._template, (jobs - jobs.min(initial=1)).astype(np.int64))
        return markers.schedule_from(self.instance, markers.batches_of(tour))

    def to_plan(self, schedule_or_x: Schedule | ArrayLike) -> Plan:
        """A plan for the helpers and operators to work on. Inside a run, what is priced on it counts for that run."""
        given, plan = schedule_or_x, users_plan(self._template)
        load(plan, markers.tour_of(self.instance, given) if isinstance(given, Schedule) else self._tour(given))
        return plan

    def to_schedule(self, plan: Plan) -> Schedule:
        """The checked schedule that a plan holds."""
        if checked_plan(plan).terms["stamp"][0] != self._template.terms["stamp"][0]:
            raise InputError("the plan belongs to another instance")
        tour = new_tour(plan)
        store(plan, tour)
        return markers.schedule_from(self.instance, markers.batches_of(tour))

    def _tour(self, x: ArrayLike) -> Ints:
        rows = self._coding.rows(x)
        if len(rows) != 1:
            raise InputError(f"decode takes one permutation, not {len(rows)}; decode each row by itself")
        count_evaluations(1)
        return self._coding.tour_of(self._template, rows[0])

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        rows = self._coding.rows(X)
        return super().evaluate(rows[0] if np.ndim(X) == 1 else rows, *args, **kwargs)

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if self.n_obj == 1 and kwargs.get("algorithm") is not None and kwargs["algorithm"].evaluator.n_eval == 0:
            warn_if_multi_objective(kwargs["algorithm"], type(kwargs["algorithm"]).__name__)
        rows = self._coding.rows(X)
        count_evaluations(len(rows))
        values = self._values(rows)
        columns = [*_VALUES, *self._judges]
        out["F"] = values[:, [columns.index(term) for term in self.objectives]]
        if (budget := self.instance.maintenance_budget) is not None:
            spending = values[:, columns.index("maintenance_cost")]
            out["G"] = np.where(spending > capacity(budget), spending - budget, np.minimum(spending - budget, 0))

    def _values(self, rows: NDArray[Any]) -> NDArray[np.float64]:
        template = self._template
        try:
            plan = self._spares.pop()
        except IndexError:
            plan = unbudgeted(template)
        values = np.empty((len(rows), len(_VALUES) + len(self._judges)))
        if type(self._coding) is Markers and not (plan.terms["general"][0] or self._judges):
            markers.evaluate(plan, rows, values)
        else:
            judges = [unbudgeted(judge) for judge in self._judges.values()]
            for row, out in zip(rows, values, strict=True):
                markers.measure(plan, tour := self._coding.tour_of(template, row), out)
                out[len(_VALUES) :] = [load(judge, tour) for judge in judges]
        self._spares.append(plan)
        return values


def warn_if_multi_objective(algorithm: Any, name: str) -> None:
    """For an algorithm that is about to get a single objective."""
    parts = (*type(algorithm).__mro__, *type(getattr(algorithm, "survival", None)).__mro__)
    if any(part.__module__.startswith(("pymoo.algorithms.moo", "pymoo.operators.survival.rank")) for part in parts):
        warnings.warn(
            f"{name} is a multi-objective algorithm, but gets a single objective; for a front, give "
            'objectives=("tardiness", "maintenance_cost") or other terms',
            stacklevel=3,
        )


def checked_objectives(instance: Instance, objectives: Any) -> tuple[Term, ...]:
    if objectives is None:
        objectives = "objective" if isinstance(instance.objective.stated, dict) else instance.objective.stated
    is_one = isinstance(objectives, str) or not isinstance(objectives, Iterable)
    terms = (objectives,) if is_one else tuple(objectives)
    for term in terms:
        if not callable(term) and (not isinstance(term, str) or term not in _VALUES):
            raise InputError(f"unknown objective {shown(term)}; {suggestion(term, TERMS)}")
        if term in DUE_TERMS and not instance.has_due:
            raise InputError(f"{term} needs due dates, and the instance has none")
    if not terms or len(set(terms)) < len(terms) or isinstance(objectives, Mapping):
        hint = "; a weighted sum goes to instance.replace(objective=...)" * isinstance(objectives, Mapping)
        raise InputError(f"objectives must be one or more different terms of {TERMS}, not {shown(objectives)}{hint}")
    if "maintenance_cost" in terms:
        maintenance_costs(instance.maintenance)
    return tuple("objective" if callable(term) and instance.objective == term else term for term in terms)


def coding_of(problem: Any) -> Markers:
    if not isinstance(problem, SchedulingProblem):
        raise InputError(f"the problem must be a SchedulingProblem(instance), not {type(problem).__name__}")
    return problem._coding


def plan_for(problem: Any, incumbent: Any = None) -> Plan:
    """An empty plan with a budget of its own."""
    coding_of(problem)
    return detached(problem._template, incumbent)
