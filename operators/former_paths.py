"""Pickles from 0.1.0 name modules that lay directly in this folder. This finds them on their floors."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODULES = {
    "pricing": "meter",
    "contract": "base guard runner checking",
    "paper": "construction idle_first batch_insert batch_swap or_opt compound insert_or_opt swap_or_opt tabu",
    "advanced": "anneal window dispatch resplit",
    "adapters": "wrappers budget",
}
_MOVED = {
    f"{__package__}.{name}": f"{__package__}.{floor}.{name}"
    for floor, names in _MODULES.items()
    for name in names.split()
}


class _Finder:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED[module.__name__])


sys.meta_path.append(_Finder())
