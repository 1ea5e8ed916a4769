"""How kernels are compiled and cached, and a clock that stands still meanwhile."""

import hashlib
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, typeof
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate. That lets us switch off Numba's reference counting (_nrt), which
# would otherwise cost more than pricing a move does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


# Numba compiles a helper once more for each literal or narrower integer that it is called with.
as_int = cast(Callable[[Any], int], np.int64)


class _Kernel:
    """A compiled function with one signature, that of its first call from Python.

    Numba takes 5 µs to work out the type of a plan, ten times what the call itself takes, so later
    calls skip that. Callers convert users' arrays before passing them in.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.dispatcher = njit(nogil=True, **_OPTIONS)(function)
        self._numba_type_ = typeof(self.dispatcher)  # lets other kernels call it
        self.compiled: Callable[..., Any] | None = None
        # Numba raises RuntimeError when it finds no writable folder; then each process compiles.
        with suppress(RuntimeError):
            self.dispatcher.enable_caching()
            # Numba watches only the kernel's own file, and would miss an edit to a helper.
            folder = Path(function.__code__.co_filename).parent
            self.dispatcher._cache._cache_file._source_stamp = source_digest(Path(__file__).parent, folder)

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled is None:
            self.compiled = self.dispatcher.compile(tuple(map(typeof, arguments)))
        return self.compiled(*arguments)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    return cast(Function, _Kernel(function))


def inlined(function: Function) -> Function:
    """A small helper that is merged into the kernels that call it. Python must not call it."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def section(function: Function) -> Function:
    """A large part of one kernel. Numba pastes it in before compiling, so it is optimised only once."""
    return cast(Function, njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A larger helper for kernels. Python must not call it."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


@cache
def source_digest(*folders: Path) -> str:
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class _CompileTimer(event.Listener):
    """Adds up the time that Numba spends compiling or loading any function, a user's too."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.depth = 0
        self.since = 0.0

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.since = time.perf_counter()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.perf_counter() - self.since


class _CompileNotice(event.Listener):
    """Explains the wait, once, when one of our kernels is not in the cache."""

    def __init__(self) -> None:
        self.given = False

    def on_start(self, compiling: Any) -> None:
        if not self.given and compiling.data["dispatcher"].targetoptions.items() >= _OPTIONS.items():
            self.given = True
            print("Compiling kernels; this takes up to 30 s and later runs reuse them.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


_timer = _CompileTimer()
event.register("numba:compiler_lock", _timer)
event.register("numba:compile", _CompileNotice())


def compile_seconds() -> float:
    """Time that this process has spent compiling and loading kernels."""
    return _timer.seconds


def search_clock() -> float:
    """A clock, in seconds, that leaves compilation out."""
    return time.perf_counter() - _timer.seconds
