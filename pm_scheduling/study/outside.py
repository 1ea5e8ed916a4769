"""Results that were produced elsewhere. They come as schedules, and are evaluated here."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pm_scheduling.io.schedules import schedule_in
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed, number, shown, suggestion, whole_number
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.objective import Term
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.study.bundling.fingerprint import digest
from pm_scheduling.study.records import record_of
from pm_scheduling.study.running.design import KEY_LENGTH, instance_key
from pm_scheduling.study.store import Entry

_UNSTATED = {"objective": None}  # whatever value a document states, however rounded, does not count
_ROUNDING = 1e-3  # relative; a trace that ends further below its schedule's value is not of that schedule


def outside_runs(
    name: str, table: Any, names: list[str], instance_of: Callable[[str], Instance], objectives: Sequence[Term] | None
) -> tuple[list[Entry], dict[str, dict[str, Any]]]:
    """Entries and records by key. With several objectives, the rows of one instance and seed are one run's front."""
    if not isinstance(table, pd.DataFrame | list | Mapping):
        raise InputError(f"the runs must be a DataFrame or a list of dicts, not {type(table).__name__}")
    table = pd.DataFrame(table)
    if missing := [column for column in ("instance", "schedule") if column not in table]:
        raise InputError(f"the runs lack the column {listed(missing)}; their values are computed from their schedules")
    runs: dict[tuple[str, int], list[Any]] = {}
    instances: dict[str, Instance] = {}
    for label, row in zip(table.index, table.to_dict("records"), strict=True):
        try:
            if (where := str(row["instance"])) not in names:
                raise InputError(f"the study has no instance {shown(where)}; {suggestion(where, names)}")
            instance = instances[where] = instances.get(where) or instance_of(where)
            seed = row.get("seed", 0 if objectives else sum(other == where for other, _ in runs))
            who = where, whole_number("seed", int(seed) if isinstance(seed, float) and seed.is_integer() else seed)
            if who in runs and not objectives:
                raise InputError(f"it repeats the run on {where!r} with seed {who[1]}")
            schedule = _schedule(instance, row["schedule"])
            runs.setdefault(who, [[], _effort(row, schedule)])[0].append(schedule)
        except InputError as error:
            raise type(error)(f"row {label} of the runs of {name!r}: {error}") from None
    entries = []
    records = {}
    for (where, seed), (schedules, effort) in runs.items():
        header = {"algorithm": name, "instance": where, "seed": seed, "instance_key": instance_key(instances[where])}
        record = header | {"outside": True, "configuration": "outside"} | record_of(schedules, objectives, **effort)
        entries.append(Entry(name, where, seed, digest(record)[:KEY_LENGTH]))
        records[entries[-1].key] = record
    return entries, records


def _schedule(instance: Instance, given: Any) -> Schedule:
    if isinstance(given, Schedule):
        return Schedule(instance, given.batches)
    if isinstance(given, Mapping):
        return Schedule.from_dict(instance, {**given, **_UNSTATED})
    if not (isinstance(given, str) or hasattr(given, "__fspath__")):
        raise InputError(f"a schedule must be a Schedule or a file, not {shown(given)}")
    return schedule_in(instance, given, None, _UNSTATED)


def _is_given(value: Any) -> bool:
    return value is not None and value is not pd.NA and not (isinstance(value, float) and math.isnan(value))


def _effort(row: Mapping[str, Any], schedule: Schedule) -> dict[str, Any]:
    seconds, count = (
        number(key, row[key], least=0) if _is_given(row.get(key)) else None for key in ("seconds", "evaluations")
    )
    trace = _trace(row["trace"], schedule.objective) if _is_given(row.get("trace")) else []
    if not trace and seconds is not None:
        trace = [(seconds, count, schedule.objective)]
    return {"seconds": seconds, "evaluations": count and int(count), "trace": trace}


def _trace(given: Any, objective: float) -> list[tuple[float, Any, float]]:
    """It ends on the schedule's own value, and is nowhere below it."""
    wanted = "a trace has rows of (seconds, objective) or (seconds, evaluations, objective), in the order of time"
    if isinstance(given, pd.DataFrame):
        given = given[[column for column in ("seconds", "evaluations", "objective") if column in given]]
    try:
        rows = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if rows.size == 0:
        return []
    if (
        rows.ndim != 2
        or rows.shape[1] not in (2, 3)
        or not np.isfinite(rows).all()
        or (np.diff(rows[:, 0], prepend=0) < 0).any()
    ):
        raise InputError(wanted)
    values = np.minimum.accumulate(rows[:, -1])
    if not math.isclose(values[-1], objective, rel_tol=_ROUNDING, abs_tol=_half_a_printed_digit(float(values[-1]))):
        raise InputError(f"its trace reaches {values[-1]:.10g}, but its schedule evaluates to {objective:.10g}")
    values = np.where(values == values[-1], objective, np.maximum(values, objective))
    return [
        (row[0], row[1] if len(row) == 3 else None, value) for row, value in zip(rows.tolist(), values, strict=True)
    ]


def _half_a_printed_digit(printed: float) -> float:
    """Return how far a value may be off if another program has rounded it to its last printed digit."""
    digits = next((k for k in range(15) if round(printed, k) == printed), 15)
    return 0.5 * 10.0**-digits
