"""Numba's compiler without the steps that our kernels do not need."""

import gc
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# For closures, `with`, array expressions, pasting functions in and freeing memory, none of which kernels have.
_NEEDLESS = {"InlineClosureLikes", "WithLifting", "NopythonRewrites", "InlineInlinables", "InlineOverloads"}
_NEEDLESS |= {"IRLegalization", "AnnotateTypes", "MakeFunctionToJitFunction", "LiteralPropagationSubPipelinePass"}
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


def _callers_first(libraries: list[Any]) -> list[Any]:
    """Keep only the last mention of each library. LLVM's linker leaves out a function that nobody has called yet."""
    return list(dict.fromkeys(reversed(libraries)))[::-1]


class _Library(JITCodeLibrary):
    """Numba would optimise each function by itself, and then all of them twice more. Once is enough."""

    _linking_libraries: list[Any]

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def finalize(self) -> None:
        self._linking_libraries = _callers_first(self._linking_libraries)
        super().finalize()

    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        if isinstance(library, _Unassembled):
            self._linking_libraries += library.callees


class _Unassembled(_Library):
    """Code that only ever runs inside a kernel, where it is linked, optimised and assembled anyway."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def finalize(self) -> None:
        self.callees = _callers_first(self._linking_libraries)
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(QuickCompiler):
    library_class = _Library

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS]
            pipeline.finalize()
        return pipelines

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(KernelCompiler):
    library_class = _Unassembled
