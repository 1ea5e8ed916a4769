"""Numba's disk cache, made to notice an edit to a helper, a changed setting and a damaged file."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache

_IMPORT = re.compile(rb"^from pm_scheduling\.([\w.]+) import (\w*)", re.MULTILINE)
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE")


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba watches only the kernel's own file.
        self._cache_file._source_stamp = source_digest(function.__module__)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), *(str(getattr(config, name, "")) for name in _SETTINGS)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, compiled)


@cache
def source_digest(*modules: str) -> str:
    """A digest of these modules or folders of ours, and of all that they import from us."""
    reached, waiting = set(), [module.removeprefix("pm_scheduling.") for module in modules]
    while waiting:
        if (module := waiting.pop()) not in reached:
            reached.add(module)
            for package, name in _IMPORT.findall(_source(module)):
                submodule = f"{package.decode()}.{name.decode()}"
                waiting.append(submodule if name.islower() and _source(submodule) else package.decode())
    return hashlib.sha256(b"".join(map(_source, sorted(reached)))).hexdigest()


@cache
def _source(module: str) -> bytes:
    for place in (Path(root, *module.split(".")) for root in sys.modules["pm_scheduling"].__path__):
        if place.with_suffix(".py").is_file():
            return place.with_suffix(".py").read_bytes()
        if place.is_dir():
            return b"".join(path.read_bytes() for path in sorted(place.rglob("*.py")))
    return b""
