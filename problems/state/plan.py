"""The mutable schedule that kernels work on.

`slots` holds the jobs in processing order, with a marker (job 0) before each batch and one at
the very end, so `setup[previous, next]` needs no special case at the edge of a batch:

    slot   0  1  2  3  4  5  6  7
    job    0  2  1  6  0  5  4  0

A *tour* is the same schedule in compact form, with each marker replaced by `-1 - type`.
"""

import copy
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pm_scheduling.problems.checks.arrays import Floats, read_only
from pm_scheduling.problems.jit.native import HandleType, directory_of
from pm_scheduling.problems.model.counting import running_plan, watch
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity

Records = NDArray[Any]
Record = Any
Ints = NDArray[np.int32]

# A batch's type is an index into `instance.maintenance`, or one of these two rows at the end of `types`.
NEW = -1  # the first batch
ABSENT = -2  # a batch that a move removes, or has yet to open

# Spare batches at the end of `batches`, which are never part of the schedule.
VACANCY = -1  # always empty: the target of a move that opens a batch
TRIAL = -3  # this and the next hold batches on trial

SHIFT_ROWS = 64
_SPARE_BATCHES = 16  # emptied batches stay while jobs are out, so a plan may have more batches than jobs
NO_LIMIT = 2**62


def record_type(**fields: str) -> np.dtype[Any]:
    layout = np.dtype(list(fields.items()), align=True)
    # Uncompiled, only NumPy's slower record class has fields as attributes.
    return np.dtype((np.record, layout)) if numba.config.DISABLE_JIT else layout


# A job costs weight · max(0, completion - due) + rate · completion. The instance's own numbers are `stated`.
JOB = record_type(processing="f8", due="f8", weight="f8", rate="f8", stated_due="f8", stated_weight="f8")
MAINTENANCE_TYPE = record_type(
    duration="f8",
    period="f8",
    capacity="f8",
    span="f8",  # duration + period
    cost="f8",
    shrinks_below="f8",  # the largest load that fits a type of shorter span
    weighted_cost="f8",  # what doing it adds to the objective
)
TERMS = record_type(
    stamp="i8",  # tells instances apart
    makespan="f8",  # its weight
    rated="?",  # some job has a rate
    framed="?",  # the objective has more than the jobs' own costs: the makespan, or prices on maintenance
)
SLOT = record_type(
    job="u4",
    batch="u4",
    begin="f8",  # of processing, from the batch's start; at a marker, the load of the batch it closes
    finish="f8",
    lateness="f8",
    weight="f8",
    late_weight="f8",  # this and cost are summed from the batch's start up to here
    cost="f8",  # the jobs' costs; their rates count in both
)
BATCH = record_type(
    number="i8",  # its index; for the vacancy, that of the batch it would come before
    first="i8",  # slot of its first job
    stop="i8",  # slot of its closing marker
    type="i8",
    start="f8",  # after its maintenance
    load="f8",
    cost="f8",
    worst="f8",  # at least the largest lateness
)
STATUS = record_type(
    n_batches="i8",
    noise="f8",  # changes in tardiness smaller than this are rounding
    edited="i8",  # batches below this have changed since `shifts` was last read
    n_shifts="i8",
    unplaced="i8",  # jobs that are out of the schedule
    whole_value="f8",  # the objective before the first of them was taken out
    foreign="?",  # it holds a changed or partial copy of the instance, so its value is not the run's
)
SHIFT = record_type(delay="f8", known_from="i8")
BUDGET = record_type(
    priced="i8",  # candidate moves
    work="i8",  # moves and other elementary steps: a repeatable stand-in for time
    priced_limit="i8",
    work_limit="i8",
    random="u8",
    evaluations="i8",  # the count of priced moves at which the run ends
    record="f8",  # the run's best value, or -inf if nobody keeps one
    next_look="i8",  # when `should_stop` next asks Python, in nanoseconds
    over="?",  # the run's time is up, or its target met
    applied_at="i8",  # the count of priced moves when a helper last made a move
)


def _array_type(dtype: Any, ndim: int = 1, readonly: bool = False) -> Any:
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), ndim, "C", readonly=readonly)


_DATA = {
    "jobs": _array_type(JOB, readonly=True),
    "setup": _array_type(float, 2, readonly=True),
    "types": _array_type(MAINTENANCE_TYPE, readonly=True),
    "terms": _array_type(TERMS, readonly=True),
}
_STATE = {
    "slots": _array_type(SLOT),
    "batches": _array_type(BATCH),
    "slot_of": _array_type(np.int32),
    "status": _array_type(STATUS),
    "shifts": _array_type(SHIFT),
    "shift_costs": _array_type(float, 2),
    "tour": _array_type(np.int32),
    "spare": _array_type(np.int32),
    "budget": _array_type(BUDGET),
}


class Plan:
    """A schedule being improved. Operators reach it through `pm_scheduling.operators`' helpers."""

    instance: Instance
    jobs: Records
    setup: Floats
    types: Records
    terms: Records
    slots: Records
    batches: Records
    slot_of: Ints  # 0 for an unplaced job
    status: Records
    shifts: Records
    shift_costs: Floats  # [row of shifts, b]: the change in tardiness if batches from b on are delayed
    tour: Ints  # scratch space
    spare: Ints  # more of it
    budget: Records
    incumbent: Any  # of the run that the plan works for, or None

    _numba_type_ = HandleType("Plan", _DATA | _STATE)

    def __init__(self, **fields: Any) -> None:
        self._equip(fields)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """A copy that a run's own code makes works for that run."""
        if (run := running_plan()) is not None:
            fields = fields | {"budget": run.budget, "incumbent": run.incumbent}
        self._equip(fields)
        if self.incumbent is None and run is None:
            watch(self)

    def _equip(self, fields: dict[str, Any]) -> None:
        # Pickle and joblib both change write flags.
        vars(self).update(fields, **{name: read_only(fields[name]) for name in _DATA if fields[name].flags.writeable})
        vars(self).update({name: np.array(fields[name]) for name in _STATE if not fields[name].flags.writeable})
        directory = directory_of(self)
        vars(self).update(_directory=directory, _directory_address=directory.__array_interface__["data"][0])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Plan":
        twin = memo[id(self)] = Plan.__new__(Plan)
        shared = _DATA if running_plan() is None else (*_DATA, "incumbent")
        twin.__setstate__({k: v if k in shared else copy.deepcopy(v, memo) for k, v in self.__getstate__().items()})
        return twin

    def __copy__(self) -> "Plan":
        return copy.deepcopy(self)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("change a plan only through the helpers")  # kernels hold its arrays' addresses

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        return f"Plan(n_jobs={len(self.jobs) - 1}, n_batches={self.status['n_batches'][0]})"

    def report(self) -> None:
        """Kernels call this when the plan beats the budget's record."""
        self.incumbent.offer(self)

    def is_late(self) -> bool:
        return self.incumbent is not None and self.incumbent.is_late()


def checked_plan(plan: Any) -> Plan:
    if type(plan) is not Plan:
        hint = "problem.to_plan(schedule) makes one" if hasattr(plan, "batches") else "it comes first"
        raise TypeError(f"expected a plan, not {type(plan).__name__}; {hint}")
    return plan


def new_budget() -> Records:
    return np.array([(0, 0, NO_LIMIT, NO_LIMIT, 0, NO_LIMIT, -np.inf, 0, False, 0)], BUDGET)


def new_plan(instance: Instance) -> Plan:
    """An empty plan for an instance."""
    jobs = np.zeros(instance.n_jobs + 1, JOB)
    real, objective = jobs[1:], instance.objective
    real["processing"], real["stated_due"], real["stated_weight"] = instance.processing, instance.due, instance.weight
    if "tardiness" in objective:
        real["due"], real["weight"] = instance.due, objective["tardiness"] * instance.weight
        real["rate"] = objective.weight("completion_time") * instance.weight
    else:  # completion time is tardiness against due dates of 0
        real["weight"] = objective.weight("completion_time") * instance.weight
    setup = instance.setup
    if not instance.maintenance and setup[:, 0].any():
        setup = setup.copy()
        setup[:, 0] = 0
        setup = read_only(setup)
    framed = "makespan" in objective or "maintenance_cost" in objective
    terms = np.array(
        [(int(instance.fingerprint[:15], 16), objective.weight("makespan"), jobs["rate"].any(), framed)], TERMS
    )
    data = {"jobs": jobs, "setup": setup, "types": _types(instance), "terms": terms}
    return _allocate(instance, {name: read_only(array) for name, array in data.items()}, new_budget(), None)


def _types(instance: Instance) -> Records:
    rows = [
        (k.duration, k.period, capacity(k.period), k.duration + k.period, k.cost or 0, -1, 0)
        for k in instance.maintenance
    ]
    first = instance.first_period
    types = np.array(
        [*rows, (0, 0, np.inf, 0, 0, -1, 0), (0, first, capacity(first), first if rows else 0, 0, -1, 0)],
        MAINTENANCE_TYPE,
    )
    types["weighted_cost"] = instance.objective.weight("maintenance_cost") * types["cost"]
    real = types[:ABSENT]
    for type_ in real:
        type_["shrinks_below"] = real["capacity"][real["span"] < type_["span"]].max(initial=-1)
    return types


def _data_of(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in _DATA}


def fork(plan: Plan, n_slots: int = 0) -> Plan:
    """An empty plan for the same instance, which works for the same run."""
    return _allocate(plan.instance, _data_of(plan), plan.budget, plan.incumbent, n_slots)


def detached(plan: Plan, incumbent: Any = None) -> Plan:
    """An empty plan for the same instance, with a budget of its own."""
    return _allocate(plan.instance, _data_of(plan), new_budget(), incumbent)


def users_plan(plan: Plan) -> Plan:
    """An empty plan for the same instance. Inside a run it draws on the run's budget."""
    run = running_plan()
    if run is None:
        watch(loose := detached(plan))
        return loose
    other = _allocate(plan.instance, _data_of(plan), run.budget, run.incumbent)
    other.status["foreign"] = plan.terms["stamp"][0] != run.terms["stamp"][0]
    return other


def variant(plan: Plan, **changed: Any) -> Plan:
    """An empty plan with other jobs, setups, types or terms, whose effort counts for the same run."""
    data = _data_of(plan) | {name: read_only(array) for name, array in changed.items()}
    other = _allocate(plan.instance, data, plan.budget, plan.incumbent)
    other.status["foreign"] = True
    return other


@register_jitable
def most_batches(plan: Plan) -> int:
    return len(plan.batches) - 4


def new_tour(plan: Plan) -> Ints:
    """Room for any tour. A 0 after its first entry ends it."""
    return np.zeros(len(plan.tour), np.int32)


def _allocate(instance: Instance, data: dict[str, Any], budget: Records, incumbent: Any, n_slots: int = 0) -> Plan:
    n = len(data["jobs"]) - 1
    room = 2 * n + _SPARE_BATCHES
    slots = np.zeros(n_slots or n + room + 8, SLOT)  # the schedule, the trial batches, the vacancy
    batches = np.zeros(room + 4, BATCH)
    batches[VACANCY] = (0, len(slots) - 1, len(slots) - 1, ABSENT, 0, 0, 0, -np.inf)
    return Plan(
        instance=instance,
        **data,
        slots=slots,
        batches=batches,
        slot_of=np.zeros(n + 1, np.int32),
        status=np.zeros(1, STATUS),
        shifts=np.zeros(SHIFT_ROWS, SHIFT),
        shift_costs=np.zeros((SHIFT_ROWS, room + 1)),
        tour=np.zeros(n + room + 2, np.int32),
        spare=np.zeros(n + room + 2, np.int32),
        budget=budget,
        incumbent=incumbent,
    )
