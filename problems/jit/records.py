"""Records for kernels: their types, tables of them, and moving a named tuple in and out of one."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model
from numba.np.arrayobj import load_item, store_item
from numpy.typing import NDArray

Record = Any
Records = NDArray[Any]


def record_type(**fields: str) -> np.dtype[Any]:
    """Return the NumPy type of a record with these fields."""
    layout = np.dtype(list(fields.items()), align=True)
    # Uncompiled, only NumPy's slower record class has fields as attributes.
    return np.dtype((np.record, layout)) if numba.config.DISABLE_JIT else layout


def fields_for(tuple_class: Any) -> dict[str, str]:
    """Return the fields of a record that can hold a named tuple of floats and small whole numbers."""
    return {name: "f8" if kind is float else "i4" for name, kind in tuple_class.__annotations__.items()}


class TableType(types.Array):
    """An array that is never indexed from its end. Numba's test for a negative index would slow every move."""

    def __init__(self, dtype: Any, ndim: int, readonly: bool) -> None:
        super().__init__(dtype, ndim, "C", readonly=readonly, name=f"table({dtype}, {ndim}, {readonly})")


register_model(TableType)(models.ArrayModel)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return a pointer to the entry that the first two arguments name: a table, and one index or two."""
    table_type, index_type = signature.args[:2]
    model = context.data_model_manager[table_type]
    data = model.get(builder, arguments[0], "data")
    if isinstance(index_type, types.Integer):
        return builder.gep(data, [context.cast(builder, arguments[1], index_type, types.intp)], inbounds=True)
    row, column = (
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    )
    width = builder.extract_value(model.get(builder, arguments[0], "shape"), 1)
    return builder.gep(data, [builder.add(builder.mul(row, width), column)], inbounds=True)


@lower_builtin(operator.getitem, TableType, types.Integer)
@lower_builtin(operator.getitem, TableType, types.BaseTuple)
def _get_entry(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    assert not isinstance(signature.return_type, types.Array), "a table of two dimensions takes two indices"
    return load_item(context, builder, signature.args[0], _address(context, builder, signature, arguments))


@lower_builtin(operator.setitem, TableType, types.Integer, types.Any)
@lower_builtin(operator.setitem, TableType, types.BaseTuple, types.Any)
def _set_entry(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    table_type, _, value_type = signature.args
    address = _address(context, builder, signature, arguments)
    if isinstance(value_type, types.Record):
        _copy_bytes(builder, address, arguments[2], value_type)
    else:
        store_item(
            context, builder, table_type, context.cast(builder, arguments[2], value_type, table_type.dtype), address
        )


def _copy_bytes(builder: Any, target: Any, source: Any, kind: types.Record) -> None:
    cgutils.raw_memmove(builder, target, source, cgutils.intp_t(1), kind.size, align=8)


def _plain_copy_record(target: Record, source: Record) -> None:
    """Give one record the values of another of the same type."""
    for name in target.dtype.names:
        target[name] = source[name]


@intrinsic
def _copy_record(_: Any, target: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _copy_bytes(builder, arguments[0], arguments[1], target)
        return context.get_dummy_value()

    return types.none(target, target), generate


copy_record: Callable[[Record, Record], None] = _plain_copy_record if numba.config.DISABLE_JIT else _copy_record


def _type_of_tuple(tuple_class: Any) -> Any:
    kinds = [types.float64 if kind is float else types.int64 for kind in tuple_class.__annotations__.values()]
    return types.BaseTuple.from_types(kinds, tuple_class)


def _field(context: Any, builder: Any, kind: types.Record, record: Any, name: str) -> Any:
    return cgutils.get_record_member(builder, record, kind.offset(name), context.get_data_type(kind.typeof(name)))


def reader_of(tuple_class: Any) -> Callable[[Record], Any]:
    """Return a function for kernels that makes this named tuple from a record's fields of the same names."""
    if numba.config.DISABLE_JIT:
        kinds = tuple_class.__annotations__
        return lambda record: tuple_class(*(kind(record[name]) for name, kind in kinds.items()))
    tuple_type = _type_of_tuple(tuple_class)

    @intrinsic
    def read(_: Any, record: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = []
            for name, kind in zip(tuple_class._fields, tuple_type, strict=True):
                stored = builder.load(_field(context, builder, record, arguments[0], name))
                values.append(context.cast(builder, stored, record.typeof(name), kind))
            return context.make_tuple(builder, tuple_type, values)

        return tuple_type(record), generate

    return read


def writer_of(tuple_class: Any) -> Callable[[Record, Any], None]:
    """Return a function for kernels that writes this named tuple to a record's fields of the same names."""

    def plain_write(record: Record, values: Any) -> None:
        for name, value in values._asdict().items():
            record[name] = value

    tuple_type = _type_of_tuple(tuple_class)

    @intrinsic
    def write(_: Any, record: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            for k, name in enumerate(tuple_class._fields):
                value = context.cast(
                    builder, builder.extract_value(arguments[1], k), tuple_type[k], record.typeof(name)
                )
                builder.store(value, _field(context, builder, record, arguments[0], name))
            return context.get_dummy_value()

        return types.none(record, tuple_type), generate

    return plain_write if numba.config.DISABLE_JIT else write


def comparer_of(tuple_class: Any, apart_from: Iterable[str]) -> Callable[[Any, Any], bool]:
    """Return a function for kernels that says whether two of these named tuples are equal in all other fields."""
    compared = [k for k, name in enumerate(tuple_class._fields) if name not in apart_from]
    if numba.config.DISABLE_JIT:
        return lambda a, b: all(a[k] == b[k] for k in compared)
    tuple_type = _type_of_tuple(tuple_class)

    @intrinsic
    def compare(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            is_equal = cgutils.true_bit
            for k in compared:
                test = builder.fcmp_ordered if tuple_type[k] == types.float64 else builder.icmp_signed
                is_equal = builder.and_(is_equal, test("==", *(builder.extract_value(x, k) for x in arguments)))
            return is_equal

        return types.boolean(tuple_type, tuple_type), generate

    return compare
