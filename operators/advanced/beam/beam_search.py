"""Beam search (Ow and Morton, 1988), guided by a smoothed Lagrangian dual.

Drop the rule that each job runs once, and pay job j the dual u_j each time that it runs. A relaxed schedule S is then a
path through the network of periods with any batch in each, at the reduced cost c(S) − Σ u_j·n_j(S), where n_j counts
job j. The least of these, plus Σ u_j, is the Lagrangian bound. With a soft minimum at temperature T it becomes

    L(u) = Σ u_j − T·log Σ_S exp(−(c(S) − Σ u_j·n_j(S)) / T),

which is smooth and concave, with ∂L/∂u_j = 1 − E[n_j] (Nesterov, 2005). `dual.py` maximises it, and
`forward_backward.py` computes the sum. A label is a partial schedule with the jobs U left. Its estimate is

    cost so far + V + Σ_{j in U} (u_j − T·log m_j) + T·Σ_j m_j,

where V is the soft minimum over all ways to go on, and m_j is how often those hold job j. The terms in m are −T times
the log of the chance that they hold exactly U, if the counts are Poisson. `labels.py` keeps the least estimates.
"""

from dataclasses import dataclass

import numpy as np

from pm_scheduling.operators.advanced.beam.dual import SmoothedDual
from pm_scheduling.operators.advanced.beam.labels import MOST_JOBS, Beam
from pm_scheduling.operators.advanced.beam.network import Subproblem
from pm_scheduling.operators.advanced.beam.parameters import TUNED
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.randomness import uniform
from pm_scheduling.operators.pricing.tidying import drop_needless_empty
from pm_scheduling.operators.toolkit.queries import batch_size, n_batches, n_jobs, n_types
from pm_scheduling.operators.toolkit.removal import insert_best, unplaced
from pm_scheduling.problems.checks.validation import number, whole_number
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.properties import Property
from pm_scheduling.problems.state.effort import is_spent
from pm_scheduling.problems.state.incumbent import update_incumbent
from pm_scheduling.problems.state.plan import Plan, fork
from pm_scheduling.problems.state.soundness import first_overfull
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import objective_of


class _Call:
    """What a call remembers. It works on a copy, which may get worse on the way."""

    def __init__(self) -> None:
        self.calls, self.owed, self.picks = 0, 0, 0
        self.copy: Plan | None = None
        self.first = 0  # batch of the next stretch
        self.task: SmoothedDual | Beam | None = None
        self.whole: SmoothedDual | None = None  # of the whole schedule, which does not depend on the plan
        self.uses = 0


@dataclass(frozen=True)
class BeamSearch(PausingOperator):
    """Build the schedule anew, job by job and types included, keeping the `width` most promising partial schedules.

    The estimate comes from duals on the jobs, fitted so that a relaxed schedule holds each job once. The duals
    suit the end of the schedule least, so ever shorter ends are priced and built again. Above 250 jobs it moves
    through the schedule in windows. The plan changes only for the better. Without maintenance it does nothing.

    width: None takes as many as make the beam cost about as much as fitting its duals did.
    temperature: of the relaxed schedule, in what an average job's time is worth.
    growth: each later call in a run is this many times wider, up to 60,000. From 2, every other one reuses the
        duals.
    """

    width: int | None = 300
    temperature: float = 0.025
    growth: float = 2.0
    role = "improve"
    is_random = True
    needs = Property.ONE_MACHINE | Property.INDEPENDENT_BATCHES

    def __post_init__(self) -> None:
        if self.width is not None:
            whole_number("width", self.width, least=1, most=TUNED.widest)
        number("temperature", self.temperature, above=0)
        number("growth", self.growth, least=1)

    def supports(self, instance: Instance) -> bool:
        return super().supports(instance) and "max_tardiness" not in instance.objective

    def _state(self, plan: Plan) -> _Call:
        return _Call()

    def _advance(self, plan: Plan, call: _Call) -> bool:
        with np.errstate(all="ignore"):  # a dual checks its own numbers, and gives up on wild ones
            while _pay(plan, call):
                if call.copy is None:
                    call.copy, call.first, call.picks = _copy_of(plan), 0, 0 if plan.setup.any() else TUNED.picks
                if call.task is not None:
                    self._work(plan, call.copy, call)
                elif free := _with_jobs(call.copy, _next_batches(call.copy, call)):
                    call.task, call.owed = self._dual(plan, call.copy, free, call), TUNED.overhead
                else:
                    call.copy, call.calls = None, call.calls + 1
                    return True
        return False

    def _dual(self, plan: Plan, copy: Plan, free: list[int], call: _Call) -> SmoothedDual:
        is_whole = len(free) == _used(copy)
        may_reuse = is_whole and call.uses < TUNED.reuses and self.growth >= TUNED.much_wider
        if may_reuse and call.whole is not None and call.whole.is_ready:
            call.uses += 1
            return call.whole
        dual = SmoothedDual(
            Subproblem(copy, free), self.temperature * TUNED.temperature_spread ** (2 * uniform(plan) - 1)
        )
        if is_whole:
            call.whole, call.uses = dual, 0
        return dual

    def _width(self, dual: SmoothedDual, call: _Call) -> int:
        if self.width is not None:
            return int(min(self.width * np.float64(self.growth) ** call.calls, TUNED.widest))
        balanced = TUNED.balance * dual.effort / (TUNED.effort * len(dual.subproblem.jobs) ** 2)
        return int(min(balanced * np.float64(self.growth) ** call.calls + 1, TUNED.widest))

    def _work(self, plan: Plan, copy: Plan, call: _Call) -> None:
        task = call.task
        if isinstance(task, Beam) and task.is_done:
            call.task = None
            if task.rebuilt is not None:
                _adopt(plan, copy, task.dual.subproblem.pasted(task.rebuilt))
        elif isinstance(task, SmoothedDual) and task.has_failed:
            call.task = None
        elif isinstance(task, SmoothedDual) and task.is_ready:
            is_whole = len(task.subproblem.free) == _used(copy)
            # A worse start, which is new, often ends better than another try at the old one.
            ceiling = np.inf if is_whole else task.subproblem.cost * (1 + TUNED.tie)
            call.task = Beam(task, self._width(task, call), ceiling)
        elif task is not None:
            call.owed = task.step()


def _pay(plan: Plan, call: _Call) -> bool:
    """Steps are large, so each is charged as far as the budget allows, and nothing comes of it until it is paid for."""
    budget = plan.budget
    paid = max(int(min(call.owed, budget["priced_limit"] - budget["priced"], budget["work_limit"] - budget["work"])), 0)
    budget["priced"], budget["work"], call.owed = budget["priced"] + paid, budget["work"] + paid, call.owed - paid
    return not is_spent(plan)


def _used(plan: Plan) -> int:
    return n_batches(plan) - int(plan.status["empty"])


def _with_jobs(plan: Plan, batches: list[int]) -> list[int]:
    """Return the batches that are not empty. Those that wait for a release stay as they are."""
    return [b for b in batches if batch_size(plan, b) > 0]


def _copy_of(plan: Plan) -> Plan:
    copy = fork(plan)
    store(plan, copy.tour)
    load(copy, copy.tour)
    return copy


def _next_batches(plan: Plan, call: _Call) -> list[int]:
    """Those to rebuild next, or none when the call is over."""
    count = n_batches(plan) if n_types(plan) else 0
    sizes = plan.batches["stop"][:count] - plan.batches["first"][:count]
    while call.first < count:
        first, held = call.first, sizes[call.first :].cumsum()
        if held[-1] <= MOST_JOBS:
            call.first += max(round(TUNED.settled * len(held)), 1)
            if first == 0 or held[-1] >= TUNED.fewest:
                return list(range(first, count))
        else:
            length = int(np.searchsorted(held, TUNED.window)) + 1
            call.first += max(round(TUNED.settled_in_window * length), 1)
            if held[length - 1] <= MOST_JOBS:
                return list(range(first, first + length))
    if call.picks and count > 4 and n_jobs(plan) <= MOST_JOBS:  # the last batches, and some of the others
        call.picks -= 1
        share = 0.15 + 0.2 * uniform(plan)
        end = count - max(round(share * count), 2)
        return [b for b in range(count) if b >= end or uniform(plan) < 2.5 * share * (b + 1) / end]
    return []


def _adopt(plan: Plan, copy: Plan, tour: np.ndarray) -> None:
    before = new_tour(copy)
    store(copy, before)
    load(copy, tour)
    if first_overfull(copy) < 0:
        for job in unplaced(copy):
            insert_best(copy, job)
    if first_overfull(copy) >= 0:  # by rounding, or since a batch that stays has moved away from its releases
        load(copy, before)
        return
    drop_needless_empty(copy)
    if objective_of(copy) < objective_of(plan) - plan.status["noise"]:
        store(copy, copy.tour)
        load(plan, copy.tour)
        update_incumbent(plan)
