"""An instance as plain data.

Format 2 added the objective. Format 3 added the rules beyond the paper's, and the calendar. Format 4 added distinct
machines, and functions with extra arguments. JSON has no infinity, so a time that bars a job is written as null.
"""

import datetime
import math
from collections import Counter
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.arrays import length
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import check_format, check_keys, shown
from pm_scheduling.problems.model.calendar import Calendar, checked_unit
from pm_scheduling.problems.model.functions import Absent, by_name, digest_of, extras_of, name_of
from pm_scheduling.problems.model.machines import OWN_FIELDS, numbered
from pm_scheduling.problems.model.maintenance import longest_period
from pm_scheduling.problems.model.objective import PAPER_TERMS, TARDINESS, Objective
from pm_scheduling.problems.model.setups import labelled

NEWEST_FORMAT = 4
_KEYS_OF_FORMAT_2 = {"format", "name", "maintenance", "first_period", "jobs", "objective"}
_KEYS_OF_FORMAT_2 |= {"processing", "due", "weight", "setup"}


def document_of(instance: Any) -> dict[str, Any]:
    """Return the document, with its arrays still arrays, so that a writer can stream them."""
    objective = instance.objective
    _, times, families = instance.setups
    calendar = instance.calendar
    terms = {term: weight for term, weight in objective.items() if isinstance(term, str)}
    named = _named(instance.functions)
    costs = [entry | {"weight": objective[cost]} for cost, entry in zip(objective.functions, named, strict=False)]
    stated_objective = None if objective == TARDINESS else objective.stated
    has_usual_start = instance.first_period == longest_period(instance.maintenance)
    entries = {
        "format": 1 if objective == TARDINESS else 2,
        "name": instance.name,
        "maintenance": _types_as_data(instance.maintenance),
        "first_period": None if has_usual_start else instance.first_period,
        "jobs": None if instance.jobs == numbered(instance.n_jobs) else list(instance.jobs),
        "objective": terms if costs else stated_objective,
        "costs": costs or None,
        "duration": None if instance.duration is None else named[-1],
        "flexible": instance.flexible or None,
        "maintenance_budget": instance.maintenance_budget,
        "machines": _machines_as_data(instance),
        "calendar": calendar and {"start": calendar.start.isoformat(), "unit": calendar.unit},
        "processing": _without_infinity(
            instance.processing if instance.stated_table is None else instance.stated_table
        ),
        "due": instance.due if instance.has_due else None,
        "weight": instance.weight if np.any(instance.weight != 1) else None,
        "release": instance.release if instance.has_release else None,
        "family": families and list(instance.family),
        "family_setup": families and labelled(families, times),
        "setup": times if families is None and times.any() else None,
    }
    document = {key: value for key, value in entries.items() if value is not None and not isinstance(value, tuple)}
    if instance.fleet is not None or instance.extra_arguments:
        document["format"] = 4
    elif document.keys() - _KEYS_OF_FORMAT_2 or terms.keys() - PAPER_TERMS:
        document["format"] = 3
    return document


def with_lists(value: Any) -> Any:
    """Return a document, or part of one, with lists in the place of arrays."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        return {key: with_lists(part) for key, part in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [with_lists(part) for part in value]
    return value


def _types_as_data(types: Any) -> list[dict[str, Any]]:
    return [{key: value for key, value in asdict(type_).items() if value is not None} for type_ in types]


def _without_infinity(times: Any) -> Any:
    if np.isfinite(times).all():
        return times
    return np.where(np.isinf(times), np.array(None), times).tolist()


def _with_infinity(times: Any) -> Any:
    if isinstance(times, list):
        return [_with_infinity(time) for time in times]
    return math.inf if times is None else times


def _machines_as_data(instance: Any) -> Any:
    """Return the number of machines, or an entry for each, or None if the rest of the document says it all."""
    if instance.fleet is None:
        return instance.machines if instance.machines > 1 else None
    entries = []
    owners: dict[int, str] = {}  # of each matrix of setups, which is written only once
    for machine in instance.fleet.stated:
        entry = {
            field: getattr(machine, field) for field in ("name", *OWN_FIELDS) if getattr(machine, field) is not None
        }
        if "processing" in entry:
            entry["processing"] = _without_infinity(machine.processing)
        if "maintenance" in entry:
            entry["maintenance"] = _types_as_data(machine.maintenance)
        if "setup" in entry and owners.setdefault(id(machine.setup), machine.name) != machine.name:
            entry["setup"] = owners[id(machine.setup)]
        entries.append(entry)
    says_nothing = entries == [{"name": name} for name in numbered(instance.machines)]
    return None if says_nothing and instance.stated_table is not None else entries


def _machines_in(entries: list[Any]) -> list[Any]:
    """Return a document's machines as `Instance` takes them. A name in the place of a matrix stands for that one's."""
    machines = []
    matrices: dict[str, Any] = {}
    for entry in entries:
        if isinstance(entry, dict) and isinstance(entry.get("name"), str):
            entry = dict(entry)
            if entry.get("processing") is not None:
                entry["processing"] = _with_infinity(entry["processing"])
            if isinstance(entry.get("setup"), str):
                if entry["setup"] not in matrices:
                    raise InputError(
                        f"machine {entry['name']!r} has the setups of {shown(entry['setup'])}, but no machine before "
                        "it has that name and a matrix"
                    )
                entry["setup"] = matrices[entry["setup"]]
            if entry.get("setup") is not None:
                matrices[entry["name"]] = entry["setup"]
        machines.append(entry)
    return machines


def _named(functions: list[Any]) -> list[dict[str, Any]]:
    """Return an entry for each function. Those that share a name, as lambdas do, are numbered."""
    seen = Counter[str]()
    entries = {}
    for function in dict.fromkeys(functions):
        name = name_of(function)
        seen[name] += 1
        entry: dict[str, Any] = {"function": name if seen[name] == 1 else f"{name} {seen[name]}"}
        entry["digest"] = digest_of(function)
        if extras_of(function):
            entry["asks"] = list(extras_of(function))
        entries[function] = entry
    return [entries[function] for function in functions]


def arguments_in(document: Any, fields: Collection[str], functions: Any) -> tuple[dict[str, Any], Calendar | None]:
    """The arguments of an Instance, and its calendar. A function that is not among `functions` is `Absent`."""
    check_format("the instance", document, NEWEST_FORMAT)
    required = ("format", "maintenance", "processing", *(() if "objective" in document else ["due"]))
    check_keys(
        "the instance", document, required, [key for key in (*fields, "costs", "calendar") if key not in required]
    )
    arguments = {key: value for key, value in document.items() if key in fields}
    if document["format"] >= 4 and document["processing"] is not None:
        arguments["processing"] = _with_infinity(document["processing"])
    if isinstance(document.get("machines"), list):
        arguments["machines"] = _machines_in(document["machines"])
    given = by_name(functions)

    def function_in(what: str, entry: Any, *more: str) -> Any:
        check_keys(what, entry, ("function", *more), ("digest", "asks"))
        name = entry["function"]
        if not isinstance(name, str):
            raise InputError(f"{what} must name its function, not {shown(name)}")
        length(f"what {what} asks", entry.get("asks", ()))
        return given.get(name) or Absent(name, str(entry.get("digest", "")), tuple(map(str, entry.get("asks", ()))))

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
