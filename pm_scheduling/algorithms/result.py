"""What our algorithms return."""

from typing import TYPE_CHECKING, Any

from pymoo.core.result import Result

from pm_scheduling.problems.encodings.schedules import schedule_of
from pm_scheduling.problems.model.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

TRACE_COLUMNS = ("seconds", "evaluations", "objective")


class SearchResult(Result):
    """pymoo's result, with the schedule, a convergence trace and statistics for each operator."""

    def __init__(self, result: Result, **records: Any) -> None:
        self.__dict__.update(vars(result))
        self._tour = records["tour"]
        self.evaluations: int = records["evaluations"]
        self.compile_time: float = records["compile_time"]
        self.trace_rows: list[tuple[float, int, float]] = records["trace"]
        self.operator_rows: list[dict[str, Any]] = records["operators"]
        self.log_rows: list[dict[str, Any]] = records["log"]
        self.moves_in_python: int = records["moves_in_python"]

    @property
    def schedule(self) -> Schedule:
        if not hasattr(self, "_tour"):  # from a pickle
            return self.problem.decode(self.X)
        return schedule_of(self.problem.instance, self._tour)

    def __repr__(self) -> str:
        objective = "none" if self.F is None else f"{self.F[0]:.10g}"
        algorithm = "" if self.algorithm is None else f"{type(self.algorithm).__name__}, "
        return f"SearchResult({algorithm}objective={objective}, evaluations={self.evaluations:,}, seconds={self.exec_time:.3g})"

    @property
    def trace(self) -> "pd.DataFrame":
        """Seconds, evaluations and objective each time the best schedule improved."""
        import pandas as pd

        return pd.DataFrame(self.trace_rows, columns=TRACE_COLUMNS)

    @property
    def operators(self) -> "pd.DataFrame":
        """For each operator: calls, moves priced, calls that improved, objective gained, seconds, and its kind of code."""
        import pandas as pd

        return pd.DataFrame(self.operator_rows or {"operator": []}).set_index("operator")

    @property
    def log(self) -> "pd.DataFrame":
        """What a `Search` has recorded with `log`."""
        import pandas as pd

        return pd.DataFrame(getattr(self, "log_rows", None) or {"seconds": [], "evaluations": []})
