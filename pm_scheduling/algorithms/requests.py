"""What pymoo lets a user ask of an algorithm, and would drop in silence. Each request is used or refused."""

import copy
import inspect
import sys
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling
from pymoo.optimize import minimize
from pymoo.util.misc import termination_from_tuple

from pm_scheduling.operators.adapters.terminations import own_termination
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import suggestion
from pm_scheduling.problems.encodings.schedules import tour_of
from pm_scheduling.problems.jit.fingerprints import is_users
from pm_scheduling.problems.model.properties import is_constrained
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.problem import SchedulingProblem, plan_for
from pm_scheduling.problems.state.fronts import measure_point
from pm_scheduling.problems.state.plan import Plan
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.values import violation_of

PYMOO_OPTIONS = [name for name in inspect.signature(Algorithm).parameters if name != "kwargs"]
# pymoo does not read these after `setup`, so a user's algorithm may take them over.
_FREE_NAMES = {"data", "history", "seed", "verbose", "random_state"}
RESERVED = [name for name in dir(Algorithm()) if not name.startswith("__") and name not in _FREE_NAMES]
_PROBES = 4


def take_start(options: dict[str, Any]) -> dict[str, Any]:
    given = {name: options.pop(name, None) for name in ("x0", "sampling")}
    return {name: value for name, value in given.items() if value is not None}


def first_tour(search: Any, plan: Plan) -> Ints | None:
    """The start that the user gave, if any: of several rows, the best."""
    starts = search._start | ({} if search.initial is None else {"initial": search.initial})
    if len(starts) > 1:
        raise InputError(f"give one start, not {' and '.join(starts)}")
    for name, start in starts.items():
        problem = search.problem
        if isinstance(start, Schedule):
            return tour_of(problem.instance, start)
        if isinstance(start, Sampling):
            start = start.do(problem, 1, random_state=search.random_state)
        try:
            rows = problem._coding.rows(start.get("X") if isinstance(start, Population | Individual) else start)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if len(rows) == 0:
            raise InputError(f"{name} has no rows")
        search.evaluator.n_eval += len(rows) - 1
        return min((problem._coding.tour_of(plan, row) for row in rows), key=lambda tour: _rank_of(plan, tour))
    return None


def _rank_of(plan: Plan, tour: Ints) -> tuple[float, float]:
    value = load(plan, tour)
    return violation_of(plan), value


def warn_of_unknown(search: Any, options: dict[str, Any]) -> None:
    """pymoo makes an attribute of any option. A callback may want that, but more often it is a slip."""
    known = [*PYMOO_OPTIONS, "progress", *(name for name in vars(search) if not name.startswith("_"))]
    for name in sorted(options.keys() - known):
        warnings.warn(f"{type(search).__name__} does not use {name!r}; {suggestion(name, known)}", stacklevel=4)


def check_methods(search: Any, base: Any) -> None:
    kind = type(search)
    for name in vars(search).keys() & RESERVED:
        if callable(getattr(Algorithm, name, None)) and not callable(vars(search)[name]):
            raise _name_clash(search, name)
    if kind.step is base.step:
        raise InputError(f"{kind.__name__} needs a method step(self, plan, rng)")


def check_reserved(search: Any, before: list[Any]) -> None:
    for name, value in zip(RESERVED, before, strict=True):
        if vars(search).get(name) is not value:
            vars(search)[name] = value  # or the next error would be pymoo's
            raise _name_clash(search, name)


def _name_clash(search: Any, name: str) -> InputError:
    return InputError(f"{type(search).__name__} sets self.{name}, which pymoo uses; choose another name")


def check_problem(search: Any, problem: SchedulingProblem) -> None:
    """Moves are priced from the instance, so the problem must say the same."""
    name = type(search).__name__
    keeps_front = problem.n_obj == len(problem.objectives) > 1 and not is_built_in(search)
    if not keeps_front and (not problem._follows_instance or problem.n_obj != 1):
        raise InputError(
            f"{name} minimises the instance's objective alone; for {problem.objectives} use "
            "instance.replace(objective=...), or for a front NSGA2 or a Search of your own"
        )
    if problem.n_constr < is_constrained(problem.instance):
        raise InputError(
            f"{name} keeps the maintenance budget itself, so it cannot take it as a penalty or an objective; give it "
            "the plain SchedulingProblem, or use a stock algorithm"
        )
    if problem.n_constr > is_constrained(problem.instance):
        raise InputError(f"{name} cannot heed the constraints of {type(problem).__name__}; use a stock algorithm")
    if any(_overrides(problem, method) for method in ("evaluate", "do", "_evaluate", "_evaluate_vectorized")):
        plan = plan_for(problem)
        rng = np.random.default_rng(0)
        for _ in range(_PROBES):
            row = problem._coding.random_row(rng)
            # pymoo's wrappers of constraints fail unless they are asked for all three.
            stated = problem.evaluate(row, return_values_of=["F", "G", "H"], return_as_dictionary=True)["F"]
            check_value(search, stated, plan, problem._coding.tour_of(plan, row))
        warnings.warn(f"{name} prices moves itself: your _evaluate sees only each generation's best", stacklevel=5)


def _overrides(problem: Any, method: str) -> bool:
    return getattr(getattr(problem, method, None), "__func__", 0) is not getattr(SchedulingProblem, method, 0)


def check_value(search: Any, stated: Floats, plan: Plan, tour: Ints) -> None:
    """Raise an error if the problem's values of a tour are not those that the search would see."""
    load(plan, tour)
    measure_point(plan)
    if not violation_of(plan) and not np.allclose(stated, plan.point, rtol=1e-9, atol=plan.status["noise"]):
        raise InputError(
            f"{type(search.problem).__name__}._evaluate gives {_in_words(stated)} where the instance's objective is "
            f"{_in_words(plan.point)}. {type(search).__name__} prices moves from the instance and cannot follow it; "
            "use instance.replace(objective=...), or a stock algorithm"
        )


def _in_words(values: Floats) -> str:
    return ", ".join(f"{value:.10g}" for value in values)


def is_built_in(algorithm: Any) -> bool:
    """Say whether an algorithm is a `Search` that takes the steps of one of ours."""
    return hasattr(algorithm, "choose_construction") and not is_users(type(algorithm).step)


def check_unused(search: Any) -> None:
    if search.start_time is not None:
        raise InputError(f"this {type(search).__name__} has already run, and cannot be set up again; make a fresh one")


def minimize_arguments(method: str) -> dict[str, Any] | None:
    """The variables of pymoo's `minimize`, if it called the method that asks."""
    frame: Any = sys._getframe(1)
    while frame is not None and frame.f_code.co_name == method:
        frame = frame.f_back
    return dict(frame.f_locals) if frame is not None and frame.f_code is minimize.__code__ else None


def heed_again(search: Any, arguments: dict[str, Any]) -> None:
    """`minimize` has been given an algorithm that is already set up. A new budget counts from the run's start."""
    name = type(search).__name__
    options = arguments["kwargs"]
    if _identity(arguments["problem"]) != _identity(search.problem):
        raise InputError(f"this {name} is already set up for another problem; make a fresh one")
    if options.get("seed", search.seed) != search.seed:
        raise InputError(f"this {name} is already set up with seed {search.seed}; make a fresh one")
    if dropped := [key for key, value in options.items() if key != "seed" and value is not False and value is not None]:
        warnings.warn(f"this {name} is already set up, so it does not use {', '.join(dropped)}", stacklevel=4)
    if arguments["termination"] is not None:
        search.termination = termination_from_tuple(own_termination(copy.deepcopy(arguments["termination"])))
        if search.is_initialized:
            search.n_iter -= 1  # pymoo has already counted the next generation
            search.termination.update(search)
            search.n_iter += 1
            if not search.has_next():
                warnings.warn(f"this {name} has already used that budget, and returns its earlier result", stacklevel=4)


def _identity(problem: Any) -> Any:
    if not isinstance(problem, SchedulingProblem):
        return None
    return type(problem), problem.instance.fingerprint, problem.objectives, problem.encoding
