"""Spreading runs over this machine's processes."""

from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import joblib
from joblib.externals.loky import reusable_executor

from pm_scheduling.progress import warn_if_crowded
from pm_scheduling.study.running.cluster import WORKER_DIED
from pm_scheduling.study.running.run import Task, execute

Outcome = tuple[str, dict[str, Any]]


def outcomes(tasks: list[Task], n_jobs: int, timed: bool) -> Iterator[Outcome]:
    """Each task's record or error, as it finishes."""
    at_once = joblib.effective_n_jobs(n_jobs)
    if timed:
        warn_if_crowded(min(at_once, len(tasks)), joblib.cpu_count(), "this machine")
    waiting = {task.key: task for task in tasks}
    while waiting:
        try:
            for key, record in _parallel(list(waiting.values()), n_jobs):
                del waiting[key]
                yield key, record
        except BrokenProcessPool:
            # A run that kills its worker takes the pool with it. Then the suspects run one by one.
            for key in list(waiting)[: 2 * at_once]:
                try:
                    yield from _parallel([waiting.pop(key)], n_jobs)
                except BrokenProcessPool as error:
                    yield key, {"error": WORKER_DIED, "traceback": str(error)}


def dismiss_workers() -> None:
    """joblib keeps its workers between calls, with the modules that they have imported."""
    if reusable_executor._executor is not None:
        reusable_executor._executor.shutdown(wait=True)


def _parallel(tasks: list[Task], n_jobs: int) -> Iterator[Outcome]:
    # One task at a time, so that each run is saved when it ends and not with a batch of others.
    parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    return parallel(joblib.delayed(execute)(task) for task in tasks)
