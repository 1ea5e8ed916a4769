"""Runs on a Dask cluster."""

import asyncio
import time
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import joblib

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.progress import warn_if_crowded
from pm_scheduling.study.running.run import Task, execute

WORKER_DIED = "its worker process died: a crash, or out of memory"
_PATIENCE = 30  # seconds without any worker


def cluster_outcomes(tasks: list[Task], address: str, timed: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """Run the tasks on a Dask cluster, and yield each one's key and record as it ends."""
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
            client.wait_for_workers(1, timeout=_PATIENCE)
        except (TimeoutError, asyncio.TimeoutError):  # one class from Python 3.11
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        if timed:
            _check_fairness(client)
        yield from _feed(client, deque(tasks))


def _feed(client: Any, waiting: deque[Task]) -> Iterator[tuple[str, dict[str, Any]]]:
    """One task for each thread at a time: Dask blames a worker's death on all the tasks that it held."""
    from distributed import TimeoutError, wait

    running: dict[Any, Task] = {}
    retried = set()
    staffed = time.monotonic()
    while waiting or running:
        threads = sum(client.nthreads().values())
        if threads:
            staffed = time.monotonic()
        elif time.monotonic() - staffed > _PATIENCE:
            for task in (*running.values(), *waiting):
                yield task.key, {"error": "the cluster has no workers left", "traceback": ""}
            return
        while waiting and len(running) < max(threads, 1):
            task = waiting.popleft()
            running[client.submit(execute, task, pure=False)] = task
        with suppress(TimeoutError):
            wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.status in ("finished", "error", "cancelled")]:
            task = running.pop(future)
            try:
                outcome = future.result(timeout=_PATIENCE)
            except Exception as error:
                if task.key not in retried:  # it may only have shared a worker with the culprit
                    retried.add(task.key)
                    waiting.append(task)
                    continue
                outcome = task.key, {"error": WORKER_DIED, "traceback": repr(error)}
            yield outcome


def _check_fairness(client: Any) -> None:
    threads = client.nthreads()
    cores = client.run(joblib.cpu_count, on_error="ignore")
    hosts: dict[str, list[str]] = {}
    for worker in threads.keys() & cores.keys():
        hosts.setdefault(worker.rpartition(":")[0], []).append(worker)
    for host, workers in hosts.items():
        warn_if_crowded(sum(threads[worker] for worker in workers), cores[workers[0]], host)
    if any(count > 1 for count in threads.values()):
        warnings.warn(
            "timed runs on threads of one process slow each other; start workers with --nthreads 1", stacklevel=2
        )
