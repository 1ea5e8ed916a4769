"""The globals that a function reads, noted so that a change of any is seen at a glance."""

import functools
import inspect
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from pm_scheduling.problems.jit.fingerprints import contents_of, is_users, names_in, plain

_LARGEST_FROZEN = 10**6  # bytes; Numba reads a larger array, or one with gaps, where it lies


class Readings:
    """All that a function or an operator object reads, also through the functions that it calls.

    met: the compiled functions among that.
    is_by_address: some array is read where it lies, so compiled code holds only in this process.
    """

    def __init__(self, function: Any) -> None:
        self.names: list[tuple[dict[str, Any], str, Any]] = []
        self.cells: list[tuple[Any, Any]] = []
        self.arrays: list[tuple[np.ndarray, bytes]] = []
        self.met: list[Any] = []
        self.is_by_address = False
        self._visited: set[int] = set()
        self._visit(function, [], is_root=True)

    def have_changed(self) -> bool:
        """Say whether any of it is another object now, or an array has other contents."""
        for scope, name, value in self.names:
            if scope.get(name) is not value:
                return True
        for cell, value in self.cells:
            if contents_of(cell) is not value:
                return True
        for array, contents in self.arrays:  # noqa: SIM110  # a generator would take longer than the rest
            if array.tobytes() != contents:
                return True
        return False

    def _visit(self, value: Any, names: list[str], is_root: bool = False) -> None:
        """`names` are those in the code that reads the value."""
        if isinstance(value, ModuleType):
            if is_users(value):
                self._visit_names(vars(value), names)
            return
        if id(value) in self._visited:
            return
        self._visited.add(id(value))
        if isinstance(value, np.ndarray):
            self._visit_array(value)
        elif isinstance(value, tuple | list):
            for item in value:
                self._visit(item, names)
        elif plain(value) is not value:
            self.met.append(value)
            self._visit_function(plain(value))
        elif isinstance(value, FunctionType):
            if is_root or is_users(value):
                self._visit_function(value)
        elif isinstance(value, functools.partial):
            self._visit([value.func, *value.args, *value.keywords.values()], names)
        elif inspect.ismethod(value):
            self._visit([value.__func__, value.__self__], names)
        elif callable(value) and not isinstance(value, type) and is_users(type(value)):
            for part in (*vars(type(value)).values(), *getattr(value, "__dict__", {}).values()):
                if callable(part):
                    self._visit(part, names)

    def _visit_array(self, array: np.ndarray) -> None:
        if array.nbytes > _LARGEST_FROZEN or not array.flags.forc:
            self.is_by_address = True
        else:
            self.arrays.append((array, array.tobytes()))

    def _visit_function(self, function: FunctionType) -> None:
        names = names_in(function.__code__)
        self._visit_names(function.__globals__, names)
        for cell in function.__closure__ or ():
            self.cells.append((cell, contents_of(cell)))
            self._visit(contents_of(cell), names)
        for default in function.__defaults__ or ():
            self._visit(default, names)

    def _visit_names(self, scope: dict[str, Any], names: list[str]) -> None:
        for name in names:
            is_new = name in scope and not any(scope is seen and name == known for seen, known, _ in self.names)
            if is_new and not (isinstance(scope[name], ModuleType) and not is_users(scope[name])):
                self.names.append((scope, name, scope[name]))
                self._visit(scope[name], names)
