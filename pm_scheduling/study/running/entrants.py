"""Running each kind of entrant, so that all are timed, counted and checked alike."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm

from pm_scheduling.algorithms.search import Search
from pm_scheduling.exact.entrant import Exact
from pm_scheduling.operators.adapters.budget import criteria, default_seconds, evaluations_left, seconds_left
from pm_scheduling.operators.adapters.wrappers import row_searches
from pm_scheduling.operators.contract.statistics import statistics_rows
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.encodings.markers import batches_of, schedule_from
from pm_scheduling.problems.jit.clock import compile_seconds, search_clock
from pm_scheduling.problems.model.counting import counting_for
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.objective import Term
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.work import check_budget_may_hold, none_within_budget
from pm_scheduling.problems.problem import SchedulingProblem, plan_for
from pm_scheduling.problems.state.incumbent import Incumbent
from pm_scheduling.study.records import non_dominated
from pm_scheduling.study.running.seeding import seed_for
from pm_scheduling.study.running.warming import warm_up

Outcome = tuple[list[Schedule], dict[str, Any]]
_UNSORTED = 2_000  # points that an archive takes before it drops the dominated ones


class Setting(NamedTuple):
    instance: Instance
    objectives: tuple[Term, ...] | None
    encoding: str
    termination: Any
    seed: int


def run_entrant(entrant: Any, setting: Setting) -> Outcome:
    """Its schedules, and what else the run's record has."""
    check_budget_may_hold(setting.instance)
    if isinstance(entrant, Exact):
        return _run_exact(entrant, setting)
    if not isinstance(entrant, Algorithm):
        return _run_function(entrant, setting)
    options = {"termination": setting.termination, "seed": seed_for(entrant, setting.seed)}
    schedules, record = (_run_ours if isinstance(entrant, Search) else _run_stock)(entrant, setting, options)
    return schedules, record | {"encoding": setting.encoding}


def _check_claim(claimed: float, schedule: Schedule) -> None:
    if not math.isclose(claimed, schedule.objective, rel_tol=1e-9, abs_tol=1e-6):
        raise RuntimeError(f"the algorithm reported {claimed}, but its schedule evaluates to {schedule.objective}")


def _run_exact(exact: Exact, setting: Setting) -> Outcome:
    limits = (c.max_time for c in criteria(setting.termination) if hasattr(c, "max_time"))
    seconds = exact.time_limit or min(limits, default=default_seconds(setting.instance.n_jobs))
    found = exact.solve(setting.instance, seconds)
    record = {"seconds": found.seconds, "evaluations": None, "trace": [(found.seconds, None, found.objective)]}
    return [found.schedule], record | {"bound": found.bound, "status": found.status, "limit": f"{seconds:.10g} s"}


def _run_function(function: Callable[..., Any], setting: Setting) -> Outcome:
    instance, problem = setting.instance, SchedulingProblem(setting.instance)
    tally, started = plan_for(problem), search_clock()
    with counting_for(tally):
        answer = function(instance, np.random.default_rng(setting.seed))
        is_front = setting.objectives and isinstance(answer, list | tuple) and answer and not np.isscalar(answer[0])
        given = [
            part if isinstance(part, Schedule) else _split(problem, part) for part in (answer if is_front else [answer])
        ]
    seconds, count = search_clock() - started, max(int(tally.budget["priced"][0]), 1)
    schedules = [Schedule(instance, schedule.batches) for schedule in given]  # they may be of another instance
    trace = [(seconds, count, schedules[0].objective)]
    return schedules, {"seconds": seconds, "evaluations": count, "trace": trace, "limit": None}


def _split(problem: SchedulingProblem, order: Any) -> Schedule:
    if np.ndim(order) != 1:
        raise InputError(f"the function must return a Schedule or an order of the jobs, not {shown(order)}")
    return problem.split(order)


def _run_ours(algorithm: Search, setting: Setting, options: dict[str, Any]) -> Outcome:
    result = algorithm.setup(SchedulingProblem(setting.instance, encoding=setting.encoding), **options).run()
    schedule = result.schedule
    _check_claim(result.F[0], schedule)
    return [schedule], {
        "seconds": result.exec_time,
        "evaluations": int(result.evaluations),
        "trace": result.trace_rows,
        "operators": result.operator_rows,
        "log": result.log_rows,
    }


class _WatchedProblem(SchedulingProblem):
    """Keeps the best, or the front, of all that is evaluated: pymoo's `opt` covers only the present population."""

    def watch(self, algorithm: Any) -> Incumbent:
        blank = plan_for(self)
        self._incumbent, self._algorithm = Incumbent(blank), lambda: algorithm  # a copy of us must not copy it
        self._points: list[Any] = []
        self._rows: list[Any] = []
        self._sort_at = _UNSORTED
        return self._incumbent

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(X, out, *args, **kwargs)
        incumbent, algorithm = self._incumbent, self._algorithm()
        excess = np.maximum(out["G"], 0) if self.n_ieq_constr else np.zeros(len(X))
        if self.n_obj > 1:
            self._points += list(out["F"][excess == 0])
            self._rows += list(X[excess == 0])
            if len(self._rows) > self._sort_at:
                self._sort_at = len(self.front()) + _UNSORTED
        for row, value in enumerate(np.where((excess == 0) & (self.n_obj == 1), out["F"][:, 0], np.inf)):
            if value < incumbent.best or incumbent.best == np.inf or excess[row] < incumbent.overspent:
                tour = self._coding.tour_of(incumbent.judge, self._coding.rows(X[row])[0])
                seconds = time.time() - (algorithm.start_time or time.time())
                incumbent.enter(tour, seconds, algorithm.evaluator.n_eval + row + 1)

    def front(self) -> list[Any]:
        kept = non_dominated(np.reshape(self._points, (-1, self.n_obj)))
        self._points, self._rows = [self._points[k] for k in kept], [self._rows[k] for k in kept]
        return self._rows


def _run_stock(algorithm: Any, setting: Setting, options: dict[str, Any]) -> Outcome:
    instance = setting.instance
    problem = _WatchedProblem(instance, setting.objectives, setting.encoding)
    warm_up(algorithm, problem)
    incumbent = problem.watch(algorithm)
    algorithm.setup(problem, **options)
    tally = plan_for(problem)
    while algorithm.has_next() and (incumbent.best > 0 or problem.n_obj > 1):
        compiled, started = compile_seconds(), algorithm.start_time or time.time()
        with counting_for(tally):
            algorithm.next()
        # pymoo counts only what passes through its evaluator.
        algorithm.evaluator.n_eval = max(algorithm.evaluator.n_eval, int(tally.budget["priced"][0]))
        algorithm.start_time = started + compile_seconds() - compiled
        if seconds_left(algorithm) <= 0 or evaluations_left(algorithm) <= 0:
            break
    seconds = time.time() - algorithm.start_time
    for best in [] if algorithm.opt is None or problem.n_obj > 1 else algorithm.opt[:1]:
        if best.feas:
            _check_claim(best.F[0], problem.decode(best.X))
            problem.evaluate(best.X)  # in case the algorithm got its value some other way
    if incumbent.overspent:
        raise none_within_budget(instance, (instance.maintenance_budget or 0) + incumbent.overspent)
    best_schedule = schedule_from(instance, batches_of(incumbent.best_tour))
    return [best_schedule, *map(problem.decode, problem.front())], {
        "seconds": seconds,
        "evaluations": int(algorithm.evaluator.n_eval),
        "trace": incumbent.trace,
        "operators": statistics_rows(entry for rows in row_searches(algorithm) for entry in rows.statistics),
    }
