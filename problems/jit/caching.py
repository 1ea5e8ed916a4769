"""Numba's disk cache, made to notice an edit to a helper, another processor or setting, and a damaged file."""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_IMPORT = re.compile(rb"^from pm_scheduling\.([\w.]+) import (\w*)", re.MULTILINE)
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
_MOST_OPERATOR_FILES = 500
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _CodeFiles:
    """A file for each compiled version of a kernel, named after all that decides its code.

    Numba's own index can point at code that was never written, or that another machine wrote. Here there is none.
    """

    def __init__(self, folder: str, kernel: str, source: str) -> None:
        self.folder = Path(folder)
        self.kernel = kernel
        self.source = source[:16]

    def _path(self, key: Any) -> Path:
        settings = [str(getattr(numba.config, name, "")) for name in _SETTINGS]
        # Numba's key has the signature, and the processor with its features.
        digest = hashlib.sha256(repr((key, settings, numba.__version__, sys.version)).encode())
        return self.folder / f"{self.kernel}.{self.source}.{digest.hexdigest()[:24]}.nbc"

    def load(self, key: Any) -> Any:
        path = self._path(key)
        data = path.read_bytes()
        checksum = data[:_CHECKSUM_BYTES]
        code = data[_CHECKSUM_BYTES:]
        return pickle.loads(code) if checksum == _checksum(path, code) else None

    def save(self, key: Any, compiled: Any) -> None:
        path = self._path(key)
        draft = self.folder / f".{uuid.uuid4().hex}.tmp"
        code = dumps(compiled)
        try:
            draft.write_bytes(_checksum(path, code) + code)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
        self.flush(sparing=self.source)

    def flush(self, sparing: str | None = None) -> None:
        for path in self.folder.glob(f"{self.kernel}.*.nbc"):
            if path.name.split(".")[-3] != sparing:
                path.unlink(missing_ok=True)


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        # Numba would watch only the kernel's own file.
        self._cache_file = _CodeFiles(self.cache_path, name, source_digest(function.__module__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # no file yet, or one that cannot be read
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk
            super().save_overload(signature, compiled)


class _OperatorFiles(_CodeFiles):
    """Any version of an operator may be needed again, so only the oldest files go."""

    def flush(self, sparing: str | None = None) -> None:
        paths = sorted(self.folder.glob(f"{self.kernel}.*.nbc"), key=os.path.getmtime)
        for path in paths[:-_MOST_OPERATOR_FILES]:
            path.unlink(missing_ok=True)


class OperatorCache(KernelCache):
    """For a function that may have no file, as in a notebook. Its code lies beside that of `anchor`, under its key."""

    def __init__(self, anchor: Callable[..., Any], key: str) -> None:
        FunctionCache.__init__(self, anchor)
        self._cache_file = _OperatorFiles(self.cache_path, "operator", key)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple()


@cache
def source_digest(*modules: str) -> str:
    """A digest of these modules or folders of ours, and of all that they import from us."""
    reached = set()
    waiting = [module.removeprefix("pm_scheduling.") for module in modules]
    while waiting:
        if (module := waiting.pop()) not in reached:
            reached.add(module)
            for package, name in _IMPORT.findall(_source(module)):
                submodule = f"{package.decode()}.{name.decode()}"
                waiting.append(submodule if name.islower() and _source(submodule) else package.decode())
    return hashlib.sha256(b"".join(map(_source, sorted(reached))).replace(b"\r\n", b"\n")).hexdigest()


@cache
def _source(module: str) -> bytes:
    for place in (Path(root, *module.split(".")) for root in sys.modules["pm_scheduling"].__path__):
        if place.with_suffix(".py").is_file():
            return place.with_suffix(".py").read_bytes()
        if place.is_dir():
            return b"".join(path.read_bytes() for path in sorted(place.rglob("*.py")))
    return b""
