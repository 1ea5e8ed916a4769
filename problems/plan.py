"""The mutable schedule that kernels work on.

`slots` holds the jobs in processing order, with a marker (job 0) before each batch and one at
the very end, so `setup[previous, next]` needs no special case at the edge of a batch:

    slot   0  1  2  3  4  5  6  7
    job    0  2  1  6  0  5  4  0

A *tour* is the same schedule in compact form, with each marker replaced by `-1 - kind`.
"""

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pm_scheduling.problems.arrays import Floats, read_only
from pm_scheduling.problems.instance import Instance
from pm_scheduling.problems.maintenance import capacity

Records = NDArray[Any]
Record = Any
Ints = NDArray[np.int32]

# A batch's kind is an index into `instance.maintenance`, or one of these two rows at the end of `kinds`.
NEW = -1  # the first batch
ABSENT = -2  # a batch that a move removes, or has yet to open

# Spare batches at the end of `batches`, which are never part of the schedule.
VACANCY = -1  # always empty: the target of a move that opens a batch
TRIAL = -3  # this and the next hold drafts

SHIFT_ROWS = 64
NO_LIMIT = 2**62


def record_type(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


JOB = record_type(processing="f8", due="f8", weight="f8")
KIND = record_type(
    duration="f8",
    period="f8",
    capacity="f8",
    span="f8",  # duration + period
    cost="f8",
    shrinks_below="f8",  # the largest load that fits a type of shorter span
)
SLOT = record_type(
    job="u4",
    batch="u4",
    begin="f8",  # of processing, from the batch's start; at a marker, the load of the batch it closes
    finish="f8",
    lateness="f8",
    weight="f8",
    late_weight="f8",  # this and tardiness are summed from the batch's start up to here
    tardiness="f8",
)
BATCH = record_type(
    number="i8",  # its index; for the vacancy, that of the batch it would come before
    first="i8",  # slot of its first job
    stop="i8",  # slot of its closing marker
    kind="i8",
    start="f8",  # after its maintenance
    load="f8",
    tardiness="f8",
    worst="f8",  # at least the largest lateness
)
STATUS = record_type(
    n_batches="i8",
    noise="f8",  # changes in tardiness smaller than this are rounding
    edited="i8",  # batches below this have changed since `shifts` was last read
    n_shifts="i8",
)
SHIFT = record_type(delay="f8", known_from="i8")
METER = record_type(
    priced="i8",  # candidate moves
    work="i8",  # moves and other elementary steps: a repeatable stand-in for time
    priced_limit="i8",
    work_limit="i8",
    random="u8",
)


class Plan(NamedTuple):
    """A schedule being improved. Operators reach it through `pm_scheduling.operators`' helpers."""

    jobs: Records
    setup: Floats
    kinds: Records
    slots: Records
    batches: Records
    slot_of: Ints
    status: Records
    shifts: Records
    shift_costs: Floats  # [row of shifts, b]: the change in tardiness if batches from b on are delayed
    tour: Ints  # scratch space
    meter: Records

    def __deepcopy__(self, memo: dict[int, Any]) -> "Plan":
        return Plan._make([*self[:3], *(copy.deepcopy(array, memo) for array in self[3:])])

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, tuple(self)


def _unpickle(*arrays: Records) -> Plan:
    # Numba compiles anew when an array's write flag differs, and pickle and joblib both change flags.
    mutable = (array if array.flags.writeable else np.array(array) for array in arrays[3:])
    return Plan._make([*map(read_only, arrays[:3]), *mutable])


def new_plan(instance: Instance) -> Plan:
    """An empty plan for an instance."""
    jobs = np.zeros(instance.n_jobs + 1, JOB)
    for field in ("processing", "due", "weight"):
        jobs[field][1:] = getattr(instance, field)
    setup = instance.setup
    if not instance.maintenance and setup[:, 0].any():
        setup = setup.copy()
        setup[:, 0] = 0
        setup = read_only(setup)
    meter = np.array([(0, 0, NO_LIMIT, NO_LIMIT, 0)], METER)
    return _allocate(read_only(jobs), setup, read_only(_kinds(instance)), meter)


def _kinds(instance: Instance) -> Records:
    rows = [
        (k.duration, k.period, capacity(k.period), k.duration + k.period, k.cost or 0, -1) for k in instance.maintenance
    ]
    first = instance.first_period
    kinds = np.array([*rows, (0, 0, np.inf, 0, 0, -1), (0, first, capacity(first), first if rows else 0, 0, -1)], KIND)
    types = kinds[:ABSENT]
    for kind in types:
        kind["shrinks_below"] = types["capacity"][types["span"] < kind["span"]].max(initial=-1)
    return kinds


def fork(plan: Plan) -> Plan:
    """An empty plan for the same instance, whose effort counts on the same meter."""
    return _allocate(plan.jobs, plan.setup, plan.kinds, plan.meter)


def new_tour(plan: Plan) -> Ints:
    """Room for any tour. A 0 after its first entry ends it."""
    return np.zeros(2 * len(plan.jobs), np.int32)


def _allocate(jobs: Records, setup: Floats, kinds: Records, meter: Records) -> Plan:
    n = len(jobs) - 1
    slots = np.zeros(3 * n + 8, SLOT)  # the schedule, the trial batches, the vacancy
    batches = np.zeros(n + 4, BATCH)
    batches[VACANCY] = (0, len(slots) - 1, len(slots) - 1, ABSENT, 0, 0, 0, -np.inf)
    return Plan(
        jobs=jobs,
        setup=setup,
        kinds=kinds,
        slots=slots,
        batches=batches,
        slot_of=np.zeros(n + 1, np.int32),
        status=np.zeros(1, STATUS),
        shifts=np.zeros(SHIFT_ROWS, SHIFT),
        shift_costs=np.zeros((SHIFT_ROWS, n + 1)),
        tour=np.zeros(2 * n + 2, np.int32),
        meter=meter,
    )
