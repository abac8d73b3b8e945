"""Named tuples that kernels take by address.

numba unpacks every array of a tuple on each call from Python, and spreads them all over the arguments of each
call inside a kernel. For the hundred arrays of a tracker that slows each call, and the compiler.
A `Record` is laid out once instead, and a kernel reads only the fields that it names.
"""

from functools import reduce
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

_WORD = ir.IntType(64)


class RecordType(types.Type):
    """`fields` gives each name its type and the place of its first word."""

    def __init__(self, kind: str, fields: dict[str, tuple[types.Type, int]]) -> None:
        self.fields = fields
        super().__init__(f"{kind}({', '.join(f'{name}: {field}' for name, (field, _) in fields.items())})")


class Record:
    """To a kernel this is the named tuple itself, except that it cannot be indexed or unpacked.

    Fields are numbers, contiguous arrays, named tuples of these, or plain tuples of like things.
    """

    def __init__(self, value: Any) -> None:
        self.value = value  # keeps the arrays alive
        words: list[int] = []
        self._numba_type_ = _lay_out(value, words)
        self._words = np.array(words, np.int64)
        self.address = self._words.ctypes.data


def _lay_out(value: Any, words: list[int]) -> types.Type:
    """Append a value's words, and return its type."""
    start = len(words)
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("the arrays of a record must be contiguous")
        words += [value.ctypes.data, *value.shape]
        return numba.typeof(value)
    if isinstance(value, float):
        words.append(int(np.float64(value).view(np.int64)))
        return types.float64
    if isinstance(value, int):
        words.append(value)
        return types.int64
    if not hasattr(value, "_fields"):
        (kind,) = {_lay_out(item, words) for item in value}
        return types.UniTuple(kind, len(value))
    fields = {}
    for name, field in value._asdict().items():
        place = len(words) - start
        fields[name] = _lay_out(field, words), place
    return RecordType(type(value).__name__, fields)


def _size(kind: Any) -> int:
    if isinstance(kind, RecordType):
        return sum(_size(field) for field, _ in kind.fields.values())
    if isinstance(kind, types.UniTuple):
        return kind.count * _size(kind.dtype)
    return 1 + getattr(kind, "ndim", 0)


def _read(context: Any, builder: Any, kind: Any, record: Any, place: int) -> Any:
    def address(step: int) -> Any:
        return builder.gep(record, [_WORD(place + step)], inbounds=True, source_etype=_WORD)

    def word(step: int) -> Any:
        value = builder.load(address(step), typ=_WORD)
        # Without this promise LLVM would read a shape again after every store to an array.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, RecordType):
        return address(0)
    if isinstance(kind, types.UniTuple):
        places = range(place, place + _size(kind), _size(kind.dtype))
        return context.make_tuple(
            builder, kind, [_read(context, builder, kind.dtype, record, at) for at in places]
        )
    if not isinstance(kind, types.Array):
        return builder.bitcast(word(0), context.get_value_type(kind))
    shape, strides = [word(1 + axis) for axis in range(kind.ndim)], [_WORD(kind.dtype.bitwidth // 8)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    fields = context.data_model_manager[kind]
    parts = {
        "nitems": reduce(builder.mul, shape),
        "itemsize": strides[-1],
        "data": builder.inttoptr(
            word(0), fields.get_model(fields.get_field_position("data")).get_value_type()
        ),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    array = fields.get_value_type()(None)
    for name, part in parts.items():
        array = fields.set(builder, array, part, name)
    return array


@extending.register_model(RecordType)
class _RecordModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@extending.infer_getattr
class _RecordFields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, kind: RecordType, name: str) -> Any:  # type: ignore[override]
        return kind.fields[name][0] if name in kind.fields else None


@extending.lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> Any:
    field, place = kind.fields[name]
    return _read(context, builder, field, record, place)


@extending.unbox(RecordType)
def _unbox(_: RecordType, record: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(record, "address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return extending.NativeValue(call.builder.bitcast(pointer, _WORD.as_pointer()))
