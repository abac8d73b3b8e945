"""Explicit SIMD for kernels: values of 16 float32 lanes.

LLVM maps one to whatever the machine has: one AVX-512 register, two of AVX2 or four of NEON. Unlike an
auto-vectorised loop, it lets a kernel keep filter states and accumulators in registers. The operators
`+ - * /` work between lanes, or lanes and a number, and `a * b + c` becomes a fused multiply-add.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from rtpitch.compiler.vectors import (
    FLOATS,
    LANES,
    WORD,
    WORDS,
    VectorType,
    address,
    addressable,
    fetch,
    intrinsic,
    lanes_type,
    pick,
)

_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_FUSABLE = ("contract",)


def _call(builder: Any, name: str, value: Any) -> Any:
    shape = ir.FunctionType(FLOATS, [FLOATS])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v16f32"), [value])


def _spread(context: Any, builder: Any, value: Any, value_type: Any) -> Any:
    if value_type == lanes_type:
        return value
    number = context.cast(builder, value, value_type, types.float32)
    return pick(builder, builder.insert_element(FLOATS(None), number, WORD(0)), [0] * LANES)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_spread(context, builder, *pair) for pair in zip(values, signature.args, strict=True)]


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """16 values of a contiguous float32 or int16 array, from an index on. It neither wraps nor is checked.

    The index has a part for each axis, or it is a single count from the array's start.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if array.dtype == types.int16:
            return builder.sitofp(fetch(context, builder, signature.args, values, _SHORTS), FLOATS)
        return fetch(context, builder, signature.args, values, FLOATS)

    usable = addressable(array, index, types.float32, types.int16)
    return (lanes_type(array, index), build) if usable else None


@intrinsic
def load_one(_: Any, array: Any, index: Any) -> Any:
    """Like `splat(array[index])`, without the test for a negative index."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = fetch(context, builder, signature.args, values, ir.FloatType())
        return _spread(context, builder, number, types.float32)

    return (lanes_type(array, index), build) if addressable(array, index, types.float32) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of `load`. For an int16 array, the lanes must round to numbers in its range."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = values[2]
        if array.dtype == types.int16:
            vector = builder.fptosi(_call(builder, "rint", vector), _SHORTS)
        builder.store(vector, address(context, builder, signature.args, values, vector.type), align=2)

    usable = addressable(array, index, types.float32, types.int16)
    return (types.void(array, index, lanes_type), build) if usable else None


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """A number in every lane."""
    return lanes_type(number), lambda *call: _operands(*call)[0]


def _choose(comparison: str) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)

    return build


@intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    """The larger of two values in each lane."""
    return lanes_type(left, right), _choose(">")


@intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    """The smaller of two values in each lane."""
    return lanes_type(left, right), _choose("<")


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """The square root of each lane."""
    return lanes_type(lanes_type), lambda _, builder, __, values: _call(builder, "sqrt", values[0])


@intrinsic
def log2(_: Any, value: Any) -> Any:
    """The base-2 logarithm of each lane, to 2e-4. Lanes must be positive and normal."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], WORDS)
        exponent = builder.sitofp(builder.sub(builder.lshr(bits, WORDS(23)), WORDS(127)), FLOATS)
        mantissa = builder.bitcast(builder.or_(builder.and_(bits, WORDS(0x7FFFFF)), WORDS(127 << 23)), FLOATS)
        excess = builder.fsub(mantissa, FLOATS(1.0))
        series = FLOATS(-0.080011)
        for term in (FLOATS(0.315468), FLOATS(-0.672934), FLOATS(1.437302), exponent):
            series = builder.fadd(builder.fmul(series, excess, flags=_FUSABLE), term, flags=_FUSABLE)
        return series

    return lanes_type(lanes_type), build


def _fold(combine: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, width = values[0], LANES
        while width > 1:
            width //= 2
            vector = combine(builder, *(pick(builder, vector, range(at, at + width)) for at in (0, width)))
        return builder.extract_element(vector, WORD(0))

    return build


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes."""
    return types.float32(lanes_type), _fold(lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def highest(_: Any, value: Any) -> Any:
    """The largest of the lanes."""
    larger = _fold(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
    return types.float32(lanes_type), larger


def _define(function: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        numeric = all(
            side == lanes_type or isinstance(side, types.Integer | types.Float) for side in (left, right)
        )
        return lanes_type if numeric and lanes_type in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_operands(context, builder, signature, values), flags=_FUSABLE)

    type_callable(function)(lambda _: typer)
    for sides in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        lower_builtin(function, *sides)(build)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
