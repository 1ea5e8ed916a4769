"""A finished run as plain data. Its values come from its schedules, never from what an entrant says."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.model.functions import digest_of
from pm_scheduling.problems.model.objective import Term, term_name
from pm_scheduling.problems.model.schedule import Schedule, rounding_in

_DIGITS = 11  # of a value; beyond those, equal points differ by rounding
_NEGLIGIBLE = 1e-13  # a value below this share of its term's largest is 0 but for rounding
SUMMED_ROUNDING = 1000  # a time is a long sum, so it may be off by this many units in its last digit


def non_dominated(points: Floats) -> Any:
    """The rows of the front, each point once, by rising first value."""
    rounded = np.array([float(f"{value:.{_DIGITS}g}") for value in points.ravel()]).reshape(points.shape)
    rounded[np.abs(points) <= _NEGLIGIBLE * np.abs(points).max(axis=0, initial=0)] = 0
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
        "rounding": SUMMED_ROUNDING * rounding_in(best),
        "schedule": best.to_dict(),
        "minimised": str(best.instance.objective),
        "trace": [[round(seconds, 6), count and int(count), float(value)] for seconds, count, value in trace],
        "operators": list(operators),
        "log": [{name: _finite(value) for name, value in row.items()} for row in log],
    }
    if objectives is not None:
        points = np.array([values_of(schedule, objectives) for schedule in schedules])
        front = [{"values": points[k].tolist(), "schedule": schedules[k].to_dict()} for k in non_dominated(points)]
        record |= {"objectives": [term_name(term) for term in objectives], "front": front, "trace": []}
        if digests := objective_digests(objectives):
            record["objective_digests"] = digests
    return record


def values_of(schedule: Schedule, objectives: Sequence[Term]) -> list[float]:
    """Return a schedule's point in a front."""
    return [schedule.objective if term == "objective" else schedule.value_of(term) for term in objectives]


def objective_digests(objectives: Sequence[Term] | None) -> list[str]:
    """Return the fingerprints of the functions among the objectives of a front."""
    return [digest_of(term) for term in objectives or () if callable(term)]


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    return {"float": repr(value)} if isinstance(value, float) and not math.isfinite(value) else value


def logged(row: dict[str, Any]) -> dict[str, Any]:
    return {name: float(value["float"]) if isinstance(value, dict) else value for name, value in row.items()}
