"""The instances that ship with the package, each with its best known schedule and bound."""

import json
from pathlib import Path

from pm_scheduling.io.instances import read_instance
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import shown, suggestion
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.problems.model.solution import Solution

_DATA = Path(__file__).parent / "data"


def instance_names(family: str = "") -> list[str]:
    """All names, or those of the family "paper", "loose", "long", "rush", "packing" or "plant"."""
    names = sorted(path.stem for path in (_DATA / "instances").glob("*.json"))
    families = sorted({name.partition("_")[0] for name in names})
    if family and family not in families:
        raise InputError(f"there is no family {shown(family)}; {suggestion(family, families)}")
    return [name for name in names if name.startswith(family)]


def instance_path(name: str) -> Path:
    if name not in instance_names():
        raise InputError(f"there is no shipped instance {shown(name)}; {suggestion(name, instance_names())}")
    return _DATA / "instances" / f"{name}.json"


def load_instance(name: str) -> Instance:
    """A shipped instance, such as "paper_050".

    name: one of `instance_names()`.
    """
    return read_instance(instance_path(name))


def best_known(name: str) -> Solution:
    """The best schedule and the best lower bound that are known for a shipped instance.

    name: such as "paper_050". The result is a `Solution`.
    """
    instance = load_instance(name)
    document = json.loads((_DATA / "best" / f"{name}.json").read_text(encoding="utf-8"))
    schedule = Schedule.from_dict(instance, document)
    return Solution(schedule, schedule.objective if document["status"] == "optimal" else document["bound"])
