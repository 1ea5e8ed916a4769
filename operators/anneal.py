"""A short simulated annealing run in which batches may overflow for a while."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pm_scheduling.operators.base import KernelOperator
from pm_scheduling.operators.meter import is_spent, random_bits, spent, uniform
from pm_scheduling.operators.proposals import HEAT, propose_between, propose_restructuring, propose_within
from pm_scheduling.operators.queries import n_batches
from pm_scheduling.operators.window import Window, cut_window, pasted
from pm_scheduling.problems.compiling import inlined, kernel, section
from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.plan import Ints, Plan, Record, Records, fork, new_tour
from pm_scheduling.problems.timing import load, store, total_tardiness
from pm_scheduling.problems.validation import number, whole_number

_ROUND = 64  # proposals between changes of the temperature and the fine
_NEIGHBOURS = 14
# Quantiles of the exponential distribution, to draw from without a logarithm.
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
# Of two schedules with equal tardiness the one with less load is kept, since it leaves more room.
_TIE_BREAK = 1e-7


@inlined
def _take_stock(plan: Plan, heat: Record) -> None:
    """Sum up anew, so that rounding cannot build up."""
    heat.value, heat.load, heat.overfull = 0.0, 0.0, 0
    for b in range(plan.status[0].n_batches):
        batch = plan.batches[b]
        kind = plan.kinds[batch.kind]
        heat.value += batch.tardiness + heat.span_price * kind.span + heat.end_price * batch.load
        heat.load += batch.load
        heat.overfull += batch.load > kind.capacity


@section
def _propose(plan: Plan, heat: Record, neighbours: Ints) -> bool:
    # Two draws supply every choice, a few bits each.
    bits, more = np.int64(random_bits(plan) >> np.uint64(1)), np.int64(random_bits(plan) >> np.uint64(1))
    n, n_batches = len(plan.jobs) - 1, plan.status[0].n_batches
    job = 1 + (((bits & 0xFFFFF) * n) >> 20)
    allowance = heat.temperature * _EXPONENTIAL[(bits >> 20) & 1023]
    limit = heat.c * heat.rise * _EXPONENTIAL[(bits >> 30) & 1023]
    near = ((bits >> 40) & 0xFFFF) ** 2 >> 16  # of 2^16, mostly small
    i, end = np.int64(plan.slot_of[job]), n + n_batches
    if (bits >> 56) & 3 < heat.pn and neighbours.shape[1] > 0:
        before = neighbours[job, (near * neighbours.shape[1]) >> 16]
        j = plan.batches[(((more >> 48) & 0x7FFF) * n_batches) >> 15].first
        if before > 0:
            j = np.int64(plan.slot_of[before]) + 1
    else:
        distance = 1 + ((near * end) >> 16)
        j = i + distance if (bits >> 58) & 1 else i - distance
        j += end if j < 1 else -end if j > end else 0
    if (more >> 40) & 255 < heat.ps and len(plan.kinds) > 2:
        return propose_restructuring(plan, heat, i, j, allowance, more)
    if plan.setup[plan.slots[j - 1].job, job] - (plan.slots[i].begin - plan.slots[i - 1].finish) > heat.g * limit:
        return False
    if plan.slots[i].batch == plan.slots[j - 1].batch:
        return propose_within(plan, heat, i, j, allowance, limit, more)
    return propose_between(plan, heat, i, j, allowance, limit)


@kernel
def _anneal(plan: Plan, heats: Records, neighbours: Ints, best: Ints) -> bool:
    heat = heats[0]
    while heat.rounds_left > 0:
        if spent(plan):
            return False
        heat.rounds_left -= 1
        heat.temperature *= heat.cooling if heat.rounds_left >= heat.quench_at else heat.quench
        heat.load_price = heat.end_price + heat.thrift * heat.temperature
        _take_stock(plan, heat)
        if heat.value == 0 and heat.overfull == 0:
            store(plan, best)
            break
        # The fine rises slowly: a sudden rise would eject a job where better setups would have done.
        heat.fine = min(heat.fine * heat.tightening, 1e100) if heat.overfull else max(heat.fine * heat.easing, heat.least_fine)
        heat.tried = 0
        for _ in range(_ROUND):
            if _propose(plan, heat, neighbours) and heat.overfull == 0:
                score = heat.value + _TIE_BREAK * heat.load
                if score < heat.record:
                    heat.record = score
                    store(plan, best)
        plan.meter[0].priced += heat.tried
        plan.meter[0].work += 8 * _ROUND + (heat.tried >> 2)
    heat.rounds_left = 0
    return True


def _cheapest_predecessors(plan: Plan) -> Ints:
    setups = plan.setup.T.copy()
    count = min(_NEIGHBOURS, len(setups) - 1) if setups.any() else 0
    np.fill_diagonal(setups, np.inf)
    return np.ascontiguousarray(np.argsort(setups, axis=1, kind="stable")[:, :count], dtype=np.int32)


class _Furnace:
    """One call's state: a copy of the plan, or of a window of it, and the best feasible tour so far."""

    def __init__(self) -> None:
        self.heat = np.zeros(1, HEAT)
        self.part: Plan | None = None
        self.window: Window | None = None
        self.tardiness = 0.0

    def fill(self, plan: Plan, window: int, place: float) -> Plan:
        self.tardiness = total_tardiness(plan)
        if len(plan.jobs) - 1 > 2 * window:
            self.window, self.part = cut_window(plan, window, place), None
        if self.part is None:
            self.part = part = fork(plan) if self.window is None else self.window.plan
            self.best, self.neighbours = new_tour(part), _cheapest_predecessors(part)
            jobs = part.jobs[1:]
            self.setup = float(part.setup.mean())
            self.length = (float(jobs["processing"].mean()) or self.setup or 1.0) if len(jobs) else 1.0
            self.weight = (float(jobs["weight"].mean()) or 1.0) if len(jobs) else 1.0
        store(plan if self.window is None else self.part, self.best)
        load(self.part, self.best)
        return self.part

    def pour(self, plan: Plan) -> None:
        """Hand the best tour to the plan, unless it is worse."""
        store(plan, plan.tour)
        before = plan.tour.copy()
        tardiness = load(plan, self.best if self.window is None else pasted(self.window, self.best))
        if tardiness > self.tardiness:
            load(plan, before)
        self.tardiness = min(tardiness, self.tardiness)


@dataclass(frozen=True)
class Anneal(KernelOperator):
    """Reheat and cool, and end on the best feasible schedule seen, which is never worse than the first.

    It moves and swaps blocks of jobs, and retypes, opens, merges and reorders batches.

    sweeps: proposals for each job.
    temperature: the range that each call's first temperature is drawn from, on a log scale. The unit is
        the tardiness of an average job that is late by an average processing time.
    thrift: how hard setup time is held down even where it makes no job late.
    overflow: whether batches may overflow, at a fine, along the way.
    window: schedules of more than twice this many jobs are annealed one random stretch at a time.
    """

    sweeps: int = 50
    temperature: tuple[float, float] = (0.008, 0.2)
    thrift: float = 1.5
    overflow: bool = True
    window: int = 100
    is_random: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole_number("sweeps", self.sweeps, least=1)
        whole_number("window", self.window, least=2)
        number("thrift", self.thrift, least=0)
        if not isinstance(self.temperature, tuple | list) or len(self.temperature) != 2:
            raise InputError(f"temperature must be a (low, high) pair, not {self.temperature!r}")
        low = number("the low temperature", self.temperature[0], above=0)
        number("the high temperature", self.temperature[1], least=low)

    def workspace(self, plan: Plan) -> _Furnace:
        return _Furnace()

    def advance(self, plan: Plan, workspace: _Furnace) -> bool:
        heat = workspace.heat
        if heat["rounds_left"][0] == 0:
            if is_spent(plan) or len(plan.jobs) <= 2:
                # Nothing to do but load the kernel.
                return _anneal(plan, heat, np.zeros((1, 0), np.int32), plan.tour) and not is_spent(plan)
            self._reheat(plan, workspace)
        assert workspace.part is not None
        finished = _anneal(workspace.part, heat, workspace.neighbours, workspace.best)
        workspace.pour(plan)
        return finished

    def _reheat(self, plan: Plan, furnace: _Furnace) -> None:
        place, patience, warmth, thrift, strictness = (uniform(plan) for _ in range(5))
        part = furnace.fill(plan, self.window, place)
        later_weight = 0.0 if furnace.window is None else furnace.window.later_weight
        slots = part.slots[: len(part.jobs) + n_batches(part) - 1]
        late_weight = slots["weight"][(slots["job"] > 0) & (slots["lateness"] > 0)].sum() + later_weight
        # Blocks keep good setups together. Without setups, many cheap swaps do better.
        blocky = min(10 * furnace.setup / furnace.length, 1.0)
        # Calls come in three lengths, the longer ones so much rarer that each length gets a like share of time.
        level = (patience < 0.13) + (patience < 0.016)
        stretch = 6**level * math.sqrt(n_batches(part)) * (6 - 5 * blocky)
        rounds = math.ceil(self.sweeps * stretch * (len(part.jobs) - 1) / _ROUND) + 10
        # Time is worth more in a window that many late jobs follow.
        low, high = self.temperature[0], self.temperature[1] * (1 + later_weight / (50 * furnace.weight))
        temperature = furnace.weight * furnace.length * math.sqrt(stretch) * low * (high / low) ** warmth
        quench_at = rounds // 10
        fine = (late_weight + furnace.weight) * 4 ** (strictness - 0.5)
        values = {
            "temperature": temperature,
            "rounds_left": rounds,
            "quench_at": quench_at,
            "cooling": (0.2 / 1.5**level) ** (1 / (rounds - quench_at)),
            "quench": 0.03 ** (1 / quench_at),
            "thrift": self.thrift * thrift / (furnace.setup or 1.0),
            "span_price": later_weight if len(part.kinds) > 2 else 0,
            "end_price": 0 if len(part.kinds) > 2 else later_weight,
            "fine": fine if self.overflow else 1e100,
            "least_fine": fine / 10 if self.overflow else 1e100,
            "tightening": 1.01,
            "easing": 0.95,
            "steepness": 3 / furnace.length,
            "longest_block": round(2 + 58 * blocky),
            "swaps": round(5 - 4 * blocky),
            "rise": furnace.setup,
            "record": np.inf,
            "g":0.5,"ps":48,"pn":3,"c":3,
        }
        for field, value in values.items():
            furnace.heat[field] = value
