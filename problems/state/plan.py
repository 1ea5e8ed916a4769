"""The mutable schedule that kernels work on.

`batches` lists the batches, one machine after another. Each has a region of `slots`: an opening slot, a slot for each
job, a closing slot, and some room to grow. So the setup at the edge of a batch needs no special case, and a job can go
in or out without moving any other batch:

    slot   2  3  4  5  6  7  8  9  10  11  12
    job    0  2  1  6  0  .  .  0  5   4   0

Slot 0 is never used, and slot 1 is the bench, which holds an unplaced job while a place for it is priced.
"""

import copy
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.checks.arrays import Floats, read_only
from pm_scheduling.problems.jit.native import HandleType, directory_of
from pm_scheduling.problems.jit.records import Record, Records, TableType
from pm_scheduling.problems.model.counting import running_plan, watch
from pm_scheduling.problems.model.functions import COST, PythonForm, Question
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.views import front_of
from pm_scheduling.problems.state import records
from pm_scheduling.problems.state.records import NO_LIMIT, Ints
from pm_scheduling.problems.state.tables import functions_of, python_forms, tables_of

BENCH = 1
SPARE_SLOTS = 3  # that a batch has room for, besides one for every `JOBS_PER_SPARE_SLOT` of its jobs
JOBS_PER_SPARE_SLOT = 4
DELAY_ROWS = 64


def _counter(name: str) -> int:
    fields: Any = records.BUDGET.fields
    return int(fields[name][1]) // np.dtype(np.int64).itemsize


# The places in `plan.counters` of the fields of the budget that Python needs at every step.
PRICED = _counter("priced")
WORK = _counter("work")
PRICED_LIMIT = _counter("priced_limit")
WORK_LIMIT = _counter("work_limit")
RANDOM = _counter("random")
PAUSE_AT = _counter("pause_at")
NEXT_GLANCE = _counter("next_glance")
MOVES_IN_PYTHON = _counter("moves_in_python")


def _array(dtype: Any, ndim: int = 1, readonly: bool = False) -> Any:
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), ndim, "C", readonly=readonly)


def _table(dtype: Any, ndim: int = 1, readonly: bool = False) -> Any:
    if numba.config.BOUNDSCHECK:
        return _array(dtype, ndim, readonly)
    return TableType(numba.from_dtype(np.dtype(dtype)), ndim, readonly)


_DATA = {
    "jobs": _table(records.JOB, readonly=True),
    "times": _table(records.TIME, 2, readonly=True),
    "hosts": _table(bool, 2, readonly=True),
    "setup": _table(float, 2, readonly=True),
    "machines": _table(records.MACHINE, readonly=True),
    "types": _array(records.MAINTENANCE_TYPE, 2, readonly=True),
    "terms": numba.from_dtype(records.TERMS),
    "functions": _table(records.FUNCTION, readonly=True),
    "front": _table(float, 2, readonly=True),
}
_STATE = {
    "slots": _table(records.SLOT),
    "batches": _table(records.BATCH),
    "slot_of": _table(np.int64),
    "first_batch": _table(np.int64),
    "status": numba.from_dtype(records.STATUS),
    "proposal": numba.from_dtype(records.PROPOSAL),
    "edits": _table(records.EDIT),
    "pieces": _table(records.PIECE),
    "tally": numba.from_dtype(records.TALLY),
    "delay_cache": numba.from_dtype(records.DELAY_CACHE),
    "delays": _table(records.DELAY),
    "delay_costs": _table(float, 2),
    "trial": numba.from_dtype(records.TRIAL),
    "saved": _table(np.int64),
    "saved_in": _table(np.int64),
    "saved_slots": _table(records.SLOT),
    "saved_batches": _table(records.BATCH),
    "saved_status": numba.from_dtype(records.STATUS),
    "tour": _array(np.int32),
    "spare": _array(np.int32),
    "floors": _table(float),
    "point": _array(float),
    "question": numba.from_dtype(records.QUESTION),
    "budget": numba.from_dtype(records.BUDGET),
}
_SINGLE_RECORDS = [name for name, kind in (_DATA | _STATE).items() if isinstance(kind, numba.types.Record)]


class Plan:
    """A schedule that operators change through the helpers. Its one public attribute is `instance`."""

    instance: Instance
    incumbent: Any  # of the run that the plan works for, or None
    arrays: dict[str, NDArray[Any]]  # all of the following; a single record is an array of one

    jobs: Records
    times: Records  # [row of a machine, job]
    hosts: NDArray[np.bool_]  # likewise: whether the machine's longest period holds the job
    setup: Floats  # between families; the tables of distinct machines lie one below another
    machines: Records
    types: Records  # [row of a machine, type]
    terms: Record
    functions: Records
    front: Floats  # [objective, term]

    slots: Records
    batches: Records
    slot_of: NDArray[np.int64]  # 0 for an unplaced job
    first_batch: NDArray[np.int64]  # of each machine, and then the number of batches
    status: Record

    proposal: Record
    edits: Records
    pieces: Records
    tally: Record
    delay_cache: Record
    delays: Records
    delay_costs: Floats  # [row of `delays`, b]: what that delay does to the batches from b on

    trial: Record
    saved: NDArray[np.int64]  # the batches that the trial has saved
    saved_in: NDArray[np.int64]  # the last trial that saved each batch
    saved_slots: Records
    saved_batches: Records
    saved_status: Record

    tour: Ints  # this and the next four are scratch space
    spare: Ints
    floors: Floats
    point: Floats  # a value for each objective of the front
    question: Record
    budget: Record
    counters: memoryview  # the budget as whole numbers, which Python reads several times sooner

    _numba_type_ = HandleType("Plan", _DATA | _STATE)

    def __init__(self, instance: Instance, arrays: dict[str, NDArray[Any]], incumbent: Any) -> None:
        directory = directory_of(self, arrays)
        vars(self).update(arrays, instance=instance, incumbent=incumbent, arrays=arrays)
        vars(self).update({name: arrays[name][0] for name in _SINGLE_RECORDS})
        vars(self).update(counters=arrays["budget"].view(np.int64).data)
        vars(self).update(_directory=directory, _directory_address=directory.ctypes.data)

    def __getstate__(self) -> dict[str, Any]:
        """Most of the room for batches is never used, so the zeros at the end of each array are left out."""
        used = {name: _without_trailing_zeros(self.arrays[name]) for name in _STATE if name != "budget"}
        return {
            "instance": self.instance,
            "incumbent": self.incumbent,
            "data": _data_of(self),
            "used": used,
            "budget": self.arrays["budget"],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy that a run's own code makes works for that run."""
        run = running_plan()
        budget = state["budget"] if run is None else run.arrays["budget"]
        incumbent = state["incumbent"] if run is None else run.incumbent
        # Addresses hold in one process only. Pickle and joblib both change write flags.
        data = state["data"] | {"functions": functions_of(state["instance"])}
        data = {name: read_only(array) if array.flags.writeable else array for name, array in data.items()}
        arrays = data | _new_state(data) | {"budget": budget if budget.flags.writeable else budget.copy()}
        for name, used in state["used"].items():
            arrays[name][tuple(map(slice, used.shape))] = used
        Plan.__init__(self, state["instance"], arrays, incumbent)
        if incumbent is None and run is None:
            watch(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Plan":
        other = memo[id(self)] = Plan.__new__(Plan)
        state = self.__getstate__()
        if running_plan() is None:
            state["budget"] = copy.deepcopy(state["budget"], memo)
            state["incumbent"] = copy.deepcopy(self.incumbent, memo)
        other.__setstate__(state)
        return other

    def __copy__(self) -> "Plan":
        return copy.deepcopy(self)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("change a plan only through the helpers")  # kernels hold its arrays' addresses

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        status = self.status
        maxima = self.terms["makespan"] * status["makespan"] + self.terms["max_tardiness"] * status["max_tardiness"]
        words = [f"n_jobs={len(self.jobs) - 1}", f"n_batches={status['n_batches']}"]
        words.append(f"objective={round(status['cost'] + maxima, 9):.10g}")
        if status["unplaced"]:
            words.append(f"unplaced={status['unplaced']}")
        return f"Plan({', '.join(words)})"

    def report(self) -> None:
        """Kernels call this when the plan beats the run's best schedule."""
        self.incumbent.offer(self)

    def answer(self) -> None:
        """Kernels call this where a user's function is not compiled, or has failed. Then it raises the error."""
        *question, function, _ = self.question.item()
        if "_python_forms" not in vars(self):
            vars(self)["_python_forms"] = python_forms(self.instance)
        self.question["answer"] = vars(self)["_python_forms"][function](Question(*question))

    def add_function_values(self) -> None:
        """Kernels call this to add the user's cost functions to the values in `point`."""
        slots = self.slots[self.slot_of[self.slot_of > 0]][["job", "machine", "start", "clock"]].tolist()
        questions = [Question(job, 0, start + clock, machine=machine) for job, machine, start, clock in slots]
        for k, objective in enumerate(front_of(self.instance).values()):
            for function in objective.functions:
                self.point[k] += objective[function] * sum(map(PythonForm(COST, function, self.instance), questions))

    def is_late(self) -> bool:
        """Kernels call this to learn whether the run's time is up."""
        return self.incumbent is not None and self.incumbent.is_late()


def _without_trailing_zeros(array: NDArray[Any]) -> NDArray[Any]:
    is_used = array.view(np.uint8).reshape(*array.shape, array.itemsize).any(axis=-1)
    return array[tuple(slice(indices.max(initial=-1) + 1) for indices in np.nonzero(is_used))]


def checked_plan(plan: Any) -> Plan:
    """Return the argument, or raise an error if it is no plan."""
    if type(plan) is not Plan:
        hint = "problem.to_plan(schedule) makes one" if hasattr(plan, "batches") else "it comes first"
        raise TypeError(f"expected a plan, not {type(plan).__name__}; {hint}")
    return plan


def _new_budget() -> Records:
    budget = np.zeros(1, records.BUDGET)
    for limit in ("priced_limit", "work_limit", "evaluations", "pause_at"):
        budget[limit] = NO_LIMIT
    budget["record"] = -np.inf
    return budget


def _new_state(data: dict[str, Any]) -> dict[str, NDArray[Any]]:
    """Return the arrays of an empty schedule. Pages of zeros take no memory until they are written."""
    n = len(data["jobs"]) - 1
    n_batches = int(data["terms"]["most_batches"][0]) + 1
    n_slots = BENCH + 1 + n + n // JOBS_PER_SPARE_SLOT + (2 + SPARE_SLOTS) * n_batches
    slots = np.zeros(n_slots, records.SLOT)
    slots["machine"][BENCH - 1] = -1  # so that no state is taken for the one before the bench
    return {
        "slots": slots,
        "batches": np.zeros(n_batches, records.BATCH),
        "slot_of": np.zeros(n + 1, np.int64),
        "first_batch": np.zeros(len(data["machines"]) + 1, np.int64),
        "status": np.zeros(1, records.STATUS),
        "proposal": np.zeros(1, records.PROPOSAL),
        "edits": np.zeros(2 * n_batches + 1, records.EDIT),
        "pieces": np.zeros(n + 2 * n_batches, records.PIECE),
        "tally": np.zeros(1, records.TALLY),
        "delay_cache": np.zeros(1, records.DELAY_CACHE),
        "delays": np.zeros(DELAY_ROWS, records.DELAY),
        "delay_costs": np.zeros((DELAY_ROWS, n_batches)),
        "trial": np.zeros(1, records.TRIAL),
        "saved": np.zeros(n_batches, np.int64),
        "saved_in": np.zeros(n_batches, np.int64),
        "saved_slots": np.zeros(n_slots, records.SLOT),
        "saved_batches": np.zeros(n_batches, records.BATCH),
        "saved_status": np.zeros(1, records.STATUS),
        "tour": np.zeros(n + n_batches + 2, np.int32),
        "spare": np.zeros(n + n_batches + 2, np.int32),
        "floors": np.zeros(n + 1),
        "point": np.zeros(len(data["front"])),
        "question": np.zeros(1, records.QUESTION),
    }


def _data_of(plan: Plan) -> dict[str, Any]:
    return {name: plan.arrays[name] for name in _DATA}


def _empty_plan(instance: Instance, data: dict[str, Any], budget: Records, incumbent: Any) -> Plan:
    return Plan(instance, data | _new_state(data) | {"budget": budget}, incumbent)


def new_plan(instance: Instance, by_job: bool = False, for_proof: bool = False) -> Plan:
    """Return an empty plan for an instance. With `by_job`, `setup` is the matrix between jobs."""
    return _empty_plan(instance, tables_of(instance, by_job, for_proof), _new_budget(), None)


def fork(plan: Plan) -> Plan:
    """Return an empty plan for the same instance, which works for the same run."""
    other = _empty_plan(plan.instance, _data_of(plan), plan.arrays["budget"], plan.incumbent)
    other.status["foreign"] = plan.status["foreign"]
    return other


def valued_by(plan: Plan, view: Instance) -> Plan:
    """Return an empty plan with the objective of another view of the instance, which works for the same run."""
    other = _empty_plan(view, tables_of(view, False, False), plan.arrays["budget"], plan.incumbent)
    other.status["foreign"] = True
    return other


def detached(plan: Plan, incumbent: Any = None) -> Plan:
    """Return an empty plan for the same instance, with a budget of its own."""
    return _empty_plan(plan.instance, _data_of(plan), _new_budget(), incumbent)


def users_plan(plan: Plan) -> Plan:
    """Return an empty plan for the same instance. Inside a run it draws on the run's budget."""
    run = running_plan()
    if run is None:
        loose = detached(plan)
        watch(loose)
        return loose
    other = _empty_plan(plan.instance, _data_of(plan), run.arrays["budget"], run.incumbent)
    other.status["foreign"] = plan.terms["stamp"] != run.terms["stamp"]
    return other


def variant(plan: Plan, **changed: Any) -> Plan:
    """Return an empty plan with some other tables, whose effort counts for the same run."""
    data = _data_of(plan) | {name: read_only(array) for name, array in changed.items()}
    other = _empty_plan(plan.instance, data, plan.arrays["budget"], plan.incumbent)
    other.status["foreign"] = True
    return other


def setups_between(plan: Plan, before: Any, after: Any) -> Floats:
    """Return the first machine's matrix of setups from these jobs to those."""
    family = plan.jobs["family"]
    return np.where(np.equal.outer(before, after), 0.0, plan.setup[np.ix_(family[before], family[after])])
