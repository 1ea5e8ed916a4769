"""What makes a function a helper: it runs in Python and under `numba.njit`, and no argument gets by unchecked."""

import functools
from numbers import Real
from typing import Any, cast

import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import overload, register_jitable

from pm_scheduling.problems.jit.compiling import Function
from pm_scheduling.problems.state.plan import Plan, Record, checked_plan

# Beyond every valid index, and small enough that sums of a few cannot overflow.
_FAR = 2**40
_NOT_WHOLE = "jobs, batches, positions, lengths and types are whole numbers"


def helper(function: Function) -> Function:
    """Numba checks the type of the plan when it compiles; in Python this does."""

    @functools.wraps(function)
    def checked(plan: Plan, *arguments: Any, **options: Any) -> Any:
        return function(plan if type(plan) is Plan else checked_plan(plan), *arguments, **options)

    def typed(plan: Any, *_: Any, **__: Any) -> Any:
        return function if plan == Plan._numba_type_ else None

    overload(checked, strict=False, jit_options={"forceinline": True})(typed)
    if global_compiler_lock.is_locked():  # helpers load on first use, which may be in the middle of a compilation
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()
    return cast(Function, checked)


def index(value: int) -> int:
    """Any kind of whole number as the one kind that the kernels are compiled for."""
    if type(value) is not int:
        if not isinstance(value, Real | np.bool_) or value % 1 != 0:
            raise TypeError(f"{_NOT_WHOLE}, not {value!r}")
        value = int(value)
    return value if -_FAR < value < _FAR else _FAR


@overload(index, jit_options={"forceinline": True})
def _compiled_index(value):  # type: ignore[no-untyped-def]  # Numba wants the same signature twice
    def convert(value):  # type: ignore[no-untyped-def]
        if value % 1 != 0:
            raise TypeError(_NOT_WHOLE)
        return np.int64(value) if -_FAR < value < _FAR else _FAR

    return convert if isinstance(value, types.Integer | types.Float | types.Boolean) else None


def real(value: float) -> float:
    if not isinstance(value, float | Real) or value != value:
        raise TypeError(f"a limit must be a number, not {value!r}")
    return float(value)


@overload(real, jit_options={"forceinline": True})
def _compiled_real(value):  # type: ignore[no-untyped-def]
    def convert(value):  # type: ignore[no-untyped-def]
        if value != value:
            raise TypeError("a limit must be a number, not nan")
        return np.float64(value)

    return convert if isinstance(value, types.Integer | types.Float) else None


@register_jitable
def checked_job(plan: Plan, job: int) -> int:
    job = index(job)
    if not 1 <= job < len(plan.jobs):
        raise IndexError("no such job: they run from 1 to n_jobs(plan)")
    return job


@register_jitable
def slot_of_placed(plan: Plan, job: int) -> int:
    slot = np.int64(plan.slot_of[checked_job(plan, job)])
    if slot == 0:
        raise ValueError("the job is unplaced, and this needs a placed one")
    return slot  # type: ignore[return-value]


@register_jitable
def checked_batch(plan: Plan, batch: int) -> int:
    batch = index(batch)
    if not 0 <= batch < plan.status[0]["n_batches"]:
        raise IndexError("no such batch: they run from 0 to n_batches(plan) - 1")
    return batch


@register_jitable
def batch_record(plan: Plan, batch: int) -> Record:
    return plan.batches[checked_batch(plan, batch)]


@register_jitable
def checked_type(plan: Plan, maintenance: int) -> int:
    maintenance = index(maintenance)
    if not 0 <= maintenance < len(plan.types) - 2:
        raise IndexError("no such maintenance type: they run from 0 to n_types(plan) - 1")
    return maintenance


@register_jitable
def checked_gap(plan: Plan, batch: int, position: int) -> int:
    """The slot before which a position lies."""
    record, position = batch_record(plan, batch), index(position)
    if not 0 <= position <= record["stop"] - record["first"]:
        raise IndexError("no such position: they run from 0 to batch_size(plan, batch)")
    return int(record["first"] + position)
