"""The one way in which an algorithm calls an operator, whoever wrote it: checked, counted and timed."""

from typing import Any

import numpy as np

from pm_scheduling.operators.contract.base import Operator, Workspace, role_of
from pm_scheduling.operators.contract.breaches import (
    blamed,
    check_claim,
    check_sound,
    check_whole,
    open_trial_breach,
    violation_breach,
)
from pm_scheduling.operators.contract.compiling import is_compiled, warn_if_stale
from pm_scheduling.operators.contract.pausing import PausingOperator, finish
from pm_scheduling.operators.contract.statistics import COMPILED, PYTHON, WRAPPER, Statistics
from pm_scheduling.operators.pricing.placing import unload_overfull
from pm_scheduling.operators.toolkit.random_numbers import seed_random
from pm_scheduling.problems.checks.callables import AnyOperator, operator_name, supports
from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.jit.compiling import inlined, kernel
from pm_scheduling.problems.state.effort import STRETCH, charge, is_due_to_pause
from pm_scheduling.problems.state.incumbent import update_incumbent
from pm_scheduling.problems.state.plan import MOVES_IN_PYTHON, PAUSE_AT, PRICED, WORK, Plan
from pm_scheduling.problems.state.records import NO_LIMIT, Ints
from pm_scheduling.problems.state.soundness import is_sound
from pm_scheduling.problems.state.timing import load, store
from pm_scheduling.problems.state.tours import new_tour
from pm_scheduling.problems.state.values import is_needlessly_overfull, measure_noise, objective_of, violation_of

# Work stands for time, and a run must not depend on the clock. So these are what Python is taken to cost.
_WORK_PER_CALL = 300
WORK_PER_MOVE_IN_PYTHON = 60
_WORK_BEFORE_PAUSING = 4 * STRETCH
_SAME_VIOLATION = 1e-9  # relative

# What `_inspect` finds, as bits.
_DAMAGED = 1
_PARTIAL = 2
_OVERFULL = 4
_IN_TRIAL = 8
_FORCED = 16
_PAUSED = 32


@inlined
def _describe(plan: Plan) -> int:
    """Return the bits that say in which ways a plan is unfinished."""
    found = 0
    if plan.status.unplaced > 0:
        found |= _PARTIAL
    if is_needlessly_overfull(plan):
        found |= _OVERFULL
    if plan.trial.is_open:
        found |= _IN_TRIAL
    return found


@kernel
def _open_call(plan: Plan, undo: Ints, saves: bool) -> tuple[float, float, int]:
    """Return the objective, the violation, and the bits that describe the plan."""
    if saves:
        store(plan, undo)
    plan.status.forced = False
    return objective_of(plan), violation_of(plan), _describe(plan)


@kernel
def _allow_pause(plan: Plan) -> None:
    """Let `should_stop` interrupt a descent after some work, if the run has no budget that would end its generation."""
    plan.budget.pause_at = plan.budget.work + _WORK_BEFORE_PAUSING
    plan.budget.has_moved = False


@kernel
def _inspect(plan: Plan, evaluations: int) -> tuple[float, float, int, float, float]:
    """Return the same after a call, and then the noise and the objective when the plan was last whole."""
    status = plan.status
    charge(plan, evaluations)
    plan.budget.work += _WORK_PER_CALL
    if not is_sound(plan):
        return 0.0, 0.0, _DAMAGED, 0.0, 0.0
    value = update_incumbent(plan)
    if status.unplaced == 0:
        measure_noise(plan)
    findings = _describe(plan) + _FORCED * status.forced + _PAUSED * is_due_to_pause(plan)
    return value, violation_of(plan), findings, status.noise, status.whole_value


class Runner:
    """An operator in one role, with its statistics. It is called as an operator is.

    One that does not support the instance does nothing, and its statistics show no calls.
    """

    def __init__(
        self, operator: AnyOperator, role: str | None, plan: Plan, statistics: Statistics | None = None
    ) -> None:
        self.operator: Any = operator
        self.role = role or role_of(operator)
        self.name = operator_name(operator)
        self.instance = plan.instance
        self.is_supported = supports(operator, plan.instance)
        self.reaches_local_optimum = bool(getattr(operator, "reaches_local_optimum", False))
        self.has_run_method = type(operator).__call__ is Operator.__call__
        self.can_pause = self.has_run_method and getattr(type(operator), "run", None) is PausingOperator.run
        code = COMPILED if self.has_run_method or is_compiled(operator) else WRAPPER
        self.statistics = statistics or Statistics(self.name, code=code)
        self.partners: list[Statistics] = []  # shared by a run's runners: those that have worked on a partial schedule
        self.workspace: Workspace | None = None
        self.undo = new_tour(plan)
        self.is_running = False
        self.has_improved = False
        self.before = self.after = 0.0
        self.violation = 0.0
        self.found_before = 0
        warn_if_stale(operator)

    def __repr__(self) -> str:
        return f"<{self.name}, registered as {self.role!r}>"

    def __call__(self, plan: Plan, rng: np.random.Generator) -> float:
        """Make a whole call, and return the change in the objective."""
        self.advance(plan, rng, may_pause=False)
        return self.after - self.before

    def advance(self, plan: Plan, rng: np.random.Generator, may_pause: bool) -> bool:
        """Begin a call or go on with it, and say whether it has ended.

        With `may_pause`, an operator that can pause does so once the plan's allowance is spent.
        """
        if not (self.is_supported if plan.instance is self.instance else supports(self.operator, plan.instance)):
            self.before = self.after = objective_of(plan)
            return True
        counters = plan.counters
        statistics = self.statistics
        priced = counters[PRICED]
        moves_in_python = counters[MOVES_IN_PYTHON]
        started = search_clock()
        incumbent = plan.incumbent
        runners = None if incumbent is None else incumbent.runners
        try:
            if runners is not None:  # what the operator calls in turn is part of this call
                incumbent.runners = None
            claimed = self._work(plan, rng, may_pause)
            # The check is an evaluation where nothing else was, so that every loop of calls comes to an end.
            is_free = counters[PRICED] == priced and not (self.reaches_local_optimum or self.can_pause)
            self._take_stock(plan, claimed, is_free)
            if incumbent is not None and incumbent.front is not None:
                incumbent.offer_to_front(plan)
        except BaseException as error:
            self.abandon()
            raise blamed(f"operator {self.name!r}", error) if isinstance(error, Exception) else error  # noqa: B904
        finally:
            if runners is not None:
                incumbent.runners = runners
            if may_pause:
                counters[PAUSE_AT] = NO_LIMIT
            statistics.moves += counters[PRICED] - priced
            statistics.seconds += search_clock() - started
        if counters[MOVES_IN_PYTHON] > moves_in_python:
            statistics.code = PYTHON
            counters[WORK] += WORK_PER_MOVE_IN_PYTHON * (counters[MOVES_IN_PYTHON] - moves_in_python)
        return not self.is_running

    def abandon(self) -> None:
        """Forget a paused call, so that the plan may be loaded with something else."""
        if self.is_running:
            self.workspace = None
        self.is_running = False

    def _work(self, plan: Plan, rng: np.random.Generator, may_pause: bool) -> Any:
        """Let the operator work, and return what it claims to have changed."""
        operator = self.operator
        if not self.is_running:
            saves = self.role in ("improve", "perturb")
            self.before, self.violation, self.found_before = _open_call(plan, self.undo, saves)
            self.after = self.before
            self.has_improved = False
            self.statistics.calls += 1
            if self.has_run_method:
                operator.prepare(plan, rng)
            elif getattr(operator, "is_random", False) is True and not isinstance(operator, Operator):
                seed_random(plan, rng)
        if self.can_pause:
            if self.workspace is None or self.workspace.plan is not plan:
                self.workspace = operator.workspace(plan)
            self.is_running = True
            if may_pause:
                self.is_running = not operator.advance(plan, self.workspace)
            elif finish(self.workspace):
                self.is_running = False
            else:
                self.abandon()
            return None
        if may_pause and self.reaches_local_optimum and plan.incumbent.is_unlimited:
            _allow_pause(plan)
        return operator.run(plan, rng) if self.has_run_method else operator(plan, rng)

    def _take_stock(self, plan: Plan, claimed: Any, is_free: bool) -> None:
        """Check the plan after a call. A removal's gain is credited once the plan is whole again."""
        value, violation, found, noise, whole_value = _inspect(plan, int(is_free))
        if found:
            self._check(plan, found)
        if claimed is not None:
            check_claim(claimed, value - self.after, noise)
        if not self.can_pause:
            self.is_running = bool(found & _PAUSED)
        if found & _OVERFULL and self.role == "destroy":
            unload_overfull(plan)
            value = objective_of(plan)
            found |= _PARTIAL
        if found & _PARTIAL:
            self.after = value
            if not self.found_before & _PARTIAL:
                self.partners.clear()
            self.partners.append(self.statistics)
            return
        if self.found_before & _PARTIAL:
            self.after = value
            self._credit_with_partners(whole_value - value, noise)
            return
        self._judge_whole_plan(plan, value, violation, found, noise)

    def _judge_whole_plan(self, plan: Plan, value: float, violation: float, found: int, noise: float) -> None:
        """Undo a call that made a whole plan worse, where its role asks for that, and credit one that gained."""
        violates_more = violation > self.violation * (1 + _SAME_VIOLATION)
        violates_less = violation < self.violation * (1 - _SAME_VIOLATION)
        if violates_more and self.role != "construct" and not (found & _FORCED or self.can_pause):
            raise violation_breach(plan)
        is_worse = violates_more or (value > self.before and not violates_less)
        must_undo = is_worse if self.role == "improve" else violates_more and self.role == "perturb"
        if must_undo and not self.is_running:
            value = load(plan, self.undo)
        elif value < min(self.after, self.before - noise) or (violates_less and not self.has_improved):
            self.statistics.improvements += not self.has_improved
            self.statistics.gain += max((self.after if self.has_improved else self.before) - value, 0.0)
            self.has_improved = True
        self.after = value

    def _check(self, plan: Plan, found: int) -> None:
        if found & _DAMAGED:
            check_sound(plan)
        if found & _IN_TRIAL and not self.found_before & _IN_TRIAL:
            raise open_trial_breach()
        may_be_partial = self.role in ("destroy", None)
        if found & _PARTIAL and not may_be_partial:
            check_whole(plan)
        may_be_overfull = found & _PARTIAL or self.found_before & _OVERFULL or self.role == "destroy"
        if found & _OVERFULL and not (may_be_overfull and self.role != "repair"):
            check_whole(plan)

    def _credit_with_partners(self, gain: float, noise: float) -> None:
        """A removal and an insertion improve only together, so each is credited with what both gain."""
        if gain > noise:
            for statistics in {id(entry): entry for entry in (*self.partners, self.statistics)}.values():
                statistics.improvements += 1
                statistics.gain += gain
        self.partners.clear()
