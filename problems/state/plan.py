"""The mutable schedule that kernels work on.

`slots` holds the jobs in processing order, with a marker (job 0) before each batch and one at
the very end, so the setup between two slots needs no special case at the edge of a batch:

    slot   0  1  2  3  4  5  6  7
    job    0  2  1  6  0  5  4  0

A *tour* is the same schedule in compact form, with each marker replaced by `-1 - type`. Parallel machines follow one
another: a batch of the type NEW begins the next, and its marker in a tour is MACHINE.
"""

import copy
import itertools
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pm_scheduling.problems.checks.arrays import Floats, read_only
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.jit.native import HandleType, directory_of
from pm_scheduling.problems.model.counting import running_plan, watch
from pm_scheduling.problems.model.functions import COST, DURATION, PythonForm
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.maintenance import capacity
from pm_scheduling.problems.state.user_code import address_of

Records = NDArray[Any]
Record = Any
Ints = NDArray[np.int32]

# A batch's type is an index into `instance.maintenance`, or one of these two rows at the end of `types`.
NEW = -1  # a machine's first batch
ABSENT = -2  # a batch that a move removes, or has yet to open
MACHINE = -(2**30)

# Spare batches at the end of `batches`, which are never part of the schedule.
VACANCY = -1  # always empty: the target of a move that opens a batch
TRIAL = -3  # this and the next hold batches on trial

SHIFT_ROWS = 64
_SPARE_BATCHES = 16  # emptied batches stay while jobs are out, so a plan may have more batches than jobs
_PENALTY = 10.0  # times a dear schedule's objective
NO_LIMIT = 2**62


def record_type(**fields: str) -> np.dtype[Any]:
    layout = np.dtype(list(fields.items()), align=True)
    # Uncompiled, only NumPy's slower record class has fields as attributes.
    return np.dtype((np.record, layout)) if numba.config.DISABLE_JIT else layout


# A job costs weight · max(0, completion - due) + rate · completion. The instance's own numbers are `stated`.
JOB = record_type(
    processing="f8", due="f8", weight="f8", rate="f8", stated_due="f8", stated_weight="f8", release="f8", family="u8"
)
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
    makespan="f8",  # its weight, and likewise the next three
    late_jobs="f8",
    max_tardiness="f8",
    setup_time="f8",
    rated="?",  # some job has a rate
    framed="?",  # the objective has more than the jobs' own costs: the makespan, or prices on maintenance
    general="?",  # the instance has `extensions`
    linear="?",  # while no type changes, a move is priced as in the paper's model: by shifting runs of jobs
    flexible="?",
    has_duration="?",
    allows_empty="?",
    machines="i8",  # that jobs can fill
    most_empty="i8",  # batches that may be left empty by choice
    most_batches="i8",
    stated_budget="f8",  # for maintenance
    budget="f8",  # with an allowance for rounding
    penalty="f8",  # for going over it; more than a schedule costs
    dearest="f8",  # cost of a type
)
FUNCTION = record_type(address="i8", weight="f8")  # the user's duration, and then each cost
SLOT = record_type(
    job="u2",
    family="u2",
    batch="u4",
    waited="f8",  # for releases, since the batch's start; `begin` and `finish` leave that out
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
    forced="?",  # `insert_best` had to go over the maintenance budget
    # The rest serve the wider model alone.
    fits="?",
    machines="i8",  # in use
    spending="f8",  # on maintenance
    makespan="f8",
    max_tardiness="f8",
    n_pieces="i8",
)
PIECE = record_type(first="i8", stop="i8", entry="i8")  # see `pricing/pieces.py`
QUESTION = record_type(function="i8", job="i8", position="i8", time="f8", answer="f8")  # for a function in Python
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
    unseen="i8",  # evaluations of the run that were not counted here
    progress="f8",  # the share of its time or its generations that was used at the last look
)


def _array_type(dtype: Any, ndim: int = 1, readonly: bool = False) -> Any:
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), ndim, "C", readonly=readonly)


_DATA = {
    "jobs": _array_type(JOB, readonly=True),
    "setup": _array_type(float, 2, readonly=True),
    "types": _array_type(MAINTENANCE_TYPE, readonly=True),
    "terms": _array_type(TERMS, readonly=True),
    "functions": _array_type(FUNCTION, readonly=True),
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
    "pieces": _array_type(PIECE),
    "question": _array_type(QUESTION),
    "budget": _array_type(BUDGET),
}


class Plan:
    """A schedule being improved. Operators reach it through `pm_scheduling.operators`' helpers."""

    instance: Instance
    jobs: Records
    setup: Floats  # between families
    types: Records
    terms: Records
    functions: Records
    slots: Records
    batches: Records
    slot_of: Ints  # 0 for an unplaced job
    status: Records
    shifts: Records
    shift_costs: Floats  # [row of shifts, b]: the change in tardiness if batches from b on are delayed
    tour: Ints  # scratch space
    spare: Ints  # more of it
    pieces: Records
    question: Records
    budget: Records
    incumbent: Any  # of the run that the plan works for, or None

    _numba_type_ = HandleType("Plan", _DATA | _STATE)

    def __init__(self, **fields: Any) -> None:
        self._equip(fields)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """A copy that a run's own code makes works for that run."""
        fields = fields | {"functions": functions_of(fields["instance"])}  # addresses hold in one process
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

    def answer(self) -> None:
        """Kernels call this where a user's function is not compiled, or has failed. Then it raises the error."""
        function, job, position, time, _ = self.question.item()
        if "_python_forms" not in vars(self):
            vars(self)["_python_forms"] = python_forms(self.instance)
        self.question["answer"] = vars(self)["_python_forms"][function](job, position, time)

    def is_late(self) -> bool:
        return self.incumbent is not None and self.incumbent.is_late()


def checked_plan(plan: Any) -> Plan:
    if type(plan) is not Plan:
        hint = "problem.to_plan(schedule) makes one" if hasattr(plan, "batches") else "it comes first"
        raise TypeError(f"expected a plan, not {type(plan).__name__}; {hint}")
    return plan


def new_budget() -> Records:
    return np.array([(0, 0, NO_LIMIT, NO_LIMIT, 0, NO_LIMIT, -np.inf, 0, False, 0, 0, 0.0)], BUDGET)


def new_plan(instance: Instance, by_job: bool = False, for_proof: bool = False) -> Plan:
    """An empty plan for an instance. With `by_job`, each job is a family, so that `setup` is the matrix of jobs."""
    jobs = np.zeros(instance.n_jobs + 1, JOB)
    real, objective = jobs[1:], instance.objective
    real["processing"], real["stated_due"], real["stated_weight"] = instance.processing, instance.due, instance.weight
    real["release"] = instance.release
    if objective.needing_due or objective.functions:
        real["due"], real["weight"] = instance.due, objective.weight("tardiness") * instance.weight
        real["rate"] = objective.weight("completion_time") * instance.weight
    else:  # completion time is tardiness against due dates of 0
        real["weight"] = objective.weight("completion_time") * instance.weight
    jobs["family"], setup = (np.arange(len(jobs)), instance.setup) if by_job else instance.setups[:2]
    if not instance.maintenance and setup[:, 0].any():
        setup = setup.copy()
        setup[:, 0] = 0
    data = {"jobs": jobs, "setup": setup, "types": _types(instance), "terms": _terms(instance, jobs)}
    data["functions"] = functions_of(instance, for_proof)
    return _allocate(instance, {name: read_only(array) for name, array in data.items()}, new_budget(), None)


def python_forms(instance: Instance) -> dict[int, PythonForm]:
    """Return the user's functions by their rows in `functions`: 0 for the duration, and then each cost."""
    forms = {row: instance.python_form(COST, cost) for row, cost in enumerate(instance.objective.functions, 1)}
    if instance.duration is not None:
        forms[0] = instance.python_form(DURATION, instance.duration)
    return forms


def functions_of(instance: Instance, for_proof: bool = False) -> Records:
    """Return the addresses of the user's functions as they are now, with their weights."""
    functions = np.zeros(1 + len(instance.objective.functions), FUNCTION)
    for row, form in python_forms(instance).items():
        functions[row] = (address_of(form, instance, for_proof), instance.objective[form.function] if row else 0)
    return functions


def _terms(instance: Instance, jobs: Records) -> Records:
    terms, objective, n, waits = np.zeros(1, TERMS), instance.objective, instance.n_jobs, instance.waiting_periods
    terms["stamp"], terms["rated"] = int(instance.data_digest[:15], 16), jobs["rate"].any()
    for term in ("makespan", "late_jobs", "max_tardiness", "setup_time"):
        terms[term] = objective.weight(term)
    terms["framed"] = "makespan" in objective or "maintenance_cost" in objective
    terms["general"], terms["has_duration"] = bool(instance.extensions), instance.duration is not None
    terms["flexible"] = flexible = instance.flexible and bool(instance.maintenance)
    shifts = not (flexible or instance.has_release or instance.duration is not None)
    sums = set(objective) <= {"tardiness", "completion_time", "maintenance_cost"}
    terms["linear"] = not instance.extensions or (shifts and sums)
    terms["machines"], terms["allows_empty"] = max(min(instance.machines, n), 1), instance.allows_empty_batches
    terms["most_empty"] = (n + waits) * instance.allows_empty_batches
    terms["most_batches"] = 2 * (n + waits) + _SPARE_BATCHES
    terms["budget"], terms["dearest"] = np.inf, max([0, *(type_.cost or 0 for type_ in instance.maintenance)]) or 1
    terms["stated_budget"] = np.inf if instance.maintenance_budget is None else instance.maintenance_budget
    if instance.maintenance_budget is not None:
        terms["budget"], terms["penalty"] = capacity(instance.maintenance_budget), _PENALTY * _dear_value(instance)
    return terms


def _dear_value(instance: Instance) -> float:
    """About the objective if every job ended last."""
    objective, n = instance.objective, instance.n_jobs
    work = float(instance.processing.sum()) + n * float(instance.setups.times.max())
    end = (
        work + float(instance.release.max(initial=0)) + max([0, *(k.duration + k.period for k in instance.maintenance)])
    )
    lateness = end - float(instance.due.min(initial=0))
    value = 1 + sum(objective.values()) * (float(instance.weight.sum()) + 1) * max(lateness, 1.0)
    value += objective.weight("maintenance_cost") * n * max([0, *(type_.cost or 0 for type_ in instance.maintenance)])
    costs = [instance.python_form(COST, function) for function in objective.functions]
    for cost, job in itertools.product(costs, range(1, n + 1)):
        with suppress(InputError):  # no schedule need get that far
            value += objective[cost.function] * max(cost(job, 0, time) for time in (end / n, end))
    return value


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


def unbudgeted(plan: Plan) -> Plan:
    """`detached`, and without the penalty on going over the maintenance budget."""
    terms = plan.terms.copy()
    terms["penalty"] = 0
    return _allocate(plan.instance, _data_of(plan) | {"terms": read_only(terms)}, new_budget(), None)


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


def setups_between(plan: Plan, before: Any, after: Any) -> Floats:
    """The matrix from these jobs to those."""
    family = plan.jobs["family"].astype(np.intp)
    return np.where(np.equal.outer(before, after), 0.0, plan.setup[np.ix_(family[before], family[after])])


def new_tour(plan: Plan) -> Ints:
    """Room for any tour. A 0 after its first entry ends it."""
    return np.zeros(len(plan.tour), np.int32)


def _allocate(instance: Instance, data: dict[str, Any], budget: Records, incumbent: Any, n_slots: int = 0) -> Plan:
    n = len(data["jobs"]) - 1
    is_general, is_linear = data["terms"][["general", "linear"]].item()
    room = int(data["terms"]["most_batches"][0]) if is_general else 2 * n + _SPARE_BATCHES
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
        shift_costs=np.zeros((SHIFT_ROWS, room + 1 if is_linear else 1)),
        tour=np.zeros(n + room + 2, np.int32),
        spare=np.zeros(n + room + 2, np.int32),
        pieces=np.zeros(n + room + 16 if is_general else 0, PIECE),
        question=np.zeros(1, QUESTION),
        budget=budget,
        incumbent=incumbent,
    )
