"""What our algorithms return."""

from typing import TYPE_CHECKING, Any

from pymoo.core.result import Result

from pm_scheduling.problems.encodings.markers import batches_of, schedule_from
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

    @property
    def schedule(self) -> Schedule:
        if self.problem.encoding == "markers" and not self.problem.instance.extensions:
            return self.problem.decode(self.X)
        return schedule_from(self.problem.instance, batches_of(self._tour))

    @property
    def trace(self) -> "pd.DataFrame":
        """Seconds, evaluations and objective each time the best schedule improved."""
        import pandas as pd

        return pd.DataFrame(self.trace_rows, columns=TRACE_COLUMNS)

    @property
    def operators(self) -> "pd.DataFrame":
        """For each operator: calls, moves priced, calls that improved, objective gained, and seconds."""
        import pandas as pd

        return pd.DataFrame(self.operator_rows or {"operator": []}).set_index("operator")

    @property
    def log(self) -> "pd.DataFrame":
        """What a `Search` has recorded with `log`."""
        import pandas as pd

        return pd.DataFrame(getattr(self, "log_rows", None) or {"seconds": [], "evaluations": []})
