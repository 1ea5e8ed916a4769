"""Spreading runs over processes or a Dask cluster."""

import warnings
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

import joblib

from pm_scheduling.problems.errors import InputError
from pm_scheduling.study.run import Task, execute

Outcome = tuple[str, dict[str, Any]]


def outcomes(tasks: list[Task], n_jobs: int, scheduler: str | None, timed: bool) -> Iterator[Outcome]:
    """Each task's record or error, as it finishes."""
    if scheduler is None:
        at_once = min(joblib.effective_n_jobs(n_jobs), len(tasks))
        if timed:
            _warn_if_crowded(at_once, joblib.cpu_count(), "this machine")
        yield from _surviving(tasks, n_jobs, BrokenProcessPool)
        return
    with _cluster(scheduler) as client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=30):
        from distributed import KilledWorker

        if timed:
            _check_cluster(client)
        yield from _surviving(tasks, -1, KilledWorker)


def _parallel(tasks: list[Task], n_jobs: int) -> Iterator[Outcome]:
    # One task at a time, so that each run is saved when it ends and not with a batch of others.
    parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    return parallel(joblib.delayed(execute)(task) for task in tasks)


def _surviving(tasks: list[Task], n_jobs: int, crash: type[BaseException]) -> Iterator[Outcome]:
    """A run that kills its worker takes the pool with it. Then the suspects run one by one."""
    waiting = {task.key: task for task in tasks}
    while waiting:
        try:
            for key, record in _parallel(list(waiting.values()), n_jobs):
                del waiting[key]
                yield key, record
        except crash:
            for key in list(waiting)[: 2 * joblib.effective_n_jobs(n_jobs)]:
                try:
                    yield from _parallel([waiting.pop(key)], n_jobs)
                except crash as error:
                    yield key, {"error": "its worker process died: a crash, or out of memory", "traceback": str(error)}


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; in the checkout, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        yield client


def _check_cluster(client: Any) -> None:
    threads, cores = client.nthreads(), client.run(joblib.cpu_count, on_error="ignore")
    hosts: dict[str, list[str]] = {}
    for worker in threads.keys() & cores.keys():
        hosts.setdefault(worker.rpartition(":")[0], []).append(worker)
    for host, workers in hosts.items():
        _warn_if_crowded(sum(threads[worker] for worker in workers), cores[workers[0]], host)
    if any(count > 1 for count in threads.values()):
        warnings.warn(
            "timed runs on threads of one process slow each other; start workers with --nthreads 1", stacklevel=2
        )


def _warn_if_crowded(runs: int, cores: int, where: str) -> None:
    if runs > cores:
        warnings.warn(
            f"{runs} timed runs at once outnumber the {cores} cores of {where}, so each gets less than its "
            "budget; use fewer workers or an evaluation budget",
            stacklevel=2,
        )
