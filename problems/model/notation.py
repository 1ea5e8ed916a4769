"""A schedule's batches as text, in the paper's notation, and as the entries of a schedule document."""

import json
import re
from collections.abc import Sequence
from typing import Any

from pm_scheduling.problems.checks.arrays import length
from pm_scheduling.problems.checks.errors import InfeasibleError
from pm_scheduling.problems.checks.validation import check_keys, whole_number
from pm_scheduling.problems.model.instance import Instance

Pairs = list[tuple[str | None, list[int]]]  # the maintenance and the jobs of each batch
_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|\||[^\s,{}|]+')
_PLAIN_NAME = re.compile(r"[^\W\d]\w*")


def is_idle(batches: Sequence[tuple[str | None, Sequence[int]]], b: int) -> bool:
    """Say whether a batch only holds the place of an idle machine."""
    maintenance, jobs = batches[b]
    return maintenance is None and not jobs and (b + 1 == len(batches) or batches[b + 1][0] is None)


def _like_new(instance: Instance) -> str | None:
    """Return the name that the paper gives a new machine: that of the longest period."""
    if not instance.maintenance:
        return None
    return max(instance.maintenance, key=lambda type_: type_.period).name


def notation_of(instance: Instance, batches: Sequence[tuple[str | None, Sequence[int]]]) -> str:
    """Return `{PPM,2,1,6,IPM,5,4}`, with `|` between machines."""
    machines: list[list[str]] = []
    for b, (maintenance, jobs) in enumerate(batches):
        if maintenance is None:
            machines.append([])
        name = maintenance or _like_new(instance)
        if name is not None and not is_idle(batches, b):
            machines[-1].append(name if _PLAIN_NAME.fullmatch(name) else json.dumps(name, ensure_ascii=False))
        machines[-1].extend(map(str, jobs))
    return "{" + "|".join(map(",".join, machines)) + "}"


def batches_in_notation(instance: Instance, text: str) -> Pairs:
    """Return the batches that `notation_of` has written."""
    batches: Pairs = []
    is_new = True
    for word in _WORD.findall(text):
        if word.isdecimal():
            if is_new:
                batches.append((None, []))
            batches[-1][1].append(int(word))
        elif word != "|":
            is_quoted = len(word) > 1 and word[0] == word[-1] == '"'
            name = json.loads(word) if is_quoted else word
            batches.append((None if is_new and name == _like_new(instance) else name, []))
        elif is_new and instance.has_distinct_machines:
            batches.append((None, []))
        is_new = word == "|"
    return batches


def batches_in_document(instance: Instance, entries: Any) -> Pairs:
    """Return the batches that a document lists. Distinct machines are put in the order of their numbers."""
    length("batches", entries)
    before = None
    for b, entry in enumerate(entries, 1):
        check_keys(f"batch {b}", entry, ("maintenance", "jobs"), ("machine",))
        machine = entry.get("machine")
        if None not in (before, machine) and (before != machine) != (not entry["maintenance"]):
            raise InfeasibleError(f"batch {b}: each machine must begin without maintenance, and no other batch may")
        before = machine
    if not instance.has_distinct_machines:
        return [(entry["maintenance"], entry["jobs"]) for entry in entries]
    machines: list[Pairs] = [[] for _ in range(instance.machines)]
    for b, entry in enumerate(entries, 1):
        if entry.get("machine") is None:
            raise InfeasibleError(f"batch {b} must say which machine it is on, since the machines differ")
        number = whole_number(f"the machine of batch {b}", entry["machine"], least=1, most=instance.machines)
        own = machines[number - 1]
        if bool(own) == (entry["maintenance"] is None):
            raise InfeasibleError(f"batch {b}: each machine must begin without maintenance, and no other batch may")
        own.append((entry["maintenance"], entry["jobs"]))
    return [batch for own in machines for batch in own or [(None, [])]]
