"""Users' functions, each compiled alone. Kernels call them by address, so our own cache serves every model.

A function means what plain Python makes of it. Its compiled form is used only while the two agree.
"""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator
from types import FunctionType
from typing import Any
from weakref import WeakSet

import numba
import numpy as np
from numba.core.errors import NumbaWarning

from pm_scheduling.problems.checks.callables import signature_of
from pm_scheduling.problems.checks.errors import FunctionError
from pm_scheduling.problems.jit.arithmetic import may_differ_from_python
from pm_scheduling.problems.jit.failures import cause_of
from pm_scheduling.problems.jit.fingerprints import fingerprint_of, plain
from pm_scheduling.problems.jit.rebinding import FreezingRebinder
from pm_scheduling.problems.model.functions import (
    DURATION,
    Absent,
    Job,
    PythonForm,
    Question,
    extras_for,
    is_valid,
    name_of,
)
from pm_scheduling.problems.model.instance import Instance

_JOB = numba.types.Tuple([numba.int64, *[numba.float64] * 4])
_EXTRAS = numba.types.Tuple([numba.float64, numba.int64, numba.int64])
_SIGNATURE = (_JOB, numba.int64, numba.float64, _EXTRAS)
# Every function is called through one of this form, whichever arguments it takes itself.
_ENTRY = """
def entry(job, position, time, extras):
    start, done, machine = extras
    return users(Job(*job), {arguments})
"""
_SAME_VALUE = 1e-10  # relative; libraries of mathematics differ by less
_TRIALS = 200  # calls that are compared before a run
_TRIALS_IF_DOUBTFUL = 5000  # and where the function's arithmetic is known to be able to differ
_SLOWER = "so it runs in plain Python, about a hundred times slower"


class CompiledForm:
    """The compiled code of one function, with its constants as they were."""

    def __init__(self, function: Any, role: str) -> None:
        """Compile a copy of the function, and an entry that hands it the arguments that it asks for."""
        rebinder = FreezingRebinder(lambda copy, _: numba.njit(copy, boundscheck=True, no_cfunc_wrapper=True))
        users = rebinder.copy_of(function)
        scope = {"users": users, "Job": Job}
        arguments = ["position", "time"] if role == DURATION else ["time"]
        if users.py_func.__code__.co_kwonlyargcount > 0:
            for name, default in _made_positional(users.py_func, 1 + len(arguments)).items():
                is_asked = name in extras_for(role, function)
                scope[f"default_{name}"] = rebinder.frozen(default)
                arguments.append(name if is_asked else f"default_{name}")
            scope["users"] = rebinder.decorate(users.py_func, function)
            rebinder.copies[id(function)] = scope["users"]
        exec(_ENTRY.format(arguments=", ".join(arguments)), scope)
        self.entry = numba.njit(numba.float64(*_SIGNATURE), no_cfunc_wrapper=True)(scope["entry"])
        code = self.entry.overloads[_SIGNATURE]
        self.address = int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))
        self.is_doubtful = any(map(may_differ_from_python, rebinder.copies.values()))
        self.agrees: dict[str, bool] = {}  # with Python, by the digest of an instance

    def difference(self, python: PythonForm, questions: Iterable[Question]) -> str | None:
        """Describe the first question to which Python gives another answer, if there is one."""
        for question in questions:
            job = tuple(python.instance.jobs_on(question.machine)[question.job - 1])
            extras = (question.start, question.done, question.machine)
            try:
                compiled = self.entry(job, question.position, question.time, extras)
            except Exception:
                continue  # kernels then ask Python
            if not is_valid(compiled):
                continue
            try:
                expected = python(question)
            except FunctionError:
                expected = math.nan
            if not math.isclose(compiled, expected, rel_tol=_SAME_VALUE):
                where = python.describe(question)
                return f"{where}, it gives {compiled!r} when compiled, but {expected!r} in Python"
        return None


def _made_positional(function: FunctionType, given: int) -> dict[str, Any]:
    """Let a function take all arguments by position, since Numba mixes up keyword-only ones.

    Return the names and the defaults of its parameters after the first `given`.
    """
    parameters = list(signature_of(function).parameters.values())[given:]
    code = function.__code__
    function.__code__ = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    function.__defaults__ = function.__kwdefaults__ = None
    return {parameter.name: parameter.default for parameter in parameters}


_forms: dict[tuple[str, str], CompiledForm | None] = {}  # by fingerprint and role
_uncompilable: WeakSet[Any] = WeakSet()  # one that keeps a record of its calls would be tried again at each run


def compiled_form(function: Any, role: str) -> CompiledForm | None:
    """Return the code of a function as it is now, or None if Numba cannot compile it."""
    if numba.config.DISABLE_JIT or isinstance(function, Absent):
        return None
    is_function = isinstance(plain(function), FunctionType)
    if is_function and function in _uncompilable:
        return None
    key = (fingerprint_of(function if is_function else type(function)), role)
    if key in _forms:
        return _forms[key]
    try:
        if not is_function:
            raise TypeError(f"it is a {type(function).__name__}, not a plain function")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NumbaWarning)
            _forms[key] = CompiledForm(function, role)
    except Exception as error:
        _forms[key] = None
        if is_function:
            _uncompilable.add(function)
        warnings.warn(f"Numba cannot compile {name_of(function)!r}, {_SLOWER}: {cause_of(error)}", stacklevel=2)
    return _forms[key]


def address_of(python: PythonForm, instance: Instance, for_proof: bool = False) -> int:
    """Return the address of a function's compiled code, or 0 if kernels must ask Python.

    No sample of calls can vouch for a proof, so that gets Python wherever the arithmetic is able to differ.
    """
    form = compiled_form(python.function, python.role)
    if form is None or (for_proof and form.is_doubtful):
        return 0
    if instance.data_digest not in form.agrees:
        count = _TRIALS_IF_DOUBTFUL if form.is_doubtful else _TRIALS
        n_placings = instance.n_jobs * len(instance.kinds_of_machine)
        questions = itertools.islice(_sample_questions(instance, python.role), max(count, n_placings))
        difference = form.difference(python, questions)
        form.agrees[instance.data_digest] = difference is None
        if difference is not None:
            warnings.warn(
                f"Numba computes {python.name!r} otherwise than Python, {_SLOWER}: {difference}", stacklevel=2
            )
    return form.address if form.agrees[instance.data_digest] else 0


def confirm(python: PythonForm, instance: Instance, questions: Iterable[Question]) -> None:
    """Raise an error if a result rests on compiled answers that are not Python's. Later runs then use Python."""
    form = compiled_form(python.function, python.role)
    if form is None or not form.agrees.get(instance.data_digest):
        return
    difference = form.difference(python, questions)
    if difference is not None:
        form.agrees[instance.data_digest] = False
        raise FunctionError(
            f"Numba computes the {python.role} function {python.name!r} otherwise than Python, which has misled this "
            f"run: {difference}. Run it again, and the function will run in plain Python"
        )


def _sample_questions(instance: Instance, role: str) -> Iterator[Question]:
    """Yield, without end, about the arguments that random schedules of the instance give a function."""
    rng = np.random.default_rng(0)
    while instance.n_jobs > 0:
        for machine in rng.permutation(len(instance.kinds_of_machine)).tolist():
            jobs = rng.permutation(np.flatnonzero(np.isfinite(instance.machine_data(machine).processing))) + 1
            yield from _questions_on(instance, machine, jobs.tolist(), role)


def _questions_on(instance: Instance, machine: int, jobs: list[int], role: str) -> Iterator[Question]:
    """Yield about the arguments that a function gets if a machine runs these jobs in this order."""
    data = instance.machine_data(machine)
    shortest_stop = min((type_.duration for type_ in data.maintenance), default=0.0)
    clock = 0.0
    age = 0.0
    position = 0
    last = 0
    for done, job in enumerate(jobs):
        processing = data.processing.item(job - 1)
        if age + data.setups.between(last, job) + processing > data.first_period:
            clock += max(data.first_period - age, 0.0) + shortest_stop
            age = 0.0
            position = 0
            last = 0
        setup = float(data.setups.between(last, job))
        start = max(clock + setup, instance.release.item(job - 1))
        clock = start + processing
        yield Question(job, position, age + setup if role == DURATION else clock, start, done, machine)
        age += setup + processing
        position += 1
        last = job
