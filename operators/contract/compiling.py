"""`@compiled`: Numba for an operator or its helper, with a cache on disk and no stale globals."""

import functools
import hashlib
import pickle
import re
import sys
import warnings
from contextlib import suppress
from types import FunctionType
from typing import Any, cast
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba import cloudpickle
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from pm_scheduling.operators.contract.base import OperatorError
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown
from pm_scheduling.problems.jit.caching import OperatorCache, source_digest
from pm_scheduling.problems.jit.compiling import Function
from pm_scheduling.problems.jit.failures import explanation_of
from pm_scheduling.problems.jit.fingerprints import fingerprint_of, is_users, plain
from pm_scheduling.problems.jit.pipelines import QuickCompiler
from pm_scheduling.problems.jit.readings import Readings
from pm_scheduling.problems.jit.rebinding import Rebinder
from pm_scheduling.problems.state.plan import Plan

_OWN_FIELDS = ("py_func", "__wrapped__", "_readings", "_code", *functools.WRAPPER_ASSIGNMENTS)
_OPTIONS = {"no_cfunc_wrapper": True, "nogil": True}
_SIMPLE_TYPES = {Plan, np.ndarray, int, float, bool, np.int64, np.float64, np.random.Generator}


def compiled(function: Function) -> Function:
    """Compile an operator, or a function that operators call, with Numba.

    The function may use the helpers, NumPy as far as Numba covers it, and other functions of yours. It is compiled at
    its first call, and the code is kept on disk for later sessions. If a global that it reads changes, it is compiled
    again. What Numba cannot compile raises an `OperatorError` that shows the line.

    >>> @ops.compiled
    ... def total_lateness(plan):
    ...     return sum([ops.lateness(plan, job) for job in range(1, ops.n_jobs(plan) + 1)])
    >>> problem = pms.SchedulingProblem(pms.Instance([4, 5], [3, 3]))
    >>> total_lateness(problem.to_plan(problem.split([0, 1])))
    7.0
    """
    if not isinstance(plain(function), FunctionType):
        raise InputError(f"compiled takes a function, not {shown(function)}; let a method call a compiled function")
    return cast(Function, Compiled(plain(function)))


class _Code:
    """The machine code of one version of a function. Numba's own look at the arguments takes longer than many calls."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        self.entries: dict[tuple[Any, ...], Any] = {}  # by the kinds of the arguments


_codes: dict[str, _Code] = {}


class Compiled:
    """What `compiled` returns. `py_func` is the plain function."""

    def __init__(self, function: FunctionType) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._readings: Readings | None = None
        self._code: Any = None

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Run the compiled code, which is compiled again first if anything that it reads has changed."""
        if numba.config.DISABLE_JIT:
            return self.py_func(*arguments, **options)
        readings = self._readings
        code = self.code() if readings is None or readings.have_changed() else self._code
        kinds: tuple[Any, ...] = tuple(map(type, arguments))
        if np.ndarray in kinds:
            kinds = tuple([(x.dtype, x.ndim, x.flags.num) if type(x) is np.ndarray else type(x) for x in arguments])
        entry = code.entries.get(kinds)
        if entry is not None and not options:
            return entry(*arguments)
        try:
            if options or not self._has_simple_signature(arguments):
                return code.dispatcher(*arguments, **options)
            entry = code.entries[kinds] = code.dispatcher.compile(tuple(map(numba.typeof, arguments)))
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise OperatorError(explanation_of(error, self.py_func)) from None
        return entry(*arguments)

    def _has_simple_signature(self, arguments: tuple[Any, ...]) -> bool:
        """Say whether the Python types of these arguments decide their types for Numba, and none is left out."""
        code = self.py_func.__code__
        if len(arguments) != code.co_argcount or code.co_kwonlyargcount:
            return False
        return all(type(argument) in _SIMPLE_TYPES for argument in arguments)

    def code(self) -> _Code:
        """Return the code for the function's globals as they are now."""
        if self._readings is None or self._readings.have_changed():
            with global_compiler_lock:  # so that a run's clock stands still
                readings = Readings(self.py_func)
                functions = [self.py_func, *(part.py_func for part in readings.met if isinstance(part, Compiled))]
                parts = [source_digest("problems", "operators.toolkit"), *map(fingerprint_of, functions)]
                key = hashlib.sha256("".join(parts).encode()).hexdigest()[:24]
                self._code = _codes.get(key) or _Code(_Compiler(key, readings.is_by_address).copy_of(self.py_func))
                if not readings.is_by_address:
                    _codes[key] = self._code
                self._readings = readings
        return self._code

    @property
    def _numba_type_(self) -> Any:
        """It lets compiled code call this function."""
        return numba.typeof(self.code().dispatcher)

    def __get__(self, owner: Any, _: Any = None) -> Any:
        if owner is not None and self.py_func.__code__.co_varnames[:1] == ("self",):
            raise OperatorError(
                f"Numba cannot compile the method {self.py_func.__name__!r}; let it call a compiled function"
            )
        return self

    def __repr__(self) -> str:
        return f"compiled({self.py_func.__name__})"

    def __deepcopy__(self, memo: Any) -> "Compiled":
        return self

    def attributes(self) -> dict[str, Any]:
        """Return what the user has set on it, such as `role`."""
        return {name: value for name, value in vars(self).items() if name not in _OWN_FIELDS}

    def __reduce__(self) -> Any:
        function = self.py_func
        module = sys.modules.get(function.__module__)
        if function.__module__ != "__main__" and getattr(module, function.__qualname__, None) is self:
            return function.__qualname__
        return _unpickled, (cloudpickle.dumps(function),), self.attributes()


def _unpickled(function: bytes) -> Compiled:
    return Compiled(pickle.loads(function))


class _Compiler(Rebinder):
    """Compiles a copy of a function, and of every other function of the user's that it calls."""

    def __init__(self, key: str, is_by_address: bool) -> None:
        super().__init__(self._compile)
        self.key = key
        self.is_by_address = is_by_address

    def keeps(self, value: Any) -> bool:
        return isinstance(value, Compiled)

    def _compile(self, copy: FunctionType, original: Any) -> Any:
        # Cached code names its module and its symbols, so the first must exist everywhere, and the others be unique.
        copy.__module__ = copy.__globals__["__name__"] = __name__
        copy.__qualname__ = re.sub(r"\W", "_", f"{copy.__name__}_{self.key}_{len(self.copies)}")
        options = {name: value for name, value in getattr(original, "targetoptions", {}).items() if name != "nopython"}
        dispatcher = numba.njit(pipeline_class=QuickCompiler, **_OPTIONS | options)(copy)
        if not self.copies and not self.is_by_address:
            with suppress(RuntimeError):  # no folder can be written
                dispatcher._cache = OperatorCache(compiled, self.key)
        return dispatcher


def is_compiled(operator: Any) -> bool:
    """Say whether an operator is a compiled function."""
    return isinstance(operator, Compiled | Dispatcher)


class _FirstCompilations(event.Listener):
    """Notes what a function under `numba.njit` read when it was compiled, since Numba never looks again."""

    def __init__(self) -> None:
        self.fingerprints: WeakKeyDictionary[Any, str] = WeakKeyDictionary()

    def on_start(self, compiling: Any) -> None:
        dispatcher = compiling.data["dispatcher"]
        with suppress(Exception):  # anybody's code may get here
            if is_users(dispatcher.py_func) and dispatcher not in self.fingerprints:
                self.fingerprints[dispatcher] = fingerprint_of(dispatcher)

    def on_end(self, _: Any) -> None:
        pass


_first_compilations = _FirstCompilations()
event.register("numba:compile", _first_compilations)


def warn_if_stale(operator: Any) -> None:
    """Warn if an operator runs code from `numba.njit` that has not seen a change of its globals."""
    if isinstance(operator, Compiled):
        return
    for part in Readings(operator).met:
        if isinstance(part, Dispatcher) and part.overloads and is_users(part.py_func):
            now = fingerprint_of(part)
            if _first_compilations.fingerprints.setdefault(part, now) != now:
                warnings.warn(
                    f"numba.njit compiled {part.py_func.__name__!r} before a global that it reads changed, so here it "
                    "runs with the old value, while `compare` takes the new one. Define it again, or use "
                    "@operators.compiled, which follows such changes",
                    stacklevel=2,
                )
