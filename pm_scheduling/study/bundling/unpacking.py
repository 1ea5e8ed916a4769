"""What a bundle's pickle calls, to rebuild a user's code apart from any modules that the process has imported."""

import builtins
import functools
import importlib.util
import pickle
import types
from collections.abc import Callable, Sequence
from typing import Any

from numba.core.registry import CPUDispatcher
from numba.extending import overload

from pm_scheduling.operators.contract.compiling import Compiled
from pm_scheduling.study.bundling.provenance import SCRIPTS, is_library

_compiled: dict[str, Any] = {}


class _Importer(dict[str, types.ModuleType]):
    """Serves the `import` statements inside functions from the modules that came along."""

    def __call__(
        self, name: str, scope: Any = None, _: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> Any:
        full = importlib.util.resolve_name("." * level + name, scope["__package__"]) if level else name
        if full in self:
            return self[full if fromlist else full.partition(".")[0]]
        if full not in SCRIPTS and not is_library(full):
            raise ModuleNotFoundError(f"the study did not find {full!r} when it packed your code", name=full)
        return builtins.__import__(name, scope, None, fromlist, level)


def make_home(name: str, whereabouts: dict[str, Any]) -> types.ModuleType:
    home = types.ModuleType(name)
    vars(home).update(whereabouts, __builtins__=vars(builtins) | {"__import__": _Importer()})
    return home


def same(value: Any) -> Any:
    return value


def fill_module(module: types.ModuleType, contents: dict[str, Any]) -> None:
    vars(module).update(contents)


def make_cell() -> types.CellType:
    return types.CellType()


def fill_cell(cell: types.CellType, contents: list[Any]) -> None:
    for value in contents:
        cell.cell_contents = value


def make_function(code: types.CodeType, home: types.ModuleType, closure: Any) -> types.FunctionType:
    return types.FunctionType(code, vars(home), None, None, closure)


def fill_function(function: Any, state: dict[str, Any]) -> None:
    function.__globals__.update(state["globals"])
    function.__globals__["__builtins__"]["__import__"].update(state["imports"])
    for name, value in state["attributes"].items():
        setattr(function, name, value)
    for implementation, options in state["overloads"]:
        overload(function, **options)(implementation)


def fill_class(cls: Any, state: tuple[Callable[..., Any], Any, dict[str, Any]]) -> None:
    fill, contents, members = state
    fill(cls, contents)
    for name, attributes in members.items():  # an enum's members were made before its __init__ was there
        vars(cls[name]).update(attributes)


def make_cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def make_compiled() -> Compiled:
    """It is filled later, since its function may call it."""
    return Compiled.__new__(Compiled)


def fill_compiled(compiled: Compiled, state: tuple[types.FunctionType, dict[str, Any]]) -> None:
    function, attributes = state
    Compiled.__init__(compiled, function)
    vars(compiled).update(attributes)


def make_dispatcher(function: Any, variables: Any, options: Any, signatures: Sequence[Any]) -> Any:
    """Not yet compiled, so that it freezes the globals that came with it and not older ones."""
    dispatcher = CPUDispatcher(function, variables, options)
    for signature in signatures:
        dispatcher.compile(signature)
    if signatures:
        dispatcher.disable_compile()
    return dispatcher


def compiled_once(key: str, payload: bytes) -> Any:
    """Runs share a Numba function whose code and globals are the same, or each would compile it again."""
    if key not in _compiled:
        _compiled[key] = pickle.loads(payload)
    return _compiled[key]
