"""A finished run as plain data. Its values come from its schedules, never from what an entrant says."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.model.objective import Term, term_name
from pm_scheduling.problems.model.schedule import Schedule

_DIGITS = 11  # of a value; beyond those, equal points differ by rounding


def non_dominated(points: Floats) -> Any:
    """The rows of the front, each point once, by rising first value."""
    rounded = np.array([float(f"{value:.{_DIGITS}g}") for value in points.ravel()]).reshape(points.shape).round(9)
    distinct, rows = np.unique(rounded, axis=0, return_index=True)
    return rows[np.sort(NonDominatedSorting().do(distinct, only_non_dominated_front=True))] if len(rows) else rows


def record_of(
    schedules: Sequence[Schedule],
    objectives: Sequence[Term] | None,
    trace: Iterable[Sequence[float]] = (),
    operators: Iterable[Any] = (),
    log: Iterable[dict[str, Any]] = (),
    **more: Any,
) -> dict[str, Any]:
    """With several objectives it has the front of the schedules, and otherwise the best."""
    best = min(schedules, key=lambda schedule: schedule.objective)
    record = more | {
        "objective": best.objective,
        "schedule": best.to_dict(),
        "minimised": str(best.instance.objective),
        "trace": [[round(seconds, 6), count and int(count), float(value)] for seconds, count, value in trace],
        "operators": list(operators),
        "log": [{name: _finite(value) for name, value in row.items()} for row in log],
    }
    if objectives is not None:
        points = np.array([[s.objective if t == "objective" else s.value_of(t) for t in objectives] for s in schedules])
        front = [{"values": points[k].tolist(), "schedule": schedules[k].to_dict()} for k in non_dominated(points)]
        record |= {"objectives": [term_name(term) for term in objectives], "front": front, "trace": []}
    return record


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    return {"float": repr(value)} if isinstance(value, float) and not math.isfinite(value) else value


def logged(row: dict[str, Any]) -> dict[str, Any]:
    return {name: float(value["float"]) if isinstance(value, dict) else value for name, value in row.items()}
