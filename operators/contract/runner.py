"""One operator at work on one plan, with its statistics, and descents made of several."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from pm_scheduling.operators.contract.base import Operator, operator_name, supports
from pm_scheduling.operators.contract.builtin import is_built_in
from pm_scheduling.operators.contract.guard import Guard
from pm_scheduling.operators.contract.statistics import Statistics
from pm_scheduling.operators.pricing.budget import allow, is_spent, moves_priced, seed_kernels, update_incumbent
from pm_scheduling.problems.jit.clock import search_clock
from pm_scheduling.problems.state.plan import Plan, new_tour
from pm_scheduling.problems.state.timing import load, objective_of, store


class Runner:
    """Runs an operator in stretches. A call that worsens the plan is undone, unless `keep_worse`.

    One that does not support the instance does nothing, and its statistics show no calls.
    """

    def __init__(
        self,
        operator: Operator,
        plan: Plan,
        keep_worse: bool = False,
        statistics: Statistics | None = None,
        builds: bool = False,
    ) -> None:
        self.plan = plan
        self.statistics = statistics or Statistics(operator_name(operator))
        self.sits_out = not supports(operator, plan.instance)
        built_in = is_built_in(operator) and not self.sits_out
        self.kernel = cast(Any, operator if built_in else None)
        self.workspace = self.kernel.workspace(plan) if built_in else Guard(operator, plan, builds)
        may_worsen = self.kernel.may_worsen if built_in else True
        self.undo = new_tour(plan) if may_worsen and not keep_worse else None
        self.running = self.improved = False
        self.before = self.after = 0.0

    def compile(self) -> None:
        """Load the kernel by calling it with nothing to spend."""
        if self.kernel is not None and not self.running:
            allow(self.plan, work=0)
            self.kernel.advance(self.plan, self.workspace)

    def advance(self, rng: np.random.Generator, value: float | None = None) -> bool:
        """Start or continue a call, and say whether it has finished. `value` is the plan's, if known."""
        plan, statistics = self.plan, self.statistics
        if self.sits_out:
            self.before = self.after = objective_of(plan)
            return True
        if not self.running:
            self.running, self.improved = True, False
            self.before = self.after = objective_of(plan) if value is None else value
            statistics.calls += 1
            if self.undo is not None:
                store(plan, self.undo)
            if self.kernel is not None and self.kernel.is_random:
                seed_kernels(plan, rng)
        priced, started = moves_priced(plan), search_clock()
        if self.kernel is None:
            self.workspace.run(plan, rng)
            self.running = False
        else:
            self.running = not self.kernel.advance(plan, self.workspace)
        statistics.seconds += search_clock() - started
        statistics.moves += moves_priced(plan) - priced
        self._take_stock()
        return not self.running

    def abandon(self) -> None:
        """Forget a paused call, so that the plan may be loaded with something else."""
        if self.running and self.kernel is not None:
            self.workspace = self.kernel.workspace(self.plan)
        self.running = False

    def _take_stock(self) -> None:
        now = update_incumbent(self.plan)
        if now > self.before and self.undo is not None and not self.running:
            now = load(self.plan, self.undo)
        if now < self.after and now < self.before - self.plan.status.item()[1]:
            self.statistics.improvements += not self.improved
            self.statistics.gain += (self.after if self.improved else self.before) - now
            self.improved = True
        self.after = now


class Descent:
    """Stages of operators. Within a stage they take turns until a whole round improves nothing."""

    def __init__(self, stages: Sequence[Sequence[Runner]]) -> None:
        self.stages = [list(stage) for stage in stages if stage]
        self.runners = [runner for stage in self.stages for runner in stage]
        self.stage = self.turn = self.quiet = 0

    def advance(self, rng: np.random.Generator) -> bool:
        """Go on until the last stage ends (True) or the budget runs out (False)."""
        value = None
        while self.stage < len(self.stages):
            stage = self.stages[self.stage]
            runner = stage[self.turn]
            if is_spent(runner.plan) or not runner.advance(rng, value):
                return False
            value = runner.after
            self.turn = (self.turn + 1) % len(stage)
            if not runner.improved:
                self.quiet += 1
            else:
                # A deterministic built-in ends at its own local optimum, so it need not run again.
                self.quiet = int(runner.kernel is not None and not runner.kernel.is_random)
            if self.quiet == len(stage):
                self.stage, self.turn, self.quiet = self.stage + 1, 0, 0
        self.stage = 0
        return True

    def abandon(self) -> None:
        for runner in self.runners:
            runner.abandon()
        self.stage = self.turn = self.quiet = 0
