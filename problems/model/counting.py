"""The run that pays for an evaluation, by whatever route a user's code makes it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakSet


class _Thread(threading.local):
    def __init__(self) -> None:
        self.running: Any = None  # the plan of the run whose code is executing
        self.loose: WeakSet[Any] = WeakSet()  # plans that users have made outside any run


_thread = _Thread()


def running_plan() -> Any:
    return _thread.running


def count_evaluations(count: int) -> None:
    if _thread.running is not None:
        _thread.running.budget["priced"] += count


def watch(plan: Any) -> None:
    """A run that uses this plan pays for what is priced on it."""
    _thread.loose.add(plan)


@contextmanager
def counting_for(plan: Any) -> Iterator[None]:
    """Whatever this thread evaluates meanwhile counts for the plan's run, and for any run around that."""
    outer = _thread.running
    before = plan.budget["priced"]
    budgets = {id(other.arrays["budget"]): other.budget for other in _thread.loose if outer is None}.values()
    loose = sum(budget["priced"] for budget in budgets)
    _thread.running = plan
    try:
        yield
    finally:
        count_evaluations(sum(budget["priced"] for budget in budgets) - loose)
        _thread.running = outer
        count_evaluations(plan.budget["priced"] - before)
