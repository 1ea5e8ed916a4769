"""A schedule together with a lower bound."""

from dataclasses import dataclass

from pm_scheduling.problems.model.schedule import Schedule


@dataclass(frozen=True)
class Solution:
    """The best schedule found, and a value that no schedule can beat.

    `stopped` says why a solver ended without a proof: "time", "memory", "size", "numerics" or "interrupt".

    schedule, bound: those two.
    seconds: how long the solver searched.
    """

    schedule: Schedule
    bound: float
    seconds: float = 0.0
    stopped: str | None = None

    @property
    def objective(self) -> float:
        """The schedule's objective."""
        return self.schedule.objective

    @property
    def status(self) -> str:
        """The word "optimal" if the bound proves the schedule best, and otherwise "feasible"."""
        return "optimal" if self.bound >= self.objective else "feasible"

    @property
    def gap(self) -> float:
        """The most that the schedule can be above the optimum, in percent of its objective."""
        return 100 * (self.objective - self.bound) / self.objective if self.objective > 0 else 0.0
