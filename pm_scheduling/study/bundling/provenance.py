"""Whose code a module is. A library is known by its name and version; a user's code must travel and be keyed whole."""

import hashlib
import re
import sys
import sysconfig
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from importlib.machinery import all_suffixes
from pathlib import Path

SCRIPTS = ("__main__", "__mp_main__")
_FOUNDATIONS = ("pymoo", "numba", "numpy", "scipy", "pandas", "matplotlib", "joblib", "cloudpickle", "highspy")
_STARTED = time.time()


def top_of(module: str | None) -> str:
    return (module or SCRIPTS[0]).partition(".")[0]


@cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()


def _places(top: str) -> tuple[Path, ...]:
    """A package's folders, or a module's file."""
    if (module := sys.modules.get(top)) is not None:
        found = vars(module).get("__path__") or [vars(module).get("__file__")]
    else:
        try:
            spec = util.find_spec(top)
        except (ImportError, ValueError):
            spec = None
        found = [] if spec is None else spec.submodule_search_locations or [spec.origin]
    return tuple(Path(place) for place in found if place)


def is_library(module: str | None) -> bool:
    top = top_of(module)
    if top in ("pm_scheduling", *_FOUNDATIONS) or top in sys.builtin_module_names:
        return True
    return top not in SCRIPTS and _is_library(top, _places(top))


@cache
def _is_library(top: str, places: tuple[Path, ...]) -> bool:
    if top in sys.stdlib_module_names:  # unless a user's file hides it
        homes = [Path(sysconfig.get_path("stdlib")).resolve(), Path(sys.base_exec_prefix, "DLLs").resolve()]
        return all(any(map(place.resolve().is_relative_to, homes)) or not place.exists() for place in places)
    for distribution in map(metadata.distribution, _distributions().get(top, [])):
        # An installer notes the address of whatever did not come from an index (PEP 610); conda notes its own build.
        installer = (distribution.read_text("INSTALLER") or "").strip()
        if installer == "conda" or (installer and distribution.read_text("direct_url.json") is None):
            home = Path(str(distribution.locate_file(""))).resolve()
            if any(place.resolve().parent == home for place in places):
                return True
    return False


def _code_files(top: str) -> Iterable[tuple[str, Path]]:
    suffixes = tuple(suffix for suffix in all_suffixes() if suffix != ".pyc")
    for place in () if top in SCRIPTS else _places(top):
        for path in sorted(place.rglob("*")) if place.is_dir() else [place]:
            name = path.relative_to(place.parent).as_posix()
            if name.endswith(suffixes) and not re.search(r"(^|/)\.", name) and path.is_file():
                yield name, path


def source_of(top: str) -> str:
    """A digest of all the code files of a package, as they lie on disk."""
    digest = hashlib.sha256()
    for name, path in _code_files(top):
        with suppress(OSError):
            digest.update(name.encode(errors="replace") + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def is_covered(top: str) -> bool:
    """Whether every run's record of versions already speaks for this library."""
    return top in ("pm_scheduling", "pymoo", "numpy", "numba") or top in sys.stdlib_module_names


@cache
def library_stamp(top: str) -> str:
    """Cached, like the module itself: a process goes on running the version that it first saw."""
    # Someone's published operators may be patched, or reinstalled under the same version.
    return metadata.version(top) if top in _FOUNDATIONS else source_of(top)


def changed_while_running(top: str) -> bool:
    """Whether the library in memory may differ from the one on disk."""
    return top not in _FOUNDATIONS and any(path.stat().st_mtime > _STARTED for _, path in _code_files(top))
