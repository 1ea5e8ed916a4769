"""Two budgets that pymoo lacks: processor time, and a search's own steps."""

from typing import Any

from pymoo.core.termination import Termination
from pymoo.termination.max_time import TimeBasedTermination

from pm_scheduling.problems.checks.validation import number, whole_number
from pm_scheduling.problems.jit.clock import processor_clock


class ProcessorTime(TimeBasedTermination):
    """Ends a run once it has used so many seconds of processor time. Waiting for a busy core costs nothing."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.used_before = 0.0  # in the process that pickled it
        self.started: float | None = None

    def used(self) -> float:
        """Return the seconds since this was first asked."""
        if self.started is None:
            self.started = processor_clock()
        return self.used_before + (processor_clock() - self.started)

    def _update(self, algorithm: Any) -> float:
        return self.used() / self.max_time

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"started": None, "used_before": self.used_before if self.started is None else self.used()}


class StepLimit(Termination):
    """Ends a `Search` once its `step` has been called so many times."""

    def __init__(self, steps: int) -> None:
        super().__init__()
        self.n_max_steps = steps

    def _update(self, algorithm: Any) -> float:
        return algorithm._stepper.steps / self.n_max_steps


def own_termination(budget: Any) -> Any:
    """Return the termination for ("cpu", seconds) or ("n_steps", count), and any other budget as it is."""
    if not isinstance(budget, tuple | list) or len(budget) != 2:
        return budget
    kind, amount = budget
    if kind == "cpu":
        return ProcessorTime(number("the cpu budget", amount, above=0))
    if kind == "n_steps":
        is_whole = isinstance(amount, float) and amount.is_integer()
        return StepLimit(whole_number("the n_steps budget", int(amount) if is_whole else amount, least=1))
    return budget
