"""Modules of earlier releases, which their pickles name. Importing this lets Python find them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each former folder: the modules that have moved, by the folder that they are in now.
_MOVED = {
    "problems": {
        "problems.checks": "errors validation",
        "problems.model": "calendar families generator instance maintenance objective schedule solution",
    },
    "operators": {
        "operators.contract": "base checking",
        "operators.paper": "batch_insert batch_swap or_opt insert_or_opt swap_or_opt",
        "operators.adapters": "wrappers budget",
    },
    "exact": {"exact.mip": "milp"},
    "study": {"study.analysis": "tables"},
}
# These held public names, which are found wherever they are now, and a run's working state, which is not read.
_GONE = {
    "problems": "plan ledger splitting codings",
    "problems.encodings": "splitting general_splitting",
    "operators": "meter guard runner idle_first anneal window dispatch resplit construction compound tabu",
    "operators.contract": "builtin guard runner",
    "operators.paper": "construction compound general_compound tabu",
    "operators.pricing": "meter",
    "operators.advanced": "anneal beam_search berths crossover dispatch forecast furnace greedy_insertion lanes "
    "random_removal regret_insertion repack resequence resplit ruin_and_recreate ruining string_removal weighing "
    "window worst_removal",
    "operators.advanced.builders": "apparent_cost",
    "operators.advanced.subproblems": "padded",
    "algorithms": "recipes multistart",
    "study": "results",
}
_TARGETS: dict[str, str | None] = {
    **{f"{old}.{name}": None for old, names in _GONE.items() for name in names.split()},
    **{
        f"{old}.{name}": f"{new}.{name}"
        for old, folders in _MOVED.items()
        for new, names in folders.items()
        for name in names.split()
    },
}


class _Finder:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        return ModuleSpec(name, self) if package == "pm_scheduling" and module in _TARGETS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        target = _TARGETS[module.__name__.partition(".")[2]]
        if target is None:
            vars(module)["__getattr__"] = importlib.import_module("pm_scheduling.compat.pickles").former
        else:
            sys.modules[module.__name__] = importlib.import_module(f"pm_scheduling.{target}")


sys.meta_path.append(_Finder())
