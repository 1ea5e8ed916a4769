"""An exact solver in a study."""

from dataclasses import dataclass

from pm_scheduling.exact.mip.milp import solve_milp
from pm_scheduling.exact.solver import solve_exact
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import number, shown, suggestion
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.solution import Solution

_METHODS = ("exact", "m1", "m2")


@dataclass(frozen=True)
class Exact:
    """An entrant of `compare`: `solve_exact`, or the paper's model "m1" or "m2". It runs once on each instance.

    Its runs have a `bound` and a `status`, and what it proves is in `study.optima`.

    time_limit: seconds. By default it is the study's time budget, or without one 0.2 s for each job, up to a minute.
    method: "exact", "m1" or "m2".
    """

    method: str = "exact"
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.method not in _METHODS:
            raise InputError(f"there is no method {shown(self.method)}; {suggestion(self.method, _METHODS)}")
        if self.time_limit is not None:
            number("time_limit", self.time_limit, above=0)

    def solve(self, instance: Instance, seconds: float) -> Solution:
        """Solve an instance. Ctrl-C passes through, since a run that it has cut short is no result."""
        limit = self.time_limit or seconds
        if self.method == "exact":
            solution = solve_exact(instance, time_limit=limit)
        else:
            solution = solve_milp(instance, self.method, time_limit=limit)
        if solution.stopped == "interrupt":
            raise KeyboardInterrupt
        return solution
