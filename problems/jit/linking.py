"""Calling a kernel by its address.

Numba copies a callee's code into every caller, and optimises it there again. For the large kernels that would add
ten seconds to compiling a user's operator. So a caller asks Python for the address, the first time it gets there.
"""

import math
from collections.abc import Callable
from typing import Any, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, Signature, signature
from numba.extending import intrinsic, lower_builtin, overload
from numpy.typing import NDArray


def _numba_type(annotation: Any) -> Any:
    if annotation == NDArray[np.int32]:
        return types.int32[::1]
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([_numba_type(part) for part in get_args(annotation)])
    if hasattr(annotation, "_fields"):
        return types.BaseTuple.from_types(
            [_numba_type(part) for part in annotation.__annotations__.values()], annotation
        )
    return getattr(annotation, "_numba_type_", None) or typeof(annotation and annotation())


def annotated_signature(function: Callable[..., Any]) -> Signature:
    """Its parameters may be a plan, a tour, numbers, and tuples of those."""
    *parameters, result = map(_numba_type, function.__annotations__.values())
    return signature(result, *parameters)


def callable_by_address(module: str, name: str, stated: Signature) -> types.Function:
    """The type of `module.name`, an object whose method `address` says where its code is."""
    key = f"{module}.{name}"

    @lower_builtin(key, *stated.args)
    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pointer = context.call_conv.get_function_type(stated.return_type, stated.args).as_pointer()
        known = cgutils.add_global_variable(builder.module, pointer, builder.module.get_unique_name("address"))
        known.linkage = "internal"
        known.initializer = pointer(None)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(known))):
            builder.store(builder.bitcast(_ask_python(context, builder, module, name), pointer), known)
        status, result = context.call_conv.call_function(
            builder, builder.load(known), stated.return_type, stated.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.Function(type(name, (ConcreteTemplate,), {"key": key, "cases": [stated]}))


def _ask_python(context: Any, builder: Any, module: str, name: str) -> Any:
    """Write the machine code that asks Python for a kernel's address."""
    python = context.get_python_api(builder)
    gil = python.gil_ensure()

    def checked(value: Any) -> Any:
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, value)):
            python.gil_release(gil)
            context.call_conv.return_exc(builder)
        return value

    kind = ir.FunctionType(python.pyobj, [python.cstring])
    importer = cgutils.get_or_insert_function(builder.module, kind, "PyImport_ImportModule")
    home = checked(builder.call(importer, [context.insert_const_string(builder.module, module)]))
    kernel = checked(python.object_getattr_string(home, name))
    number = checked(python.call_method(kernel, "address"))
    address = python.long_as_voidptr(number)
    for value in (home, kernel, number):
        python.decref(value)
    python.gil_release(gil)
    return address


def call_at(address: int, *arguments: Any) -> float:
    """Call a function that Numba has compiled for exactly these types. It gives NaN if that raises, or is not there."""
    return math.nan


@intrinsic
def _call_at(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        stated = context.call_conv.get_function_type(types.float64, arguments.types)
        callee = builder.inttoptr(values[0], stated.as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        status, result = context.call_conv.call_function(builder, callee, types.float64, arguments.types, given)
        return builder.select(status.is_error, result.type(math.nan), result)

    return types.float64(address, arguments), generate


@overload(call_at, jit_options={"forceinline": True})
def _compiled_call_at(address, *arguments):  # type: ignore[no-untyped-def]
    return lambda address, *arguments: _call_at(address, arguments) if address else math.nan
