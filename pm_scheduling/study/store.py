"""A folder of finished runs: JSON only, each file written whole or not at all.

    store.json             {"format": 1}
    study.json             the runs that the latest call asked for, under their names, with factors and parameters
    outside.json           the runs that `Study.add` has brought in
    instances/<key>.json   instance documents
    algorithms/<key>.json  configurations
    runs/<key>.json        one finished run each
    failures/<key>.json    the error of a run that has not finished since

A key is a digest of everything that decides the result, so a changed run has a new key.
"""

import json
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from pm_scheduling.io.files.atomic import check_writable, replacing
from pm_scheduling.io.files.json_files import parse_document
from pm_scheduling.io.files.limits import PathLike, blaming, readable
from pm_scheduling.io.files.text import read_text
from pm_scheduling.io.instances import write_instance
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import FORMAT, check_format
from pm_scheduling.problems.model.instance import Instance, instance_in
from pm_scheduling.study.labels import plain_level

_RUN_FIELDS = {
    "algorithm": str,
    "instance": str,
    "instance_key": str,
    "seed": int,
    "objective": (int, float),
    "seconds": (int, float, type(None)),
    "evaluations": (int, type(None)),
    "schedule": dict,
    "trace": list,
    "operators": list,
}


class Entry(NamedTuple):
    """A run that a study asks for."""

    algorithm: str
    instance: str
    seed: int
    key: str


def _is_key(text: Any) -> bool:
    return isinstance(text, str) and re.fullmatch(r"[0-9a-f]{8,64}", text) is not None


class Store:
    def __init__(self, folder: PathLike, create: bool) -> None:
        self.folder = Path(folder)
        marker = self.folder / "store.json"
        if marker.is_file():
            document = self._read(marker)
            if not isinstance(document, dict) or "format" not in document:
                raise InputError(f"{marker} does not state a format, so {folder} is not a study store")
            check_format(f"the store {folder}", document)
        elif not create:
            raise InputError(f"{folder} is not a study store: it has no store.json")
        elif self.folder.is_dir() and any(not path.name.startswith(".") for path in self.folder.iterdir()):
            raise InputError(f"{folder} holds other files and is not a study store; name a new or empty folder")
        if create:
            self._make_folder(self.folder)
            self._write_once(marker, {"format": FORMAT})
            for part in ("instances", "algorithms", "runs", "failures"):
                self._make_folder(self.folder / part)
            check_writable(self.folder / "runs" / "run.json")

    def begin(
        self,
        entries: list[Entry],
        instances: Mapping[str, Instance],
        algorithms: Mapping[str, Any],
        factors: Mapping[str, Any],
    ) -> None:
        """`instances` and the descriptions in `algorithms` are by key."""
        for key, instance in instances.items():
            if not self._path("instances", key).exists():
                write_instance(instance, self._path("instances", key))
        for key, description in algorithms.items():
            self._write_once(self._path("algorithms", key), description)
        self._write(self.folder / "study.json", {"runs": entries} | ({"factors": factors} if factors else {}))

    def add_outside(self, entries: list[Entry], records: Mapping[str, Any]) -> None:
        """They replace any under the same names and seeds."""
        for entry in entries:
            self.save(entry.key, records[entry.key])
        with FileLock(self.folder / ".outside.lock"):  # another process may be adding runs too
            merged = {entry[:3]: entry for entry in (*self.outside_entries(), *entries)}
            self._write(self.folder / "outside.json", {"runs": list(merged.values())})

    def outside_entries(self) -> list[Entry]:
        return self.latest_entries(name="outside.json")

    def note_parameters(self, settings: Mapping[str, Mapping[str, Any]]) -> None:
        """Add each algorithm's parameters to the latest call."""
        plain = {name: {key: plain_level(value) for key, value in own.items()} for name, own in settings.items()}
        self._write(self.folder / "study.json", self._read(self.folder / "study.json") | {"parameters": plain})

    def levels(self, kind: str) -> dict[str, dict[str, Any]]:
        """Return the latest call's "factors" by instance, or its "parameters" by algorithm."""
        with suppress(InputError, AttributeError, TypeError, ValueError):
            return {name: dict(own) for name, own in self._read(self.folder / "study.json").get(kind, {}).items()}
        return {}

    def save(self, key: str, record: Mapping[str, Any]) -> None:
        self._write(self._path("failures" if "error" in record else "runs", key), record)
        if "error" not in record:
            self._path("failures", key).unlink(missing_ok=True)

    def failure(self, key: str) -> dict[str, Any] | None:
        with suppress(InputError):
            record = self._read(self._path("failures", key))
            if isinstance(record, dict) and record.keys() >= {*Entry._fields[:3], "instance_key", "error", "traceback"}:
                return record
        return None

    def load(self, key: str, quietly: bool = False) -> dict[str, Any] | None:
        """A finished run, or None if it is missing or damaged."""
        path = self._path("runs", key)
        if not path.exists():
            return None
        try:
            record = self._read(path)
            for field, kind in _RUN_FIELDS.items():
                if not isinstance(record, dict) or not isinstance(record.get(field, ...), kind):  # type: ignore[arg-type]
                    raise InputError(f"{path} is damaged: it has no valid {field!r}")
        except InputError as error:
            if not quietly:
                warnings.warn(f"{error}; the run counts as missing", stacklevel=2)
            return None
        return record

    def latest_entries(self, quietly: bool = False, name: str = "study.json") -> list[Entry]:
        path = self.folder / name
        try:
            return [Entry(*entry) for entry in self._read(path)["runs"]] if path.exists() else []
        except (TypeError, KeyError, InputError):
            if quietly:
                return []
            raise InputError(f"{path} is damaged; load with everything=True, or run the study again") from None

    def run_keys(self, part: str = "runs") -> list[str]:
        return sorted(path.stem for path in (self.folder / part).glob("*.json") if _is_key(path.stem))

    def instance(self, key: str, functions: Any = ()) -> Instance:
        """It may lack its functions."""
        path = self._path("instances", key)
        with blaming(path):
            return instance_in(parse_document(read_text(readable(path), None)), functions)

    def _path(self, part: str, key: str) -> Path:
        if not _is_key(key):
            raise InputError(f"the store {self.folder} is damaged: {key!r} is not a key")
        return self.folder / part / f"{key}.json"

    def _read(self, path: Path) -> Any:
        try:
            return json.loads(path.read_bytes())
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"{path} is damaged: {error}") from None

    def _write(self, path: Path, document: Any) -> None:
        with replacing(path) as draft:
            draft.write_text(json.dumps(document, separators=(",", ":"), allow_nan=False) + "\n", encoding="ascii")

    def _write_once(self, path: Path, document: Any) -> None:
        if not path.exists():
            self._write(path, document)

    def _make_folder(self, path: Path) -> None:
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the store's folder {path}: {error.strerror}") from None
