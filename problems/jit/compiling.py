"""How kernels are compiled."""

import functools
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, typeof, types
from numba.core import event

from pm_scheduling.problems.jit.caching import KernelCache
from pm_scheduling.problems.jit.linking import annotated_signature, callable_by_address
from pm_scheduling.problems.jit.pipelines import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate. That lets us switch off Numba's reference counting (_nrt), which
# would otherwise cost more than pricing a move does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# A tuple that holds a narrower integer would be another type for Numba.
as_int = cast(Callable[[Any], int], np.int64)


def _widened(kind: Any) -> Any:
    """Return the type that an argument is passed as. Otherwise Numba would compile a function again for each."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) else kind


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = njit(**_OPTIONS | options)(function)
    if not config.DISABLE_JIT:
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: resolve(tuple(map(_widened, given)), named)
    return dispatcher


class _Kernel(functools.partial[Any]):
    """A compiled function with one signature, that of its first call from Python.

    Numba takes longer to work out the types of the arguments than most calls take, so later calls skip that, and
    as a `partial` they pass through no Python at all. Callers check and convert what users hand in.
    """

    def __new__(cls, function: Callable[..., Any], **options: Any) -> "_Kernel":
        unloaded = super().__new__(cls, lambda *arguments: unloaded.load(arguments)(*arguments))
        return unloaded

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.dispatcher = _compiled(function, pipeline_class=KernelCompiler, **{"nogil": True} | options)
        self._numba_type_ = typeof(self.dispatcher)  # lets other kernels call it
        self.__wrapped__ = function
        self.__name__ = function.__name__
        # Numba raises RuntimeError when it finds no writable folder; then each process compiles.
        with suppress(RuntimeError):
            self.dispatcher._cache = KernelCache(function)

    def signature_for(self, arguments: tuple[Any, ...]) -> Any:
        return tuple(map(typeof, arguments))

    def load(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """Compile the function or fetch it from the cache, and let all later calls go straight to it."""
        entry = self.dispatcher.compile(self.signature_for(arguments))
        self.__setstate__((entry, (), None, vars(self)))  # type: ignore[attr-defined]
        return entry


class _Linked(_Kernel):
    """Its signature comes from its annotations, and other kernels call it by address."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.signature = annotated_signature(function)
        self._numba_type_ = callable_by_address(function.__module__, function.__name__, self.signature)

    def signature_for(self, arguments: tuple[Any, ...]) -> Any:
        return self.signature

    def address(self) -> int:
        self.load(())
        code = self.dispatcher.overloads[self.signature.args]
        return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    return function if config.DISABLE_JIT else cast(Function, _Kernel(function))


def linked(function: Function) -> Function:
    """Compile a large kernel that others call. That happens once, when it is first reached, and not inside each."""
    return function if config.DISABLE_JIT else cast(Function, _Linked(function))


def inlined_kernel(function: Function) -> Function:
    """A kernel that Python calls, and that is merged into the compiled code that calls it."""
    return function if config.DISABLE_JIT else cast(Function, _Kernel(function, forceinline=True, nogil=False))


def inlined(function: Function) -> Function:
    """A small helper that is merged into the kernels that call it. Python must not call it."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True, pipeline_class=HelperCompiler)


def subroutine(function: Function) -> Function:
    """A larger helper for kernels. Python must not call it."""
    return _compiled(function, no_cpython_wrapper=True, pipeline_class=HelperCompiler)


class _CompileNotice(event.Listener):
    """Explains the wait, once, when one of our kernels is not in the cache."""

    given = False

    def on_start(self, compiling: Any) -> None:
        if not self.given and isinstance(getattr(compiling.data["dispatcher"], "_cache", None), KernelCache):
            self.given = True
            print("Compiling kernels; this takes up to a minute, and later runs reuse them.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
