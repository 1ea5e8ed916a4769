"""What kernels need that Numba does not offer: an object of many arrays as one pointer, a clock, and calls to Python.

As a tuple, a plan would be 80 machine words. Copying them, and counting references to each array, would make a
user's compiled loop several times slower than ours.
"""

import hashlib
import sys
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    box,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    register_model,
    unbox,
)
from numba.np.numpy_support import as_dtype
from numpy.typing import NDArray

_WORD = ir.IntType(64)


class HandleType(types.Type):
    """Points at a directory: the Python object's address, then each field's address, length and width.

    A field is an array, or a single record.
    """

    def __init__(self, name: str, fields: Mapping[str, types.Array | types.Record]) -> None:
        # Numba tells types apart by name alone, also in a user's cached code, which has our fields' places built in.
        layout = [sys.modules["pm_scheduling"].__version__, *(f"{field} {kind}" for field, kind in fields.items())]
        super().__init__(f"{name}_{hashlib.sha256(repr(layout).encode()).hexdigest()[:12]}")
        self.fields = dict(fields)


def directory_of(owner: Any, arrays: Mapping[str, NDArray[Any]]) -> NDArray[np.int64]:
    """Return an object's directory. The object must keep it alive, and give its address as `_directory_address`."""
    words = [id(owner)]
    for name in owner._numba_type_.fields:
        array = arrays[name]
        words += (array.ctypes.data, array.shape[0], array.shape[-1])
    return np.array(words, np.int64)


@register_model(HandleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, handle_type: HandleType) -> None:
        super().__init__(manager, handle_type, _WORD.as_pointer())


@infer_getattr
class _Attributes(AttributeTemplate):
    key = HandleType

    def generic_resolve(self, handle_type: HandleType, name: str) -> Any:
        return handle_type.fields.get(name)


def _word(builder: Any, handle: Any, index: int) -> Any:
    word = builder.load(builder.gep(handle, [_WORD(index)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that it can leave loops
    return word


@lower_getattr_generic(HandleType)
def _field(context: Any, builder: Any, handle_type: HandleType, handle: Any, name: str) -> Any:
    """Make one of the object's arrays or records from its entry in the directory."""
    array_type = handle_type.fields[name]
    entry = 1 + 3 * list(handle_type.fields).index(name)
    if isinstance(array_type, types.Record):
        return builder.inttoptr(_word(builder, handle, entry), context.get_value_type(array_type))
    size = _WORD(_item_size(array_type.dtype))
    shape = [_word(builder, handle, entry + 1 + axis) for axis in range(array_type.ndim)]
    strides = [size] if array_type.ndim == 1 else [builder.mul(size, shape[1]), size]
    model = context.data_model_manager[array_type]
    parts = {
        "nitems": shape[0] if array_type.ndim == 1 else builder.mul(*shape),
        "itemsize": size,
        "data": builder.inttoptr(_word(builder, handle, entry), context.get_data_type(array_type.dtype).as_pointer()),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    array = model.get_value_type()(None)  # Numba's own way to fill it in takes far longer to compile
    for part, value in parts.items():
        array = builder.insert_value(array, value, model.get_field_position(part))
    return array


def _item_size(kind: Any) -> int:
    return int(as_dtype(kind).itemsize)


def _interned(c: Any, text: str) -> Any:
    """Return a Python string that is made only once. Making it at each call would take longer than many kernels."""
    builder = c.builder
    known = cgutils.add_global_variable(builder.module, c.pyapi.pyobj, builder.module.get_unique_name("name"))
    known.linkage = "internal"
    known.initializer = c.pyapi.pyobj(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(known))):
        kind = ir.FunctionType(c.pyapi.pyobj, [c.pyapi.cstring])
        intern = cgutils.get_or_insert_function(builder.module, kind, "PyUnicode_InternFromString")
        builder.store(builder.call(intern, [c.context.insert_const_string(builder.module, text)]), known)
    return builder.load(known)


@unbox(HandleType)
def _unbox(handle_type: HandleType, owner: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr(owner, _interned(c, "_directory_address"))
    handle = cgutils.alloca_once_value(c.builder, _WORD(0))
    with c.builder.if_then(cgutils.is_not_null(c.builder, address)):
        c.builder.store(c.pyapi.long_as_longlong(address), handle)
        c.pyapi.decref(address)
    pointer = c.builder.inttoptr(c.builder.load(handle), _WORD.as_pointer())
    return NativeValue(pointer, is_error=c.pyapi.c_api_error())


@box(HandleType)
def _box(handle_type: HandleType, handle: Any, c: Any) -> Any:
    owner = c.builder.inttoptr(_word(c.builder, handle, 0), c.pyapi.pyobj)
    c.pyapi.incref(owner)
    return owner


def call_back(owner: Any, method: str) -> bool:
    """Call a method of the Python object, from a kernel too. What it raises, Ctrl-C included, passes through."""
    return bool(getattr(owner, method)())


@intrinsic(prefer_literal=True)
def _call_back(_: Any, owner: Any, method: Any) -> Any:
    """Call a method of a Python object from a kernel, and return the truth of its answer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        answer = python.call_method(
            builder.inttoptr(_word(builder, arguments[0], 0), python.pyobj), method.literal_value
        )
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            python.gil_release(gil)
            context.call_conv.return_exc(builder)
        truth = python.object_istrue(answer)
        python.decref(answer)
        python.gil_release(gil)
        return builder.icmp_signed(">", truth, truth.type(0))

    return (types.boolean(owner, method), generate) if isinstance(method, types.StringLiteral) else None


def nanoseconds() -> int:
    """The performance counter, from a kernel too."""
    return time.perf_counter_ns()


@intrinsic
def _nanoseconds(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def function(name: str, result: Any, *parameters: Any) -> Any:
            return cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, parameters), name)

        if sys.version_info < (3, 13):
            return builder.call(function("_PyTime_GetPerfCounter", _WORD), [])
        now = cgutils.alloca_once(builder, _WORD)
        builder.call(function("PyTime_PerfCounterRaw", ir.IntType(32), now.type), [now])
        return builder.load(now)

    return types.int64(), generate


overload(call_back, prefer_literal=True, strict=False)(lambda *_: lambda owner, method: _call_back(owner, method))
overload(nanoseconds, strict=False)(lambda: lambda: _nanoseconds())
