"""The pymoo Problem."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pymoo.core.problem import Problem

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion
from pm_scheduling.problems.encodings.codings import CODINGS, Markers, Order
from pm_scheduling.problems.encodings.decoding import Permutations, decode
from pm_scheduling.problems.encodings.schedules import schedule_of, tour_of
from pm_scheduling.problems.jit.compiling import kernel
from pm_scheduling.problems.model.counting import count_evaluations
from pm_scheduling.problems.model.functions import extras_of
from pm_scheduling.problems.model.instance import Instance, with_functions
from pm_scheduling.problems.model.maintenance import maintenance_costs
from pm_scheduling.problems.model.objective import DUE_TERMS, TERMS, Term, term_name
from pm_scheduling.problems.model.properties import is_constrained
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.views import with_front
from pm_scheduling.problems.state import pickling  # noqa: F401  # registers how plans are pickled
from pm_scheduling.problems.state.plan import Plan, checked_plan, detached, new_plan, users_plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.tables import functions_of
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import constraint_of, cost_of, running_cost, terms_of

_VALUES = ("objective", *TERMS)
_CONSTRAINT = len(_VALUES)  # the column after those
_REBUILT = ("_blank", "_coding", "_spares", "_judges")


@kernel
def _measure(plan: Plan, tour: Ints, values: Floats) -> None:
    """Write a tour's objective, then each term by itself, and then the constraint."""
    load(plan, tour)
    values[0] = running_cost(plan)
    for k, term in enumerate(terms_of(plan)):
        values[1 + k] = term
    values[_CONSTRAINT] = constraint_of(plan)


@kernel
def _measure_rows(plan: Plan, X: Permutations, is_literal: bool, values: Floats) -> None:
    """Do that for each permutation of jobs and markers."""
    for row in range(len(X)):
        decode(plan, X[row], plan.tour, 0, is_literal)
        _measure(plan, plan.tour, values[row])


class SchedulingProblem(Problem):
    """An instance for pymoo. Every valid X is a feasible schedule, with two exceptions that pymoo gets as a constraint.

    They are a maintenance budget, and durations that may outgrow the periods as time passes.

    objectives: terms or cost functions to minimise side by side, for a front. By default the instance's objective.
    encoding: "markers", a permutation of jobs and maintenance markers; "order", a permutation of the jobs alone,
        from 0, cut by `split`; or "keys", a real number in [0, 1] for each job, sorted into an order.

    >>> problem = pms.SchedulingProblem(pms.Instance([4, 5], [9, 5]))
    >>> problem.split([1, 0]).objective  # job 2 and then job 1
    0.0
    """

    encoding = "markers"
    _incumbent: Any = None  # a study keeps one here, to hear of every new best

    def __init__(self, instance: Instance, objectives: Sequence[Term] | None = None, encoding: str = "markers") -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"instance must be an Instance, as from read_instance, not {shown(instance)}")
        if not isinstance(encoding, str) or encoding not in CODINGS:
            raise InputError(f"unknown encoding {shown(encoding)}; {suggestion(encoding, CODINGS)}")
        self.instance = with_functions(instance)
        self.encoding = encoding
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
        sizes = {"n_obj": len(self.objectives), "n_ieq_constr": int(is_constrained(instance))}
        super().__init__(n_var=coding.n_var, **sizes, xl=0, xu=coding.largest, vtype=coding.vtype)
        # Compile now, before any algorithm starts its clock.
        self._values(coding.rows(np.arange(coding.n_var)))

    def _equip(self) -> None:
        self._blank = new_plan(self.instance if self._follows_instance else with_front(self.instance, self.objectives))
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

    def __repr__(self) -> str:
        objectives = "" if self._follows_instance else f", objectives=({', '.join(map(term_name, self.objectives))})"
        return f"{type(self).__name__}({self.instance!r}{objectives}, encoding={self.encoding!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k not in _REBUILT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._equip()

    def decode(self, x: ArrayLike) -> Schedule:
        """The checked schedule that one row of X stands for."""
        return schedule_of(self.instance, self._tour(x))

    def encode(self, schedule: Schedule) -> NDArray[Any]:
        """The canonical X of a schedule. "order" and "keys" keep its order alone, so `decode` may cut it better."""
        return self._coding.row_of(self._template, tour_of(self.instance, schedule), may_be_longer=True)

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
        return schedule_of(self.instance, tour)

    def to_plan(self, schedule_or_x: Schedule | ArrayLike) -> Plan:
        """A plan for the helpers and operators to work on. Inside a run, what is priced on it counts for that run."""
        plan = users_plan(self._template)
        if isinstance(schedule_or_x, Schedule):
            load(plan, tour_of(self.instance, schedule_or_x))
        else:
            load(plan, self._tour(schedule_or_x))
        return plan

    def to_schedule(self, plan: Plan) -> Schedule:
        """The checked schedule that a plan holds."""
        if checked_plan(plan).terms["stamp"] != self._template.terms["stamp"]:
            raise InputError("the plan belongs to another instance")
        tour = new_tour(plan)
        store(plan, tour)
        return schedule_of(self.instance, tour)

    def _tour(self, x: ArrayLike) -> Ints:
        rows = self._coding.rows(x)
        if len(rows) != 1:
            raise InputError(f"decode takes one permutation, not {len(rows)}; decode each row by itself")
        count_evaluations(1)
        return self._coding.tour_of(self._template, rows[0])

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the values of one X, or of each row of many, as pymoo does."""
        rows = self._coding.rows(X)
        if rows.shape[1] == self.n_var:
            return super().evaluate(rows[0] if np.ndim(X) == 1 else rows, *args, **kwargs)
        values = super().evaluate(list(rows), *args, **kwargs)  # pymoo would refuse longer rows in an array
        return _first_row(values) if np.ndim(X) == 1 else values

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if self.n_obj == 1 and kwargs.get("algorithm") is not None and kwargs["algorithm"].evaluator.n_eval == 0:
            warn_if_multi_objective(kwargs["algorithm"], type(kwargs["algorithm"]).__name__)
        rows = self._coding.rows(X)
        count_evaluations(len(rows))
        values = self._values(rows)
        columns = [*_VALUES, None, *self._judges]
        out["F"] = values[:, [columns.index(term) for term in self.objectives]]
        if is_constrained(self.instance):
            out["G"] = values[:, _CONSTRAINT]

    def _values(self, rows: NDArray[Any]) -> NDArray[np.float64]:
        """Return the objective, each term and the constraint for each row of X."""
        template = self._template
        try:
            plan = self._spares.pop()
        except IndexError:
            plan = detached(template)
        values = np.empty((len(rows), _CONSTRAINT + 1 + len(self._judges)))
        if type(self._coding) is Markers and not self._judges and plan.hosts[:, 1:].all():
            _measure_rows(plan, rows, rows.shape[1] > self._coding.n_var, values)
        else:
            judges = [detached(judge) for judge in self._judges.values()]
            for row, measured in zip(rows, values, strict=True):
                tour = self._coding.tour_of(template, row)
                _measure(plan, tour, measured)
                for column, judge in enumerate(judges, _CONSTRAINT + 1):
                    load(judge, tour)
                    measured[column] = cost_of(judge)
        self._spares.append(plan)
        return values


def _first_row(values: Any) -> Any:
    """Return what pymoo's `evaluate` gives for one row, from what it gives for a list of that row."""
    if isinstance(values, dict):
        return {name: _first_row(value) for name, value in values.items()}
    if isinstance(values, tuple):
        return tuple(map(_first_row, values))
    return None if values is None else values[0]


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
    """Return the terms that pymoo is to minimise, which are by default the instance's objective."""
    if objectives is None:
        objectives = "objective" if isinstance(instance.objective.stated, dict) else instance.objective.stated
    is_one = isinstance(objectives, str) or not isinstance(objectives, Iterable)
    terms = (objectives,) if is_one else tuple(objectives)
    for term in terms:
        if not callable(term) and (not isinstance(term, str) or term not in _VALUES):
            raise InputError(f"unknown objective {shown(term)}; {suggestion(term, TERMS)}")
        if (
            callable(term)
            and "machine" in extras_of(term)
            and instance.machines > 1
            and not instance.has_distinct_machines
        ):
            raise InputError(f"{term_name(term)} asks for the machine, so give the instance a list of named machines")
        if term in DUE_TERMS and not instance.has_due:
            raise InputError(f"{term} needs due dates, and the instance has none")
    if not terms or len(set(terms)) < len(terms) or isinstance(objectives, Mapping):
        hint = "; a weighted sum goes to instance.replace(objective=...)" * isinstance(objectives, Mapping)
        raise InputError(f"objectives must be one or more different terms of {TERMS}, not {shown(objectives)}{hint}")
    if "maintenance_cost" in terms:
        maintenance_costs(instance.all_maintenance)
    return tuple("objective" if callable(term) and instance.objective == term else term for term in terms)


def coding_of(problem: Any) -> Markers:
    if not isinstance(problem, SchedulingProblem):
        raise InputError(f"the problem must be a SchedulingProblem(instance), not {type(problem).__name__}")
    return problem._coding


def plan_for(problem: Any, incumbent: Any = None) -> Plan:
    """An empty plan with a budget of its own."""
    coding_of(problem)
    return detached(problem._template, incumbent)
