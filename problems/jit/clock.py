"""Clocks that stand still while Numba compiles."""

import threading
import time
from typing import Any

from numba.core import event


class _CompileTimer(threading.local, event.Listener):
    """Adds up the time that each thread spends compiling or loading any function, a user's too."""

    seconds = since = 0.0
    processor_seconds = processor_since = 0.0
    depth = 0

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.since = time.perf_counter()
            self.processor_since = time.process_time()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        # An end has no start if we were imported in the middle of a compilation.
        if self.depth == 1:
            self.seconds += time.perf_counter() - self.since
            self.processor_seconds += time.process_time() - self.processor_since
        self.depth = max(self.depth - 1, 0)


_timer = _CompileTimer()
event.register("numba:compiler_lock", _timer)


def compile_seconds() -> float:
    """Time that this thread has spent compiling and loading kernels."""
    return _timer.seconds


def search_clock() -> float:
    """A clock, in seconds, that leaves compilation out."""
    return time.perf_counter() - _timer.seconds


def processor_clock() -> float:
    """Return the processor time of this process, in seconds, without compilation."""
    return time.process_time() - _timer.processor_seconds
