"""Describing an algorithm so fully that any change to it, or to a user's code in it, shows.

Installed libraries are described by name and version. A user's own functions and classes are
described by their code, and by every global, closure variable and default that the code refers to.
"""

import dis
import enum
import functools
import hashlib
import json
import re
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path, PurePath
from typing import Any

import cloudpickle
import numpy as np

from pm_scheduling.problems.errors import InputError
from pm_scheduling.problems.instance import Instance
from pm_scheduling.problems.schedule import Schedule

_SCRIPT = "__main__"
# What Python and dataclasses add to a class. Line numbers and docstrings do not change a result.
_CLASS_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__static_attributes__"),
    *("__annotations__", "__slotnames__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
}


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def describe(value: Any) -> Any:
    """Plain JSON data that is equal for equal configurations, in any process."""
    return _Describer().describe(value)


@functools.cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()


@functools.cache
def _library_folders() -> list[Path]:
    standard = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    return [Path(folder).resolve() for folder in (*standard, *site.getsitepackages(), site.getusersitepackages())]


@functools.cache
def is_library(module_name: str | None) -> bool:
    """Whether a module's code is fixed by a version number. The runs' keys cover ours, and pymoo's."""
    top = (module_name or _SCRIPT).partition(".")[0]
    if top == "pm_scheduling" or top in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(top), "__file__", None)
    if top == _SCRIPT or file is None:
        return False
    return any(Path(file).resolve().is_relative_to(folder) for folder in _library_folders())


def _library_name(module: str, name: str) -> str:
    top = module.partition(".")[0]
    if top in ("pm_scheduling", "pymoo", "numpy", "numba") or top in sys.stdlib_module_names:
        return f"{module}.{name}"
    # Someone's installed package of operators may be reinstalled, changed, under the same version.
    file = getattr(sys.modules.get(module), "__file__", None)
    source = hashlib.sha256(Path(file).read_bytes()).hexdigest()[:12] if file else ""
    return f"{module}.{name} {[metadata.version(d) for d in _distributions().get(top, [])]} {source}"


def _nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested_code(constant)


class _Describer:
    def __init__(self) -> None:
        self.path: list[int] = []
        self.user_modules: set[str] = set()

    def describe(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, str):
            return value
        if isinstance(value, float):
            return float(value) if np.isfinite(value) else {"float": repr(float(value))}
        if isinstance(value, np.generic):
            return self.describe(value.item())
        if id(value) in self.path:
            return {"cycle": len(self.path) - self.path.index(id(value))}
        self.path.append(id(value))
        try:
            return self._data(value)
        finally:
            self.path.pop()

    def _data(self, value: Any) -> Any:
        if type(value) in (list, tuple):
            return [self.describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return {"set": sorted(json.dumps(self.describe(item)) for item in value)}
        if type(value) in (dict, types.MappingProxyType):
            return {"dict": [[self.describe(key), self.describe(item)] for key, item in value.items()]}
        if (
            isinstance(value, bytes | complex | range | slice | PurePath | enum.Enum | re.Pattern | np.dtype)
            or value is ...
        ):
            return {"value": repr(value)}
        if isinstance(value, np.ndarray):
            content = (
                self.describe(value.tolist()) if value.dtype == object else hashlib.sha256(value.tobytes()).hexdigest()
            )
            return {"array": content, "dtype": str(value.dtype), "shape": list(value.shape)}
        if isinstance(value, Instance):
            return {"instance": value.fingerprint}
        if isinstance(value, Schedule):
            return {"schedule": value.to_notation()}
        return self._code(value)

    def _code(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            parts = [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_freevars]
            return digest(self.describe([*parts, getattr(value, "co_exceptiontable", b"")]))
        if isinstance(value, types.ModuleType):
            return self._module(value, None)
        if isinstance(value, type):
            return self._class(value)
        if hasattr(value, "py_func") and hasattr(value, "targetoptions"):  # a Numba function
            return {"numba": self.describe(value.py_func), "options": repr(sorted(value.targetoptions.items()))}
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.MethodType):
            return {"method": self.describe(value.__func__), "of": self.describe(value.__self__)}
        if isinstance(value, property):
            return self.describe([value.fget, value.fset])
        if isinstance(value, functools.cached_property):
            return self.describe(value.func)
        if isinstance(value, functools.partial):
            return {"partial": self.describe([value.func, value.args, value.keywords])}
        if hasattr(value, "__wrapped__"):  # staticmethod, classmethod, functools.cache
            return self.describe(value.__wrapped__)
        return self._object(value)

    def _module(self, module: types.ModuleType, names: set[str] | None) -> Any:
        """A user's module counts by the attributes that the code names."""
        if is_library(module.__name__):
            return _library_name(module.__name__, "")
        self.user_modules.add(module.__name__)
        used = {
            k: v for k, v in sorted(vars(module).items()) if not k.startswith("__") and (names is None or k in names)
        }
        return {"module": {k: self.describe(v) for k, v in used.items()}}

    def _function(self, function: types.FunctionType) -> Any:
        cells = [_content(cell) for cell in function.__closure__ or ()]
        # A decorator's wrapper takes the name of what it wraps, so go by where the code lives.
        home = function.__globals__.get("__name__")
        if is_library(home):
            name = _library_name(home or "", function.__qualname__)
            return {"function": name, "closure": self.describe(cells)} if cells else name
        self.user_modules.add(home or _SCRIPT)
        codes = list(_nested_code(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        names = {name for code in codes for name in code.co_names}
        used = {s.argval: function.__globals__.get(s.argval) for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used |= {f"import {s.argval}": _imported(s.argval) for s in steps if s.opname == "IMPORT_NAME"}
        uses = {
            k: self._module(v, names) if isinstance(v, types.ModuleType) else self.describe(v) for k, v in used.items()
        }
        state = [function.__defaults__, function.__kwdefaults__, cells, vars(function)]
        return {
            "function": function.__name__,
            "code": digest([self.describe(function.__code__), uses, self.describe(state)]),
        }

    def _class(self, cls: type) -> Any:
        if is_library(cls.__module__):
            return _library_name(cls.__module__, cls.__qualname__)
        self.user_modules.add(cls.__module__)
        members = {k: self.describe(v) for k, v in vars(cls).items() if k not in _CLASS_BOOKKEEPING}
        return {"class": cls.__name__, "code": digest([members, self.describe(cls.__bases__)])}

    def _object(self, value: Any) -> Any:
        if isinstance(value, types.BuiltinFunctionType) and isinstance(value.__self__, types.ModuleType | None):
            return f"{value.__module__}.{value.__qualname__}"
        if isinstance(value, types.MemberDescriptorType | types.GetSetDescriptorType | np.ufunc):
            return value.__name__
        try:
            parts: str | tuple[Any, ...] = value.__reduce_ex__(2)
        except Exception:
            return self._opaque(value)
        if isinstance(parts, str):
            return parts
        padded: list[Any] = [*parts, None]
        maker, arguments, state, *contents = padded
        description = {"type": self.describe(type(value))}
        if type(state) is dict:
            description |= {f".{key}": self.describe(item) for key, item in state.items()}
        elif state is not None:
            description["state"] = self.describe(state)
        if len(arguments) != 1 or arguments[0] is not type(value):
            description["made from"] = self.describe([maker, arguments])
        if any(contents):
            description["contents"] = self.describe([list(items) for items in contents[:2] if items])
        return description

    def _opaque(self, value: Any) -> Any:
        try:
            return {"pickle": hashlib.sha256(cloudpickle.dumps(value)).hexdigest()}
        except Exception as error:
            raise InputError(f"it refers to a {type(value).__name__}, which cannot go to a worker ({error})") from None


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _imported(name: str) -> Any:
    """A module that a function imports inside its body."""
    try:
        return __import__(name, fromlist=["_"])
    except (ImportError, ValueError):
        return None


def pickle_with_code(value: Any) -> bytes:
    """Users' modules travel by value: a worker may not have them, or may hold an older version."""
    describer = _Describer()
    describer.describe(value)
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in describer.user_modules - already - {_SCRIPT} if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
