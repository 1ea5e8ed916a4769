"""How kernels are compiled."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, typeof, types
from numba.core import event

from pm_scheduling.problems.caching import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate. That lets us switch off Numba's reference counting (_nrt), which
# would otherwise cost more than pricing a move does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Numba compiles a helper once more for each narrower integer that it is called with.
as_int = cast(Callable[[Any], int], np.int64)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = njit(**_OPTIONS | options)(function)
    if not config.DISABLE_JIT:
        # Or Numba would compile it once more for each constant that it is called with.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: resolve(tuple(map(types.unliteral, given)), named)
    return dispatcher


class _Kernel:
    """A compiled function with one signature, that of its first call from Python.

    Numba takes longer to work out the types of the arguments than most calls take, so later calls
    skip that. Callers check and convert what users hand in.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.dispatcher = _compiled(function, nogil=True, **options)
        self._numba_type_ = typeof(self.dispatcher)  # lets other kernels call it
        self.compiled: Callable[..., Any] | None = None
        # Numba raises RuntimeError when it finds no writable folder; then each process compiles.
        with suppress(RuntimeError):
            self.dispatcher._cache = KernelCache(function)

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled is None:
            self.compiled = self.dispatcher.compile(tuple(map(typeof, arguments)))
        return self.compiled(*arguments)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    return function if config.DISABLE_JIT else cast(Function, _Kernel(function))


def inlined(function: Function) -> Function:
    """A small helper that is merged into the kernels that call it. Python must not call it."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def section(function: Function) -> Function:
    """A large part of one kernel. Numba pastes it in before compiling, so it is optimised only once."""
    return _compiled(function, inline="always", no_cpython_wrapper=True)


def subroutine(function: Function) -> Function:
    """A larger helper for kernels. Python must not call it."""
    return _compiled(function, no_cpython_wrapper=True)


class _CompileNotice(event.Listener):
    """Explains the wait, once, when one of our kernels is not in the cache."""

    given = False

    def on_start(self, compiling: Any) -> None:
        if not self.given and isinstance(getattr(compiling.data["dispatcher"], "_cache", None), KernelCache):
            self.given = True
            print("Compiling kernels; this takes up to 30 s and later runs reuse them.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
