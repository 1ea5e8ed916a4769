"""One run of a study, as a worker does it. What comes back is plain data."""

import copy
import functools
import math
import pickle
import platform
import random
import time
import traceback
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.termination import Termination

import pm_scheduling
from pm_scheduling.algorithms import search
from pm_scheduling.operators.adapters import budget
from pm_scheduling.operators.adapters.budget import evaluations_left, seconds_left
from pm_scheduling.operators.adapters.wrappers import RowSearch
from pm_scheduling.operators.contract.runner import Runner, statistics_rows
from pm_scheduling.problems import compiling
from pm_scheduling.problems.compiling import compile_seconds
from pm_scheduling.problems.instance import Instance
from pm_scheduling.problems.problem import SchedulingProblem, plan_for

_MOST_TRACE_POINTS = 200


class Task(NamedTuple):
    key: str
    algorithm: bytes  # pickled with the user's code, so each run starts from a fresh copy
    instance: Instance
    termination: Termination
    seed: int
    source: str  # digest of the search code that the study expects


@functools.cache
def versions() -> dict[str, str]:
    """What decides a run's result besides its configuration. `source` covers edits to a checkout."""
    folders = (Path(module.__file__ or "").parent for module in (compiling, budget, search))
    return {
        "pm-scheduling": pm_scheduling.__version__,
        "source": compiling.source_digest(*folders)[:16],
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("pymoo", "numpy", "numba")},
    }


def execute(task: Task) -> tuple[str, dict[str, Any]]:
    """A run's record, or its error. Never raises, so that one failure loses no other run."""
    try:
        return task.key, _run(task) | {"versions": versions()}
    except (Exception, SystemExit) as error:
        return task.key, {"error": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc()}


def warm_up(algorithm: Any, problem: SchedulingProblem) -> list[Runner]:
    """Load the kernels of an algorithm's built-in operators, without running it."""
    if isinstance(algorithm, search.Search):
        return copy.deepcopy(algorithm).setup(problem).runners
    problem.encode(problem.decode(np.arange(problem.n_var)))
    searches = row_searches(copy.deepcopy(algorithm))
    runners = [runner for rows in searches for runner in rows.runners(plan_for(problem), keep_worse=True)]
    for runner in runners:
        runner.compile()
    return runners


def _run(task: Task) -> dict[str, Any]:
    if task.source != versions()["source"]:
        raise RuntimeError("this worker has another version of pm-scheduling; install the same one, and restart")
    algorithm, problem = pickle.loads(task.algorithm), SchedulingProblem(task.instance)
    ours = isinstance(algorithm, search.Search)
    # Code that draws from the global generators must still not depend on which worker runs it.
    states = np.random.get_state(), random.getstate()
    np.random.seed(task.seed % 2**32)
    random.seed(task.seed)
    try:
        if not ours:
            warm_up(algorithm, problem)
        algorithm.setup(problem, termination=copy.deepcopy(task.termination), seed=task.seed)
        x, claimed, record = _run_ours(algorithm) if ours else _run_stock(algorithm)
    finally:
        np.random.set_state(states[0])
        random.setstate(states[1])
    schedule = problem.decode(x)
    if not math.isclose(claimed, schedule.objective, rel_tol=1e-9, abs_tol=1e-6):
        raise RuntimeError(f"the algorithm reported {claimed}, but its schedule evaluates to {schedule.objective}")
    trace = record["trace"]
    kept = np.unique(np.linspace(0, len(trace) - 1, min(len(trace), _MOST_TRACE_POINTS)).round().astype(int))
    record["trace"] = [[round(trace[i][0], 6), int(trace[i][1]), float(trace[i][2])] for i in kept]
    return record | {"objective": schedule.objective, "schedule": schedule.to_dict()}


def _run_ours(algorithm: search.Search) -> tuple[Any, float, dict[str, Any]]:
    result = algorithm.run()
    record = {
        "seconds": result.exec_time,
        "evaluations": int(result.evaluations),
        "trace": result.trace_rows,
        "operators": result.operator_rows,
    }
    return result.X, result.F[0], record


def _run_stock(algorithm: Any) -> tuple[Any, float, dict[str, Any]]:
    """Step by step, keeping the best ever evaluated: pymoo's `opt` covers only the present population."""
    searches = row_searches(algorithm)
    for rows in searches:
        rows.algorithm = algorithm
    best_x, best = None, math.inf
    trace: list[tuple[float, int, float]] = []
    while algorithm.has_next() and best > 0:
        compiled, started = compile_seconds(), algorithm.start_time or time.time()
        algorithm.next()
        algorithm.start_time = started + compile_seconds() - compiled
        for population in (algorithm.opt, algorithm.off):
            for x, f in (
                zip(*population.get("X", "F"), strict=True) if population is not None and len(population) else ()
            ):
                if np.size(f) and f[0] < best:
                    best_x, best = x.copy(), float(f[0])
        if not trace or best < trace[-1][2]:
            trace.append((time.time() - algorithm.start_time, algorithm.evaluator.n_eval, best))
        if seconds_left(algorithm) <= 0 or evaluations_left(algorithm) <= 0:
            break
    record = {
        "seconds": time.time() - algorithm.start_time,
        "evaluations": int(algorithm.evaluator.n_eval),
        "trace": trace,
        "operators": statistics_rows(entry for rows in searches for entry in rows.statistics),
    }
    return best_x, best, record


def row_searches(root: Any) -> list[RowSearch]:
    """Our operators' wrappers, wherever an algorithm keeps them."""
    found, seen, waiting = [], set(), [root]
    while waiting:
        value = waiting.pop(0)
        if id(value) not in seen:
            seen.add(id(value))
            if isinstance(value, RowSearch):
                found.append(value)
            elif isinstance(value, list | tuple):
                waiting.extend(value)
            elif any(cls.__module__.startswith(("pymoo.", "pm_scheduling.")) for cls in type(value).__mro__):
                waiting.extend(getattr(value, "__dict__", {}).values())
    return found
