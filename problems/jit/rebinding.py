"""Copies of a user's function in which its helpers are replaced: by compiled ones, or by plain ones."""

import functools
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pm_scheduling.problems.jit.fingerprints import contents_of, is_users, names_in, plain


class Rebinder:
    """Copies a function and every function of the user's that it calls, and passes each copy through `decorate`.

    decorate: takes the copy and the original, and returns what callers get in the original's place.
    """

    def __init__(self, decorate: Callable[[FunctionType, Any], Any]) -> None:
        self.decorate = decorate
        self.copies: dict[int, Any] = {}
        self.met_compiled_helper = False

    def copy_of(self, original: Any) -> Any:
        """Return the decorated copy of a function, which holds its own copies of all that it reads."""
        if id(original) in self.copies:
            return self.copies[id(original)]
        function = plain(original)
        names = names_in(function.__code__)
        scope = dict(function.__globals__)
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, scope, function.__name__, None, cells)
        copy.__qualname__ = function.__qualname__
        copy.__defaults__ = self._replaced(function.__defaults__, names)
        copy.__kwdefaults__ = function.__kwdefaults__
        # It is registered before its helpers are, since they may call it.
        self.copies[id(original)] = self.decorate(copy, original)
        for name in names:
            if name in scope:
                scope[name] = self._replaced(scope[name], names)
        for cell, original_cell in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._replaced(contents_of(original_cell), names)
        return self.copies[id(original)]

    def _replaced(self, value: Any, names: list[str], modules: tuple[ModuleType, ...] = ()) -> Any:
        """`names` are those in the code that reads the value, and `modules` those that lead to it."""
        if self.keeps(value):
            return value
        if isinstance(value, ModuleType):
            if not is_users(value) or value in modules:
                return value
            module = ModuleType(value.__name__)
            vars(module).update(vars(value))
            for name in vars(value).keys() & names:
                vars(module)[name] = self._replaced(vars(value)[name], names, (*modules, value))
            return module
        if isinstance(plain(value), FunctionType) and is_users(plain(value)):
            self.met_compiled_helper |= plain(value) is not value
            return self.copy_of(value)
        if isinstance(value, tuple):
            items = [self._replaced(item, names, modules) for item in value]
            return value._make(items) if hasattr(value, "_make") else tuple(items)
        return self.frozen(value)

    def keeps(self, value: Any) -> bool:
        """Say whether a copy reads this very value."""
        return False

    def frozen(self, value: Any) -> Any:
        """Return what a copy reads in the place of any other value."""
        return value


class FreezingRebinder(Rebinder):
    """Also copies arrays. Numba holds views and large arrays by address, so a later edit would reach its code."""

    def frozen(self, value: Any) -> Any:
        return np.array(value, order="C") if type(value) is np.ndarray else value


def python_form(function: Any) -> Any:
    """Return a function as plain Python runs it, with its compiled helpers in their plain form too."""
    if isinstance(function, functools.partial):
        return functools.partial(python_form(function.func), *function.args, **function.keywords)
    if not isinstance(plain(function), FunctionType):
        return function
    rebinder = Rebinder(lambda copy, _: copy)
    copy = rebinder.copy_of(function)
    # The original is better where it will do, since it writes to the user's own globals.
    return copy if rebinder.met_compiled_helper else plain(function)
