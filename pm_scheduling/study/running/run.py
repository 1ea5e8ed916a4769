"""One run of a study, as a worker does it. What comes back is plain data."""

import functools
import os
import pickle
import platform
import traceback
from contextlib import suppress
from importlib import metadata
from typing import Any, NamedTuple

import pm_scheduling
from pm_scheduling.problems.jit.caching import source_digest
from pm_scheduling.study.bundling.provenance import library_stamp
from pm_scheduling.study.records import record_of
from pm_scheduling.study.running.entrants import Setting, run_entrant
from pm_scheduling.study.running.seeding import seeded

_SEARCH_CODE = ("problems", "operators", "algorithms", "exact")


class Task(NamedTuple):
    key: str
    algorithm: bytes  # pickled with the user's code, so each run starts from a fresh copy
    problem: Any  # the instance and the objectives; pickled likewise if they hold functions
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
    termination = pickle.loads(task.termination)
    instance, objectives = pickle.loads(task.problem) if isinstance(task.problem, bytes) else task.problem
    schedules, record = run_entrant(algorithm, Setting(instance, objectives, task.encoding, termination, task.seed))
    return record_of(schedules, objectives, **record)
