"""One run of a study, as a worker does it. What comes back is plain data."""

import functools
import math
import os
import pickle
import platform
import time
import traceback
from contextlib import suppress
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

import pm_scheduling
from pm_scheduling.algorithms.search import Search
from pm_scheduling.operators.adapters.budget import evaluations_left, seconds_left
from pm_scheduling.operators.adapters.wrappers import row_searches
from pm_scheduling.operators.contract.statistics import statistics_rows
from pm_scheduling.problems.encodings.markers import batches_of, schedule_from
from pm_scheduling.problems.jit.caching import source_digest
from pm_scheduling.problems.jit.clock import compile_seconds
from pm_scheduling.problems.model.counting import counting_for
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.problem import SchedulingProblem, plan_for
from pm_scheduling.problems.state.incumbent import Incumbent
from pm_scheduling.study.bundling.provenance import library_stamp
from pm_scheduling.study.running.seeding import seed_for, seeded
from pm_scheduling.study.running.warming import warm_up

_SEARCH_CODE = ("problems", "operators", "algorithms", "exact")


class Task(NamedTuple):
    key: str
    algorithm: bytes  # pickled with the user's code, so each run starts from a fresh copy
    instance: Instance
    termination: bytes
    seed: int
    source: str  # digest of the search code that the study expects
    encoding: str
    libraries: dict[str, str]  # and of the libraries


@functools.cache
def versions() -> dict[str, str]:
    """What decides a run's result besides its configuration. `source` covers edits to a checkout."""
    return {
        "pm-scheduling": pm_scheduling.__version__,
        "source": source_digest(__name__, *_SEARCH_CODE)[:16],
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("pymoo", "numpy", "numba")},
    }


@functools.cache
def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo", encoding="utf-8", errors="replace") as lines:
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    return f"{processor}, {os.cpu_count()} logical cores, {platform.system()}"


def deciding(software: dict[str, str]) -> dict[str, str]:
    """A patch release of Python changes no result."""
    return software | {"python": ".".join(software.get("python", "").split(".")[:2])}


def execute(task: Task) -> tuple[str, dict[str, Any]]:
    """A run's record, or its error. Never raises, so that one failure loses no other run."""
    try:
        with seeded(task.seed):
            return task.key, _run(task) | {"versions": versions(), "hardware": hardware()}
    except (Exception, SystemExit) as error:
        return task.key, {"error": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc()}


def _run(task: Task) -> dict[str, Any]:
    here = deciding(versions())
    for name, expected in (task.libraries | {"source": task.source}).items():
        if (here.get(name) or library_stamp(name)) != expected:
            name = "pm-scheduling" if name == "source" else name
            raise RuntimeError(f"this worker has another version of {name}; install the same one, and restart")
    algorithm = pickle.loads(task.algorithm)
    options = {"termination": pickle.loads(task.termination), "seed": seed_for(algorithm, task.seed)}
    schedule, record = (_run_ours if isinstance(algorithm, Search) else _run_stock)(algorithm, task, options)
    record["trace"] = [[round(seconds, 6), int(count), float(value)] for seconds, count, value in record["trace"]]
    return record | {
        "objective": schedule.objective,
        "schedule": schedule.to_dict(),
        "minimised": str(task.instance.objective),
    }


def _check_claim(claimed: float, schedule: Schedule) -> None:
    if not math.isclose(claimed, schedule.objective, rel_tol=1e-9, abs_tol=1e-6):
        raise RuntimeError(f"the algorithm reported {claimed}, but its schedule evaluates to {schedule.objective}")


def _run_ours(algorithm: Search, task: Task, options: dict[str, Any]) -> tuple[Schedule, dict[str, Any]]:
    result = algorithm.setup(SchedulingProblem(task.instance, encoding=task.encoding), **options).run()
    schedule = result.schedule
    _check_claim(result.F[0], schedule)
    return schedule, {
        "seconds": result.exec_time,
        "evaluations": int(result.evaluations),
        "trace": result.trace_rows,
        "operators": result.operator_rows,
    }


class _WatchedProblem(SchedulingProblem):
    """Enters each new best in an incumbent as it is evaluated: pymoo's `opt` covers only the present population."""

    def watch(self, algorithm: Any) -> Incumbent:
        self._incumbent, self._algorithm = Incumbent(plan_for(self)), lambda: algorithm  # a copy of us must not copy it
        return self._incumbent

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(X, out, *args, **kwargs)
        incumbent, algorithm = self._incumbent, self._algorithm()
        for row in np.flatnonzero(out["F"][:, 0] < incumbent.best):
            if out["F"][row, 0] < incumbent.best:
                tour = self._coding.tour_of(incumbent.judge, self._coding.rows(X[row])[0])
                seconds = time.time() - (algorithm.start_time or time.time())
                incumbent.enter(tour, seconds, algorithm.evaluator.n_eval + row + 1)


def _run_stock(algorithm: Any, task: Task, options: dict[str, Any]) -> tuple[Schedule, dict[str, Any]]:
    problem = _WatchedProblem(task.instance, encoding=task.encoding)
    warm_up(algorithm, problem)
    incumbent = problem.watch(algorithm)
    algorithm.setup(problem, **options)
    tally = plan_for(problem)
    while algorithm.has_next() and incumbent.best > 0:
        compiled, started = compile_seconds(), algorithm.start_time or time.time()
        with counting_for(tally):
            algorithm.next()
        # pymoo counts only what passes through its evaluator.
        algorithm.evaluator.n_eval = max(algorithm.evaluator.n_eval, int(tally.budget["priced"][0]))
        algorithm.start_time = started + compile_seconds() - compiled
        if seconds_left(algorithm) <= 0 or evaluations_left(algorithm) <= 0:
            break
    seconds = time.time() - algorithm.start_time
    for best in [] if algorithm.opt is None else algorithm.opt[:1]:
        _check_claim(best.F[0], problem.decode(best.X))
        problem.evaluate(best.X)  # in case the algorithm got its value some other way
    return schedule_from(task.instance, batches_of(incumbent.best_tour)), {
        "seconds": seconds,
        "evaluations": int(algorithm.evaluator.n_eval),
        "trace": incumbent.trace,
        "operators": statistics_rows(entry for rows in row_searches(algorithm) for entry in rows.statistics),
    }
