"""Constructions and local searches, their pymoo wrappers, and the helpers to write your own."""

from typing import Any as _Any

import lazy_loader as _lazy

_load, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)


def __getattr__(name: str) -> _Any:
    """Load a public name, and keep it. Looking it up again would take longer than most helpers do."""
    value = globals()[name] = _load(name)
    return value
