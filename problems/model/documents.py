"""An instance as plain data. Format 2 added the objective, and format 3 the wider model and the calendar."""

import datetime
from collections import Counter
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.arrays import length
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import check_format, check_keys, shown
from pm_scheduling.problems.model.calendar import Calendar, checked_unit
from pm_scheduling.problems.model.functions import Absent, by_name, digest_of, name_of
from pm_scheduling.problems.model.objective import PAPER_TERMS, TARDINESS, Objective
from pm_scheduling.problems.model.setups import labelled

NEWEST_FORMAT = 3
_KEYS_OF_FORMAT_2 = {"format", "name", "maintenance", "first_period", "jobs", "objective"}
_KEYS_OF_FORMAT_2 |= {"processing", "due", "weight", "setup"}


def document_of(instance: Any) -> dict[str, Any]:
    """With its arrays still arrays, so that a writer can stream them."""
    objective, (_, times, families), calendar = instance.objective, instance.setups, instance.calendar
    longest = max((type_.period for type_ in instance.maintenance), default=np.inf)
    terms = {term: weight for term, weight in objective.items() if isinstance(term, str)}
    named = _named(instance.functions)
    costs = [entry | {"weight": objective[cost]} for cost, entry in zip(objective.functions, named, strict=False)]
    numbered = instance.jobs == tuple(map(str, range(1, instance.n_jobs + 1)))
    entries = {
        "format": 1 if objective == TARDINESS else 2,
        "name": instance.name,
        "maintenance": [{k: v for k, v in asdict(type_).items() if v is not None} for type_ in instance.maintenance],
        "first_period": None if instance.first_period == longest else instance.first_period,
        "jobs": None if numbered else list(instance.jobs),
        "objective": terms if costs else None if objective == TARDINESS else objective.stated,
        "costs": costs or None,
        "duration": None if instance.duration is None else named[-1],
        "flexible": instance.flexible or None,
        "maintenance_budget": instance.maintenance_budget,
        "machines": instance.machines if instance.machines > 1 else None,
        "calendar": calendar and {"start": calendar.start.isoformat(), "unit": calendar.unit},
        "processing": instance.processing,
        "due": instance.due if instance.has_due else None,
        "weight": instance.weight if np.any(instance.weight != 1) else None,
        "release": instance.release if instance.has_release else None,
        "family": families and list(instance.family),
        "family_setup": families and labelled(families, times),
        "setup": times if families is None and times.any() else None,
    }
    document = {key: value for key, value in entries.items() if value is not None and not isinstance(value, tuple)}
    if document.keys() - _KEYS_OF_FORMAT_2 or terms.keys() - PAPER_TERMS:
        document["format"] = NEWEST_FORMAT
    return document


def _named(functions: list[Any]) -> list[dict[str, Any]]:
    """Functions that share a name, as lambdas do, are numbered."""
    distinct, seen, entries = list(dict.fromkeys(functions)), Counter[str](), {}
    for function in distinct:
        name = name_of(function)
        seen[name] += 1
        entries[function] = {"function": name + f" {seen[name]}" * (seen[name] > 1), "digest": digest_of(function)}
    return [entries[function] for function in functions]


def arguments_in(document: Any, fields: Collection[str], functions: Any) -> tuple[dict[str, Any], Calendar | None]:
    """The arguments of an Instance, and its calendar. A function that is not among `functions` is `Absent`."""
    check_format("the instance", document, NEWEST_FORMAT)
    required = ("format", "maintenance", "processing", *(() if "objective" in document else ["due"]))
    check_keys(
        "the instance", document, required, [key for key in (*fields, "costs", "calendar") if key not in required]
    )
    arguments = {key: value for key, value in document.items() if key in fields}
    given = by_name(functions)

    def function_in(what: str, entry: Any, *more: str) -> Any:
        check_keys(what, entry, ("function", *more), ("digest",))
        name = entry["function"]
        if not isinstance(name, str):
            raise InputError(f"{what} must name its function, not {shown(name)}")
        return given.get(name) or Absent(name, str(entry.get("digest", "")))

    if "costs" in document:
        length("costs", document["costs"])
        costs = {function_in("a cost", entry, "weight"): entry["weight"] for entry in document["costs"]}
        arguments["objective"] = {**(Objective(document["objective"]) if document.get("objective") else {}), **costs}
    if document.get("duration") is not None:
        arguments["duration"] = function_in("duration", document["duration"])
    return arguments, _calendar(document["calendar"]) if "calendar" in document else None


def _calendar(entry: Any) -> Calendar:
    check_keys("calendar", entry, ("start", "unit"))
    try:
        start = datetime.datetime.fromisoformat(entry["start"])
    except (TypeError, ValueError):
        raise InputError(
            f"the calendar's start must be like 2026-01-05T06:00:00, not {shown(entry['start'])}"
        ) from None
    return Calendar(start, checked_unit(entry["unit"]))
