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
from pm_scheduling.operators.advanced.beam.stretches import Stretches
from pm_scheduling.operators.advanced.subproblems.completing import insert_in_turn
from pm_scheduling.operators.contract.pausing import PausingOperator
from pm_scheduling.operators.pricing.randomness import uniform
from pm_scheduling.operators.pricing.scale import scale_of
from pm_scheduling.operators.pricing.tidying import drop_needless_empty
from pm_scheduling.operators.toolkit.queries import n_batches, n_jobs
from pm_scheduling.operators.toolkit.removal import unplaced
from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.checks.validation import number, whole_number
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.properties import Property
from pm_scheduling.problems.state.effort import is_spent
from pm_scheduling.problems.state.incumbent import update_incumbent
from pm_scheduling.problems.state.plan import PRICED, PRICED_LIMIT, WORK, WORK_LIMIT, Plan, fork
from pm_scheduling.problems.state.records import Ints
from pm_scheduling.problems.state.soundness import first_overfull
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import objective_of


class _Memory:
    """What the search remembers within a call, and from one call to the next."""

    def __init__(self, temperature: float) -> None:
        self.calls = 0
        self.fresh_starts = 0  # calls that have built the whole schedule anew
        self.best_value = np.inf  # that a call has ended on
        self.best_tour: Ints | None = None
        self.best_temperature = temperature
        self.temperature = temperature  # of this call
        self.blurs_periods = False
        self.copy: Plan | None = None  # that this call works on, and that may get worse on the way
        self.stretches = Stretches(0, 0)
        self.task: SmoothedDual | Beam | None = None
        self.owed = 0  # evaluations, for the last step of the task


@dataclass(frozen=True)
class BeamSearch(PausingOperator):
    """Build the schedule anew, job by job and types included, keeping the `width` most promising partial schedules.

    The estimate comes from duals on the jobs, fitted so that a relaxed schedule holds each job once. The duals
    suit the end of the schedule least, so ever shorter ends are priced and built again. Above 250 jobs it moves
    through the schedule in windows. The plan changes only for the better. Without maintenance it does nothing.

    It needs one machine and fixed periods. It does not support the term `max_tardiness`, nor a duration that asks for
    `done`.

    width: None takes as many as make the beam cost about as much as fitting its duals did.
    temperature: of the relaxed schedule in the first call, in what an average job's time is worth. It is lowered for
        an instance without setups. A run then tries a warmer and a colder one, and after that draws one near that
        of its best call.
    growth: each later call in a run is this many times wider, up to 60,000.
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

    def _state(self, plan: Plan) -> _Memory:
        return _Memory(self._first_temperature(plan))

    def _first_temperature(self, plan: Plan) -> float:
        scale = scale_of(plan)
        factor = np.interp(scale.setup / scale.length, (0, TUNED.large_setup), (TUNED.colder_without_setups, 1))
        return self.temperature * float(factor)

    def _advance(self, plan: Plan, memory: _Memory) -> bool:
        """Rebuild one stretch after another while the effort lasts, and say whether the call is done."""
        with np.errstate(all="ignore"):  # a dual checks its own numbers, and gives up on wild ones
            while _pay(plan, memory):
                if memory.copy is None:
                    memory.copy = self._begin_call(plan, memory)
                if memory.task is not None:
                    self._work(plan, memory.copy, memory)
                    continue
                free = memory.stretches.next_in(memory.copy)
                if not free:
                    _end_call(memory.copy, memory)
                    return True
                subproblem = Subproblem(memory.copy, free)
                periods = subproblem.periods()
                if memory.blurs_periods and _is_whole(memory.copy, free):
                    periods["fixed_cost"] += _noise_for(plan, subproblem, len(periods))
                memory.task = SmoothedDual(subproblem, periods, memory.temperature)
                memory.owed = TUNED.overhead
        return False

    def _begin_call(self, plan: Plan, memory: _Memory) -> Plan:
        """Draw the call's temperature and where it begins, and return the copy that it works on."""
        copy = fork(plan)
        store(plan, copy.tour)
        load(copy, copy.tour)
        first = 0
        refines = memory.best_tour is not None and n_jobs(plan) <= MOST_JOBS and uniform(plan) < TUNED.refining
        if memory.best_tour is not None and refines:
            if memory.best_value < objective_of(plan):
                load(copy, memory.best_tour)
            low, high = TUNED.kept
            first = max(round((low + (high - low) * uniform(plan)) * n_batches(copy)), 1)
        # One temperature gives much the same schedule each time. So the first calls try some that lie well apart.
        is_exploring = not refines and memory.fresh_starts < len(TUNED.first_temperatures)
        usual = self._first_temperature(plan)
        if is_exploring:
            memory.temperature = usual * TUNED.first_temperatures[memory.fresh_starts]
        else:
            drawn = memory.best_temperature * TUNED.temperature_spread ** (2 * uniform(plan) - 1)
            memory.temperature = min(max(drawn, usual / TUNED.temperature_range), usual * TUNED.temperature_range)
        memory.blurs_periods = not (is_exploring or refines)
        if not refines:
            memory.fresh_starts += 1
        memory.stretches = Stretches(first, 0 if plan.setup.any() else TUNED.picks)
        return copy

    def _width(self, dual: SmoothedDual, memory: _Memory) -> int:
        widening = np.float64(self.growth) ** memory.calls
        if self.width is not None:
            return int(min(self.width * widening, TUNED.widest))
        balanced = TUNED.balance * dual.effort / (TUNED.effort * len(dual.subproblem.jobs) ** 2)
        return int(min(balanced * widening + 1, TUNED.widest))

    def _work(self, plan: Plan, copy: Plan, memory: _Memory) -> None:
        """Take one step of fitting the duals or of the beam, or go on from the one to the other."""
        task = memory.task
        if isinstance(task, Beam) and task.is_done:
            memory.task = None
            if task.rebuilt is not None:
                _adopt(plan, copy, task.dual.subproblem.pasted(task.rebuilt))
        elif isinstance(task, SmoothedDual) and task.has_failed:
            memory.task = None
        elif isinstance(task, SmoothedDual) and task.is_ready:
            ceiling = task.subproblem.cost * (1 + TUNED.tie)
            # A worse start, which is new, often ends better than another try at the old one.
            if _is_whole(copy, task.subproblem.free):
                ceiling = np.inf
            memory.task = Beam(task, self._width(task, memory), ceiling)
        elif task is not None:
            memory.owed = task.step()


def _pay(plan: Plan, memory: _Memory) -> bool:
    """Charge the last step as far as the budget allows, and say whether the next may be taken. Steps are large."""
    counters = plan.counters
    allowed = min(counters[PRICED_LIMIT] - counters[PRICED], counters[WORK_LIMIT] - counters[WORK])
    paid = max(int(min(memory.owed, allowed)), 0)
    counters[PRICED] += paid
    counters[WORK] += paid
    memory.owed -= paid
    return not is_spent(plan)


def _noise_for(plan: Plan, subproblem: Subproblem, count: int) -> Floats:
    """Return a random cost for each period. It leads the beam to other types than the relaxed schedule likes best."""
    worth_of_a_job = subproblem.jobs["processing"][1:].mean() * subproblem.worths.mean()
    rng = np.random.default_rng(int(uniform(plan) * 2**32))
    return rng.normal(0, TUNED.period_noise * abs(worth_of_a_job), count)


def _is_whole(plan: Plan, free: list[int]) -> bool:
    """Say whether these batches hold all the jobs."""
    return len(free) == n_batches(plan) - plan.status["empty"]


def _end_call(copy: Plan, memory: _Memory) -> None:
    """Remember the call's schedule and its temperature, if no earlier call has done as well."""
    if objective_of(copy) < memory.best_value - copy.status["noise"]:
        memory.best_value = objective_of(copy)
        memory.best_temperature = memory.temperature
        memory.best_tour = new_tour(copy)
        store(copy, memory.best_tour)
    memory.copy = None
    memory.calls += 1


def _adopt(plan: Plan, copy: Plan, tour: Ints) -> None:
    """Give the copy a rebuilt tour with any jobs that it lacks, and hand that to the plan if it is better."""
    before = new_tour(copy)
    store(copy, before)
    load(copy, tour)
    is_whole = first_overfull(copy) < 0 and insert_in_turn(copy, unplaced(copy))
    # A batch can be overfull by rounding, or since it stays and has moved away from its releases.
    if not is_whole or first_overfull(copy) >= 0:
        load(copy, before)
        return
    drop_needless_empty(copy)
    if objective_of(copy) < objective_of(plan) - plan.status["noise"]:
        store(copy, copy.tour)
        load(plan, copy.tour)
        update_incumbent(plan)
