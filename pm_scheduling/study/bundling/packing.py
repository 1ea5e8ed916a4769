"""Pickling with all of a user's code by value, so that a run never depends on what its process has imported."""

import dis
import enum
import functools
import importlib
import importlib.util
import io
import marshal
import sys
import types
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import cloudpickle
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import builtin_registry

from pm_scheduling.operators.contract.compiling import Compiled
from pm_scheduling.study.bundling import unpacking
from pm_scheduling.study.bundling.provenance import SCRIPTS, is_library, top_of

WHEREABOUTS = ("__package__", "__file__", "__path__")
_MACHINERY = {"__builtins__", "__spec__", "__loader__", "__cached__", "__name__", "__warningregistry__", *WHEREABOUTS}
_FUNCTION_ATTRIBUTES = ("__name__", "__qualname__", "__module__", "__doc__", "__defaults__", "__kwdefaults__")
_LOOKUPS = {"globals", "vars", "eval", "exec", "__globals__"}
_LOADERS = {"import_module", "__import__", "run_path", "run_module", "exec_module", "load_module", "CDLL"}
_CACHED = type(functools.cache(len))


class Home:
    """Stands for the globals that a module's functions share."""

    def __init__(self, scope: dict[str, Any]) -> None:
        self.name = scope.get("__name__") or SCRIPTS[0]
        self.scope = scope


class Packer(cloudpickle.Pickler):
    """Also notes the packages that it meets, and any reason to doubt that the pickle holds all the code."""

    def __init__(self) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file, protocol=4)
        self.homes: dict[int, Home] = {}
        self.packages: set[str] = set()
        self.doubts: set[str] = set()

    def packed(self, value: Any) -> bytes:
        self.dump(value)
        return self.file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        """Say how to pickle a value that carries a user's code."""
        if isinstance(value, Home):
            whereabouts = {key: value.scope[key] for key in WHEREABOUTS if key in value.scope}
            whereabouts |= {"__path__": list(whereabouts["__path__"])} if "__path__" in whereabouts else {}
            return unpacking.make_home, (value.name, whereabouts)
        if isinstance(value, types.CodeType):  # cloudpickle would drop the file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, types.CellType):  # filled later, since it may hold its own function
            return unpacking.make_cell, (), _held([value]), None, None, unpacking.fill_cell
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, Compiled) and self._is_users(value.__module__):
            return unpacking.make_compiled, (), (value.py_func, value.attributes()), None, None, unpacking.fill_compiled
        if isinstance(value, CPUDispatcher):
            return self.dispatcher(value)
        if isinstance(value, _CACHED) and self._is_users(value.__module__):
            return unpacking.make_cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # it holds a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return NotImplemented

    def _is_users(self, module: str | None) -> bool:
        self.packages.add(top_of(module))
        return not is_library(module)

    def _home(self, scope: dict[str, Any]) -> Home:
        return self.homes.setdefault(id(scope), Home(scope))

    def _module(self, module: types.ModuleType) -> Any:
        if not self._is_users(module.__name__):
            return NotImplemented
        if module.__name__ in SCRIPTS or not (vars(module).get("__file__") or ".py").endswith((".py", ".pyc")):
            self.doubts.add(f"it uses the module {module.__name__!r}, which cannot be packed")
            return importlib.import_module, (module.__name__,)
        return unpacking.same, (self._home(vars(module)),), _contents(vars(module)), None, None, unpacking.fill_module

    def _class(self, cls: type) -> Any:
        """Pickle a user's class by value, and a library's by name."""
        module = sys.modules.get(cls.__module__) if self._is_users(cls.__module__) else None
        if module is not None and not cls.__flags__ & 1 << 9:  # not a heap type, so written in C
            self.doubts.add(f"it uses the compiled class {cls.__name__!r}, which cannot be packed")
            return NotImplemented
        register = module is not None and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        if register:
            cloudpickle.register_pickle_by_value(module)
        try:
            parts = super().reducer_override(cls)
        finally:
            if register:
                cloudpickle.unregister_pickle_by_value(module)
        if parts is NotImplemented or len(parts) < 6:
            return parts
        make, arguments, state, _, _, fill = parts
        members = {}
        if issubclass(cls, enum.Enum):
            members = {m.name: {k: v for k, v in vars(m).items() if not k.endswith("_")} for m in cls}
        # Without cloudpickle's tracking number the class is made anew, and not merged into an older one.
        return make, (*arguments[:-2], None, arguments[-1]), (fill, state, members), None, None, unpacking.fill_class

    def _function(self, function: types.FunctionType) -> Any:
        """Pickle a user's function by value, with all that it reads and imports."""
        scope = function.__globals__
        codes = list(_nested(function.__code__))
        if function is importlib.import_module:
            self.doubts.add("it loads code by name, with import_module")
        users = self._is_users(scope.get("__name__"))
        if not (self._is_users(function.__module__) or users) and super().reducer_override(function) is NotImplemented:
            return NotImplemented
        names = {name for code in codes for name in code.co_names}
        if users:
            loaders = names & _LOADERS | ({"sys.modules"} if names >= {"sys", "modules"} else set())
            self.doubts.update(f"it loads code by name, with {name}" for name in loaders)
        steps = [step for code in codes for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        used = sorted({step.argval for step in steps if "GLOBAL" in step.opname or step.opname == "LOAD_NAME"})
        # A notebook holds too much to send it all. A name that is left behind fails aloud.
        everything = users and names & _LOOKUPS and scope.get("__name__") not in SCRIPTS
        attributes = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES}
        state: dict[str, Any] = {
            "globals": _contents(scope)
            if everything
            else {k: scope[k] for k in used if k in scope.keys() - _MACHINERY},
            "imports": self._imports(steps, scope.get("__package__")),
            "attributes": attributes | {"__annotations__": _annotations(function), "__dict__": vars(function)},
            "overloads": list(_overloads(function)),
        }
        # `scipy.stats` is an attribute of `scipy` only in a process that has imported it.
        state["submodules"] = list(_submodules([*state["globals"].values(), *_held(function.__closure__ or ())], names))
        arguments = function.__code__, self._home(scope), function.__closure__
        return unpacking.make_function, arguments, state, None, None, unpacking.fill_function

    def _imports(self, steps: list[dis.Instruction], package: str | None) -> dict[str, types.ModuleType]:
        """The user's modules that a function imports inside its body."""
        modules: dict[str, types.ModuleType] = {}
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError):  # then the run fails, or does without
                    name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                    if self._is_users(name):
                        __import__(name, fromlist=members.argval or ())
                        modules |= {key: sys.modules[key] for key in (top_of(name), name)}
        return modules

    def dispatcher(self, function: Any) -> Any:
        for template in builtin_registry.functions:
            if _is_users_overload(template) and is_library(getattr(template.key, "__module__", "numba")):
                self.doubts.add("it may use your Numba overload of a library's function")
        fixed = [] if function._can_compile else [compiled.signature for compiled in function.overloads.values()]
        return unpacking.make_dispatcher, (function.py_func, function.locals, function.targetoptions, fixed)


def _annotations(function: types.FunctionType) -> dict[str, Any]:
    """From Python 3.14 they are evaluated on demand, and may name what only a type checker imports."""
    try:
        return function.__annotations__
    except Exception:
        return {}


def _contents(scope: dict[str, Any]) -> dict[str, Any]:
    return {name: scope[name] for name in sorted(scope.keys() - _MACHINERY)}


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _held(cells: Iterable[types.CellType]) -> list[Any]:
    contents = []
    for cell in cells:
        with suppress(ValueError):  # not assigned yet
            contents.append(cell.cell_contents)
    return contents


def _submodules(values: list[Any], names: set[str]) -> Iterator[types.ModuleType]:
    for module in values:
        if isinstance(module, types.ModuleType) and is_library(module.__name__):
            found = [
                sys.modules[full] for name in sorted(names) if (full := f"{module.__name__}.{name}") in sys.modules
            ]
            yield from [*found, *_submodules([m for m in found if m.__name__.startswith(f"{module.__name__}.")], names)]


def _is_users_overload(template: Any) -> bool:
    home = getattr(getattr(template, "_overload_func", None), "__module__", None)  # Numba's own may have none
    return home is not None and not is_library(home)


def _overloads(function: types.FunctionType) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Numba keeps what `@overload` and `@register_jitable` say in a registry, and not on the function."""
    for template in builtin_registry.functions:
        if template.key is function and hasattr(template, "_overload_func"):
            options = {"jit_options": template._jit_options, "strict": template._strict}
            yield template._overload_func, options | {"prefer_literal": template.prefer_literal}
