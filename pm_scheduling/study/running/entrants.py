"""Running each kind of entrant, so that all are timed, counted and checked alike."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm

from pm_scheduling.algorithms.dispatching import Rule
from pm_scheduling.algorithms.search import Search
from pm_scheduling.exact.entrant import Exact
from pm_scheduling.operators.adapters.budget import (
    criteria,
    default_seconds,
    evaluations_left,
    limits_of,
    seconds_left,
    seconds_used,
)
from pm_scheduling.operators.adapters.terminations import ProcessorTime
from pm_scheduling.operators.adapters.wrappers import row_searches
from pm_scheduling.operators.contract.statistics import COMPILED, PYTHON, statistics_rows
from pm_scheduling.operators.toolkit.building import by_due_date
from pm_scheduling.problems.checks.errors import InputError, NoScheduleFound
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.encodings.filling import fill
from pm_scheduling.problems.encodings.schedules import schedule_from
from pm_scheduling.problems.jit.clock import compile_seconds, processor_clock, search_clock
from pm_scheduling.problems.model.counting import counting_for
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.objective import Term
from pm_scheduling.problems.model.schedule import Schedule, rounding_in
from pm_scheduling.problems.model.work import check_budget_may_hold, none_found, what_must_hold
from pm_scheduling.problems.problem import SchedulingProblem, plan_for
from pm_scheduling.problems.state.incumbent import Incumbent
from pm_scheduling.problems.state.timing import load
from pm_scheduling.problems.state.tours import batches_of, new_tour
from pm_scheduling.problems.state.values import violation_of
from pm_scheduling.study.records import SUMMED_ROUNDING
from pm_scheduling.study.running.budgets import credited_effort, large_overrun
from pm_scheduling.study.running.seeding import seed_for
from pm_scheduling.study.running.watching import WatchedProblem

Outcome = tuple[list[Schedule], dict[str, Any]]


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
    record["encoding"] = setting.encoding
    if math.isfinite(limits_of(setting.termination).seconds):
        record["timed_code"] = _kind_of_code(entrant, record)
    record.pop("moves_in_python", None)
    return schedules, record | _overrun(setting, record)


def _kind_of_code(entrant: Algorithm, record: dict[str, Any]) -> str | None:
    """Say how a run priced its moves. One of pymoo's algorithms without our operators prices none."""
    if record.get("moves_in_python") or any(row["code"] == PYTHON for row in record["operators"]):
        return PYTHON
    return COMPILED if isinstance(entrant, Search) or record["operators"] else None


def _overrun(setting: Setting, record: dict[str, Any]) -> dict[str, float]:
    is_by_processor = any(isinstance(criterion, ProcessorTime) for criterion in criteria(setting.termination))
    seconds = record["cpu_seconds" if is_by_processor else "seconds"]
    used = large_overrun(setting.termination, seconds, record["evaluations"])
    return {} if used is None else {"overrun": used}


def _check_claim(claimed: float, schedule: Schedule) -> None:
    if not math.isclose(claimed, schedule.objective, rel_tol=1e-9, abs_tol=SUMMED_ROUNDING * rounding_in(schedule)):
        raise RuntimeError(f"the algorithm reported {claimed}, but its schedule evaluates to {schedule.objective}")


def _run_exact(exact: Exact, setting: Setting) -> Outcome:
    limits = (c.max_time for c in criteria(setting.termination) if hasattr(c, "max_time"))
    seconds = exact.time_limit or min(limits, default=default_seconds(setting.instance.n_jobs))
    started = processor_clock()
    found = exact.solve(setting.instance, seconds)
    record: dict[str, Any] = {"cpu_seconds": processor_clock() - started}
    record |= {"seconds": found.seconds, "evaluations": None, "trace": [(found.seconds, None, found.objective)]}
    return [found.schedule], record | {"bound": found.bound, "status": found.status, "limit": f"{seconds:.10g} s"}


def _run_function(function: Callable[..., Any], setting: Setting) -> Outcome:
    """Run a plain function that returns a schedule, an order or a front."""
    instance = setting.instance
    problem = SchedulingProblem(setting.instance)
    tally = plan_for(problem)
    started = search_clock()
    processor_started = processor_clock()
    with counting_for(tally):
        answer = function(instance, np.random.default_rng(setting.seed))
        is_front = setting.objectives and isinstance(answer, list | tuple) and answer and not np.isscalar(answer[0])
        given = [
            part if isinstance(part, Schedule) else _split(problem, part) for part in (answer if is_front else [answer])
        ]
    seconds = search_clock() - started
    cpu_seconds = processor_clock() - processor_started
    count = max(int(tally.budget["priced"]), 1)
    schedules = [Schedule(instance, schedule.batches) for schedule in given]  # they may be of another instance
    trace = [(seconds, count, schedules[0].objective)]
    record = {"seconds": seconds, "cpu_seconds": cpu_seconds, "evaluations": count, "trace": trace, "limit": None}
    return schedules, record | ({} if isinstance(function, Rule) else _overrun(setting, record))


def _split(problem: SchedulingProblem, order: Any) -> Schedule:
    if np.ndim(order) != 1:
        raise InputError(f"the function must return a Schedule or an order of the jobs, not {shown(order)}")
    return problem.split(order)


def _run_ours(algorithm: Search, setting: Setting, options: dict[str, Any]) -> Outcome:
    """Run a `Search`, and credit it with its best schedule within the budget."""
    algorithm.setup(SchedulingProblem(setting.instance, setting.objectives, setting.encoding), **options)
    incumbent = algorithm._plan.incumbent
    incumbent.credited = credited_effort(setting.termination, setting.instance)
    started = processor_clock()
    result = algorithm.run()
    cpu_seconds = processor_clock() - started
    if setting.objectives is None:
        _check_claim(result.F[0], result.schedule)
        schedule, record = _best_within_budget(incumbent, setting.instance)
        schedules = [schedule]
    else:
        schedules = result.schedules
        record = {}
    return schedules, record | {
        "seconds": result.exec_time,
        "cpu_seconds": cpu_seconds,
        "evaluations": int(result.evaluations),
        "operators": result.operator_rows,
        "log": result.log_rows,
        "moves_in_python": result.moves_in_python,
    }


def _best_within_budget(incumbent: Incumbent, instance: Instance) -> tuple[Schedule, dict[str, Any]]:
    """Return the best schedule that a run found within its budget, and its trace until then."""
    if incumbent.credited_tour is not None:
        trace = [point for point in incumbent.trace if incumbent.credited.covers(*point[:2])]
        return schedule_from(instance, batches_of(incumbent.credited_tour)), {"trace": trace}
    if incumbent.first_tour is None:
        raise none_found(instance, incumbent.violation)
    # It had no schedule in time. Its first may owe much to the extra effort, so it counts only if it is no better
    # than the one that costs no effort at all.
    first = schedule_from(instance, batches_of(incumbent.first_tour))
    schedule = max(first, _by_due_date(incumbent), key=lambda schedule: schedule.objective)
    seconds, evaluations, _ = incumbent.trace[0]
    return schedule, {"trace": [(seconds, evaluations, schedule.objective)], "too_late": True}


def _by_due_date(incumbent: Incumbent) -> Schedule:
    plan = incumbent.judge
    tour = new_tour(plan)
    fill(plan, by_due_date(plan), tour)
    load(plan, tour)
    if violation_of(plan):
        raise NoScheduleFound(f"the run's budget ended before it had a schedule that {what_must_hold(plan.instance)}")
    return schedule_from(plan.instance, batches_of(tour))


def _run_stock(algorithm: Any, setting: Setting, options: dict[str, Any]) -> Outcome:
    """Run one of pymoo's algorithms, while the problem watches all that it evaluates."""
    problem = WatchedProblem(setting.instance, setting.objectives, setting.encoding)
    incumbent = problem.watch(algorithm, setting.termination)
    algorithm.setup(problem, **options)
    processor_started = processor_clock()
    seconds_used(algorithm)  # starts the clock of a budget of processor time
    while algorithm.has_next() and (incumbent.best > 0 or problem.n_obj > 1):
        compiled = compile_seconds()
        started = algorithm.start_time or time.time()
        with counting_for(problem.tally):
            algorithm.next()
        algorithm.evaluator.n_eval = problem.evaluations
        algorithm.start_time = started + compile_seconds() - compiled
        if seconds_left(algorithm) <= 0 or evaluations_left(algorithm) <= 0:
            break
    record = {
        "seconds": time.time() - algorithm.start_time,
        "cpu_seconds": processor_clock() - processor_started,
        "evaluations": int(algorithm.evaluator.n_eval),
        "operators": statistics_rows(entry for rows in row_searches(algorithm) for entry in rows.statistics),
    }
    if problem.n_obj == 1 and algorithm.opt is not None and algorithm.opt[0].feas:
        best = algorithm.opt[0]
        _check_claim(best.F[0], problem.decode(best.X))
        problem.evaluate(best.X)  # in case the algorithm got its value some other way
    schedule, found = _best_within_budget(incumbent, setting.instance)
    return [schedule, *map(problem.decode, problem.front())], record | found
