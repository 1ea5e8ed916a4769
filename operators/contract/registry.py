"""The operators that a run has called, each with its runner."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

from pm_scheduling.operators.contract.descents import Descent
from pm_scheduling.operators.contract.running import Runner
from pm_scheduling.operators.contract.statistics import Statistics
from pm_scheduling.problems.checks.callables import checked_operator, operator_name
from pm_scheduling.problems.jit.fingerprints import plain
from pm_scheduling.problems.state.plan import Plan


class Registry:
    """An operator that is made anew for each call, as by `BatchSwap()` or a lambda, still has just one row."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.runners: list[Runner] = []
        self.partners: list[Statistics] = []
        self.by_kind: dict[Hashable, Runner] = {}
        self.by_identity: dict[int, Runner] = {}
        self.paused: Descent | None = None
        self.inherited: list[dict[str, Any]] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"by_identity": {}}

    def register(self, operator: Any, role: str | None) -> Runner:
        """Return a new runner for an operator."""
        runner = Runner(checked_operator("operator", operator), role, self.plan)
        runner.partners = self.partners
        self.runners.append(runner)
        if self.by_kind.setdefault(_kind_of(operator), runner) is runner:
            self.by_identity[id(operator)] = runner
        self._hand_on(runner.statistics)
        return runner

    def inherit(self, rows: list[dict[str, Any]]) -> None:
        """Let operators go on from the statistics that another version has saved under their names."""
        self.inherited = list(rows)
        for runner in self.runners:
            self._hand_on(runner.statistics)

    def _hand_on(self, statistics: Statistics) -> None:
        for row in self.inherited:
            if row["operator"] == statistics.operator:
                vars(statistics).update(row)
                self.inherited.remove(row)
                return

    def runner_of(self, operator: Any) -> Runner:
        """Return an operator's runner, which is new if the run has not met its like before."""
        if type(operator) is Runner:
            return operator
        runner = self.by_identity.get(id(operator))
        if runner is not None:
            return runner
        runner = next((runner for runner in self.runners if runner.operator is operator), None)
        runner = runner or self.by_kind.get(_kind_of(operator)) or self.register(operator, None)
        self.by_identity.pop(id(runner.operator), None)
        if not runner.can_pause:  # which would be an equal one, and has its workspace
            runner.operator = operator
        self.by_identity[id(runner.operator)] = runner
        return runner

    def descent_of(self, operators: Sequence[Any]) -> Descent:
        """Return the descent of these operators that has paused, or else a new one."""
        runners = [self.runner_of(operator) for operator in operators]
        paused = self.paused
        self.paused = None
        if paused is not None:
            if paused.runners == runners:
                return paused
            paused.abandon()
        return Descent(runners)


def _kind_of(operator: Any) -> Hashable:
    """Return what an operator shares with those that have the same code and, as far as they show, parameters."""
    code = getattr(plain(operator), "__code__", None)
    if code is not None:
        return operator_name(operator), code.co_filename, code.co_firstlineno, code.co_code, code.co_names
    # An object that is no dataclass may keep a count or a history in its attributes.
    is_plain_value = dataclasses.is_dataclass(operator) and " at 0x" not in repr(operator)
    return operator_name(operator), repr(operator) if is_plain_value else ""
