"""What our algorithms return."""

from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result

from pm_scheduling.problems.encodings.markers import literal_permutation
from pm_scheduling.problems.encodings.schedules import schedule_of
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.state.fronts import Front, Point
from pm_scheduling.problems.state.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

TRACE_COLUMNS = ("seconds", "evaluations", "objective")


class SearchResult(Result):
    """pymoo's result, with the schedule, a convergence trace and statistics for each operator."""

    def __init__(self, result: Result, **records: Any) -> None:
        self.__dict__.update(vars(result))
        self._tour = records["tour"]
        self._front: list[Point] = records["front"]
        self.evaluations: int = records["evaluations"]
        self.compile_time: float = records["compile_time"]
        self.trace_rows: list[tuple[float, int, float]] = records["trace"]
        self.operator_rows: list[dict[str, Any]] = records["operators"]
        self.log_rows: list[dict[str, Any]] = records["log"]
        self.moves_in_python: int = records["moves_in_python"]

    @property
    def schedules(self) -> list[Schedule]:
        """The schedule of each row of `F`, in a run with several objectives."""
        front = getattr(self, "_front", None)
        if not front:
            return [self.schedule]
        return [schedule_of(self.problem.instance, point.tour) for point in front]

    @property
    def schedule(self) -> Schedule:
        """The best schedule for the instance's objective. Of several objectives, it is one of the front."""
        if getattr(self, "_front", None):
            return min(self.schedules, key=lambda schedule: schedule.objective)
        if not hasattr(self, "_tour"):  # from a pickle
            return self.problem.decode(self.X)
        return schedule_of(self.problem.instance, self._tour)

    def __repr__(self) -> str:
        words = [] if self.algorithm is None else [type(self.algorithm).__name__]
        if getattr(self, "_front", None):
            words.append(f"points={len(self._front)}")
        else:
            words.append("objective=none" if self.F is None else f"objective={self.F[0]:.10g}")
        return f"SearchResult({', '.join(words)}, evaluations={self.evaluations:,}, seconds={self.exec_time:.3g})"

    @property
    def trace(self) -> "pd.DataFrame":
        """Seconds, evaluations and objective each time the best schedule improved."""
        import pandas as pd

        return pd.DataFrame(self.trace_rows, columns=TRACE_COLUMNS)

    @property
    def operators(self) -> "pd.DataFrame":
        """For each operator: calls, moves priced, improving calls, objective gained, seconds, and kind of code."""
        import pandas as pd

        return pd.DataFrame(self.operator_rows or {"operator": []}).set_index("operator")

    @property
    def log(self) -> "pd.DataFrame":
        """What a `Search` has recorded with `log`."""
        import pandas as pd

        return pd.DataFrame(getattr(self, "log_rows", None) or {"seconds": [], "evaluations": []})


def population_of(front: Front, problem: Any, plan: Plan) -> Population:
    """Return a front as pymoo's optimum."""
    tours = [point.tour for point in front.points]
    rows = [problem._coding.row_of(plan, tour, may_be_longer=True) for tour in tours]
    if len(set(map(len, rows))) > 1:  # some need the longer form, which spells out every empty batch
        rows = [literal_permutation(plan, tour) for tour in tours]
    return Population.new(X=np.array(rows), F=front.values, G=np.zeros((len(rows), problem.n_ieq_constr)))
