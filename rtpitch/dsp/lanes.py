"""Explicit SIMD for kernels: values of 16 float32 lanes.

LLVM maps one to whatever the machine has: one AVX-512 register, two of AVX2 or four of NEON. Unlike an
auto-vectorised loop, it lets a kernel keep filter states and accumulators in registers. The operators
`+ - * /` work between lanes, or lanes and a number, and `a * b + c` becomes a fused multiply-add.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16

# numba's own annotation keeps the first parameter, which callers do not pass.
intrinsic: Any = extending.intrinsic

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_FUSABLE = ("contract",)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _spread(context: Any, builder: Any, value: Any, value_type: Any) -> Any:
    if value_type == _lanes:
        return value
    number = context.cast(builder, value, value_type, types.float32)
    first = builder.insert_element(_VECTOR(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_spread(context, builder, *pair) for pair in zip(values, signature.args, strict=True)]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    if isinstance(index_type, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=True)
    else:
        parts = zip([values[1]], [index_type], strict=True)
    index = [context.cast(builder, part, part_type, types.intp) for part, part_type in parts]
    array = context.make_array(array_type)(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _addressable(array: Any, index: Any) -> bool:
    depth = len(index) if isinstance(index, types.BaseTuple) else 1
    return array.dtype == types.float32 and array.layout == "C" and array.ndim == depth


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The 16 values of a contiguous float32 array from a full index on. It neither wraps nor is checked."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=_VECTOR)

    return (_lanes(array, index), build) if _addressable(array, index) else None


@intrinsic
def load_one(_: Any, array: Any, index: Any) -> Any:
    """Like `splat(array[index])`, without the test for a negative index."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(_address(context, builder, signature, values), ir.FloatType().as_pointer())
        return _spread(context, builder, builder.load(pointer, typ=ir.FloatType()), types.float32)

    return (_lanes(array, index), build) if _addressable(array, index) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, index, _lanes), build) if _addressable(array, index) else None


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """A number in every lane."""
    return _lanes(number), lambda *call: _operands(*call)[0]


def _choose(comparison: str) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)

    return build


@intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    """The larger of two values in each lane."""
    return _lanes(left, right), _choose(">")


@intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    """The smaller of two values in each lane."""
    return _lanes(left, right), _choose("<")


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """The square root of each lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, "llvm.sqrt.v16f32"), values)

    return _lanes(_lanes), build


@intrinsic
def log2(_: Any, value: Any) -> Any:
    """The base-2 logarithm of each lane, to 2e-4. Lanes must be positive and normal."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = ir.VectorType(_INDEX, LANES)
        bits = builder.bitcast(values[0], words)
        exponent = builder.sitofp(builder.sub(builder.lshr(bits, words(23)), words(127)), _VECTOR)
        mantissa = builder.bitcast(
            builder.or_(builder.and_(bits, words(0x7FFFFF)), words(127 << 23)), _VECTOR
        )
        excess = builder.fsub(mantissa, _VECTOR(1.0))
        series = _VECTOR(-0.080011)
        for term in (_VECTOR(0.315468), _VECTOR(-0.672934), _VECTOR(1.437302), exponent):
            series = builder.fadd(builder.fmul(series, excess, flags=_FUSABLE), term, flags=_FUSABLE)
        return series

    return _lanes(_lanes), build


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, width = values[0], LANES
        while width > 1:
            width //= 2
            halves = (ir.VectorType(_INDEX, width)(list(range(at, at + width))) for at in (0, width))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, half) for half in halves))
        return builder.extract_element(vector, _INDEX(0))

    return types.float32(_lanes), build


def _define(function: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        numeric = all(
            side == _lanes or isinstance(side, types.Integer | types.Float) for side in (left, right)
        )
        return _lanes if numeric and _lanes in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_operands(context, builder, signature, values), flags=_FUSABLE)

    type_callable(function)(lambda _: typer)
    for sides in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *sides)(build)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
