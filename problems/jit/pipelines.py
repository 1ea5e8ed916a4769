"""Numba's compiler without the steps that our kernels do not need."""

import gc
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# For closures, `with`, array expressions and pasting functions in, none of which kernels have.
_NEEDLESS = {"InlineClosureLikes", "WithLifting", "NopythonRewrites", "InlineInlinables", "InlineOverloads"}
_PLAIN = (types.Number, types.Boolean, types.Array)
_signatures: dict[Any, Any] = {}


def _remembered_call_type(function: Any, context: Any, arguments: Any, options: Any) -> Any:
    """Numba tries dozens of templates for every `+` and `[]`, each time that it meets one."""
    resolve = super(types.Function, function).get_call_type
    is_builtin = getattr(function.typing_key, "__module__", None) in ("_operator", "builtins")
    if options or not is_builtin or not all(isinstance(argument, _PLAIN) for argument in arguments):
        return resolve(context, arguments, options)
    key = function.typing_key, *arguments
    if key not in _signatures or _signatures[key][0] is not function:
        _signatures[key] = function, resolve(context, arguments, options)
    return _signatures[key][1]


class QuickCompiler(Compiler):
    """It holds Numba's compiler lock, so nobody else's code sees what it changes meanwhile."""

    def compile_extra(self, function: Any) -> Any:
        if "get_call_type" in vars(types.Function):  # a caller is being compiled
            return super().compile_extra(function)
        collecting = gc.isenabled()
        gc.disable()  # it would walk through millions of new objects again and again
        types.Function.get_call_type = _remembered_call_type
        try:
            return super().compile_extra(function)
        finally:
            del types.Function.get_call_type
            if collecting:
                gc.enable()


class KernelCompiler(QuickCompiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS]
            pipeline.finalize()
        return pipelines


class _Unassembled(JITCodeLibrary):
    """Code that only ever runs inside its callers, where it is optimised and assembled anyway."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class HelperCompiler(KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unassembled(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
