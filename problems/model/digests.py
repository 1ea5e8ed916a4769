"""An instance's fingerprint. One that an earlier release could state keeps the fingerprint that it had there."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from pm_scheduling.problems.checks.arrays import Floats
from pm_scheduling.problems.model.functions import digest_of, name_of
from pm_scheduling.problems.model.objective import TARDINESS, term_name

_PAPERS_RULES = {"duration": None, "flexible": False, "maintenance_budget": None, "machines": 1}


def changed_rules(instance: Any) -> dict[str, Any]:
    """Return the arguments for rules that differ from the paper's, with a duration function by its name."""
    rules = {rule: getattr(instance, rule) for rule, usual in _PAPERS_RULES.items() if getattr(instance, rule) != usual}
    if "duration" in rules:
        rules["duration"] = name_of(instance.duration)
    return rules


def data_digest(instance: Any) -> str:
    """Return a digest of everything but the instance's own name, with its functions by their names alone."""
    digest = hashlib.sha256(json.dumps(_head(instance)).encode())
    for array in _arrays(instance):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def fingerprint(instance: Any) -> str:
    """Return a digest of the data and of the user's functions, as they are now."""
    if not instance.functions:
        return str(instance.data_digest)
    functions = "".join(map(digest_of, instance.functions))
    return hashlib.sha256((instance.data_digest + functions).encode()).hexdigest()


def _head(instance: Any) -> list[Any]:
    """Return all that is not an array, as plain data."""
    objective = instance.objective
    head: list[Any] = [[asdict(type_) for type_ in instance.maintenance], instance.first_period, instance.jobs]
    if objective != TARDINESS:
        named = [(term_name(term), weight) for term, weight in objective.items()]
        head.append([named if objective.functions else objective.stated, instance.has_due])
    if changed_rules(instance):
        head.append(changed_rules(instance))
    if instance.fleet is not None:
        for name, data in zip(instance.machine_names, instance.fleet.data, strict=True):
            head.append([name, [asdict(type_) for type_ in data.maintenance], data.first_period])
        head.append(instance.fleet.setup_rows)
    return head


def _arrays(instance: Any) -> Iterator[Floats]:
    yield from (instance.shortest_processing, instance.due, instance.weight)
    if instance.fleet is None:
        yield from instance.setups.rows()
    else:
        yield from (data.processing for data in instance.fleet.data)
        yield instance.fleet.data[0].setups.family
        yield instance.fleet.setup_stack
    if instance.has_release:
        yield instance.release
