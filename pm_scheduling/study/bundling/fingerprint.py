"""An algorithm as a bundle: the pickle that every run starts from, and a description that keys those runs.

The description is made of the very parts that go into the pickle. So nothing can change a run and not its key.
"""

import hashlib
import json
import types
from typing import Any, NamedTuple

from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.model.instance import Instance
from pm_scheduling.problems.model.schedule import Schedule
from pm_scheduling.study.bundling import provenance, unpacking
from pm_scheduling.study.bundling.packing import Home, Packer

# Python's own notes on a class. They vary with its line, with hashing, and with whether it has been copied yet.
_CLASS_NOTES = ("__firstlineno__", "__slotnames__", "__static_attributes__")


class Bundle(NamedTuple):
    payload: bytes
    description: Any  # plain JSON data, equal for equal configurations in any process
    libraries: dict[str, str]  # what a worker must have, besides what every run needs
    doubts: list[str]  # why the description may be incomplete


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def bundled(value: Any) -> Bundle:
    """Pack a value for a worker, and describe all that its runs depend on."""
    packer = Packer()
    try:
        parts = _Describer(packer).describe(value)
        payload = _SharingPacker().packed(value)
    except Exception as error:
        raise InputError(f"it refers to something that cannot go to a worker: {error}") from None
    packages = sorted(packer.packages - set(provenance.SCRIPTS))
    sources = {top: provenance.source_of(top) for top in packages if not provenance.is_library(top)}
    libraries = {
        top: provenance.library_stamp(top) for top in packages if top not in sources and not provenance.is_covered(top)
    }
    changed = [
        f"{top} has changed on disk since Python started" for top in filter(provenance.changed_while_running, libraries)
    ]
    description = {"parts": parts, "sources": sources, "libraries": libraries}
    return Bundle(payload, description, libraries, sorted(packer.doubts) + changed)


class _SharingPacker(Packer):
    def dispatcher(self, function: Any) -> Any:
        return unpacking.compiled_once, (digest(_Describer(Packer()).describe(function)), Packer().packed(function))


class _Describer:
    """Takes the steps that pickle would. Its bytes would not do: they vary with hashing and with line numbers."""

    def __init__(self, packer: Packer, seen: dict[int, tuple[int, Any]] | None = None) -> None:
        self.packer = packer
        self.seen = dict(seen or {})

    def describe(self, value: Any) -> Any:
        """Return plain data that changes whenever the value would behave otherwise."""
        kind = type(value)
        if value is None or kind in (bool, str):
            return value
        if kind in (int, float):
            return value if abs(value) < 2**63 else {kind.__name__: hex(value) if kind is int else repr(value)}
        if kind is bytes:
            return {"bytes": hashlib.sha256(value).hexdigest()[:32]}
        if kind is tuple:
            return [self.describe(item) for item in value]
        if kind is types.CodeType:
            counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags
            names = value.co_name, value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
            body = value.co_code, value.co_consts, getattr(value, "co_exceptiontable", b"")
            return {"code": digest(self.describe((counts, names, body)))[:32]}
        if kind in (set, frozenset):
            members = (json.dumps(_Describer(self.packer, self.seen).describe(item)) for item in value)
            return {kind.__name__: sorted(members)}
        # One list used twice is not two equal lists.
        if id(value) in self.seen:
            return {"same as": self.seen[id(value)][0]}
        self.seen[id(value)] = len(self.seen), value
        if kind is list:
            return {"list": [self.describe(item) for item in value]}
        if kind is dict:
            return {"dict": [self.describe(pair) for pair in value.items()]}
        if kind is Home:
            return {"module": value.name}
        if kind is Instance:
            return {"instance": [value.name, value.fingerprint]}
        if kind is Schedule:
            return {"schedule": [self.describe(value.instance), value.to_notation()]}
        return self._reduced(value)

    def _reduced(self, value: Any) -> Any:
        """Describe a value by the parts that pickle would rebuild it from."""
        parts = self.packer.reducer_override(value)
        if parts is NotImplemented:
            if isinstance(value, type | types.FunctionType):
                return {"name": f"{value.__module__}.{value.__qualname__}"}
            reducer = self.packer.dispatch_table.get(type(value))
            parts = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(parts, str):
            return self._global(value, parts)
        padded: list[Any] = [*parts, None, None, None]
        make, arguments, state, items, pairs = padded[:5]
        if make is unpacking.make_function:
            state = {key: part for key, part in state.items() if key != "submodules"}
        elif isinstance(value, type) and state is not None:
            state = {key: part for key, part in state[1][0].items() if key not in _CLASS_NOTES}, state[2]
        return {"made": self.describe((make, arguments, state, tuple(items or ()), tuple(pairs or ())))}

    def _global(self, value: Any, name: str) -> Any:
        """An object that pickles as its name alone."""
        module = getattr(value, "__module__", None) or type(value).__module__
        self.packer.packages.add(provenance.top_of(module))
        if not provenance.is_library(module):
            self.packer.doubts.add(f"it uses {module}.{name}, which cannot be packed")
        return {"name": f"{module}.{name}"}
