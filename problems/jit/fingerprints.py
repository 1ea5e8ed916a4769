"""One fingerprint of a function and of all that it reads. It keys compiled code, instances and stored runs."""

import dis
import enum
import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Nobody changes these between two runs, so their names are enough.
_FOUNDATIONS = {"pm_scheduling", "numpy", "numba", "scipy", "pandas", "pymoo", "matplotlib", *sys.stdlib_module_names}
_PLAIN_VALUES = (int, float, complex, str, bytes, np.generic, type(None))


def plain(function: Any) -> Any:
    """Return a function without Numba's decorator, which would keep old values of its constants."""
    if isinstance(function, ModuleType):
        return function
    return getattr(function, "py_func", function)


def is_users(value: Any) -> bool:
    """Say whether a function, a class or a module is the user's own, and may therefore change between runs."""
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__ or "__main__"
    package = name.partition(".")[0]
    if package not in _FOUNDATIONS:
        return True
    if package not in sys.stdlib_module_names:
        return False
    # A user's file may hide a module of the standard library.
    path = getattr(sys.modules.get(name), "__file__", None)
    return path is not None and not path.startswith((sys.base_prefix, sys.base_exec_prefix))


def names_in(code: CodeType) -> list[str]:
    """List the globals and attributes that a piece of code may read, also in the functions that it defines."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += names_in(constant)
    return list(dict.fromkeys(names))


def fingerprint_of(function: Any) -> str:
    """Return a digest of a function's code and of all that it reads, as they are now."""
    digest = hashlib.sha256()
    for part in _Reader().parts(function, []):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:32]


class _Reader:
    """Walks through everything that a function can reach, and visits each object once."""

    def __init__(self) -> None:
        self.visited: dict[int, Any] = {}  # it holds the objects too, so that no other can take their ids
        self.attributes_read: set[tuple[int, str]] = set()

    def parts(self, value: Any, names: list[str]) -> Iterator[Any]:
        """Yield what tells this value from others. `names` are those in the code that reads it."""
        value = plain(value)
        yield type(value).__name__
        inner: list[Any] = []
        if isinstance(value, enum.Enum):
            inner = [value.name, value.value, type(value)]
        elif isinstance(value, _PLAIN_VALUES):
            yield value
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield from (value.dtype, value.shape, value.tobytes())
        elif isinstance(value, tuple):
            inner = list(value)
        elif isinstance(value, frozenset | set):
            yield sorted(map(repr, value))
        elif isinstance(value, CodeType):
            inner = [value.co_code, value.co_names, value.co_consts]
        elif isinstance(value, ModuleType):
            if self._is_first_visit(value):
                yield value.__name__
            inner = self._unread_attributes(value, names)
        elif self._is_first_visit(value):
            is_root = len(self.visited) == 1
            if isinstance(value, FunctionType) and (is_root or is_users(value)):
                names = names_in(value.__code__)
                inner = _read_by(value, names)
            elif isinstance(value, FunctionType | np.ufunc) or inspect.isbuiltin(value):
                yield value.__name__
            else:
                inner = _contents(value, names)
        for part in inner:
            yield from self.parts(part, names)

    def _is_first_visit(self, value: Any) -> bool:
        is_first = id(value) not in self.visited
        self.visited[id(value)] = value
        return is_first

    def _unread_attributes(self, module: ModuleType, names: list[str]) -> list[Any]:
        """Each function reads other attributes of a module, so a module may be visited many times."""
        if not is_users(module):
            return []
        unread = [name for name in names if name in vars(module) and (id(module), name) not in self.attributes_read]
        self.attributes_read.update((id(module), name) for name in unread)
        return [vars(module)[name] for name in unread]


def _read_by(function: FunctionType, names: list[str]) -> list[Any]:
    """List a function's code, its defaults, its closure, its globals and the modules that it imports."""
    keyword_defaults = tuple((function.__kwdefaults__ or {}).items())
    values: list[Any] = [function.__code__, function.__defaults__, keyword_defaults]
    values += [contents_of(cell) for cell in function.__closure__ or ()]
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    if _IMPORT_NAME in function.__code__.co_code[::2]:
        values += [sys.modules[name] for name in names if name in sys.modules and is_users(sys.modules[name])]
    return values


_IMPORT_NAME = dis.opmap["IMPORT_NAME"]


def contents_of(cell: Any) -> Any:
    """Return what a closure's cell holds, or None if nothing has been assigned to it yet."""
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _contents(value: Any, names: list[str]) -> list[Any]:
    """List what an object of any other kind holds."""
    if isinstance(value, list):
        return value
    if isinstance(value, Mapping):
        return list(value.items())
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, type):
        return [value.__name__, *_class_attributes(value)]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if hasattr(value, "func"):  # a partial
        return [value.func, getattr(value, "args", ()), getattr(value, "keywords", {})]
    if isinstance(wrapped := getattr(value, "__wrapped__", None), FunctionType):  # as by `cache` or `vectorize`
        return [wrapped]
    if is_users(type(value)) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    try:
        return [pickle.dumps(value, 4)]
    except Exception:
        return []


def _class_attributes(cls: type) -> list[Any]:
    if issubclass(cls, enum.Enum):
        return [(name, member.value) for name, member in cls.__members__.items()]
    attributes = []
    for base in filter(is_users, cls.__mro__):
        for name, value in vars(base).items():
            if name == "__call__" or not name.startswith(("__", "_abc_", "_field")):
                attributes.append((name, value))
    return attributes
