"""Dot products of int16, two terms at a time, into 16 lanes of int32.

x86 has one instruction for this, which does twice the work of a float32 multiply-add on half the bytes.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rtpitch.compiler.vectors import (
    FLOATS,
    LANES,
    WORD,
    WORDS,
    address,
    addressable,
    fetch,
    intrinsic,
    lanes_type,
    pick,
    sums_type,
)

_PAIRS, _PRODUCTS = ir.VectorType(ir.IntType(16), 2 * LANES), ir.VectorType(WORD, 2 * LANES)


@intrinsic
def no_sums(_: Any) -> Any:
    return sums_type(), lambda *_: WORDS(0)


@intrinsic
def add_pairs(_: Any, sums: Any, left: Any, at: Any, right: Any, index: Any) -> Any:
    """`sums` plus the dot product of the pair at `left[at]` with each of 16 pairs from `right[index]` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = fetch(context, builder, signature.args[1:], values[1:], WORD)
        pairs = pick(builder, builder.insert_element(WORDS(None), pair, WORD(0)), [0] * LANES)
        others = fetch(context, builder, signature.args[3:], values[3:], _PAIRS)
        products = builder.mul(
            *(builder.sext(side, _PRODUCTS) for side in (builder.bitcast(pairs, _PAIRS), others))
        )
        dots = builder.add(*(pick(builder, products, range(first, 2 * LANES, 2)) for first in range(2)))
        return builder.add(values[0], dots)

    usable = addressable(left, at, types.int16) and addressable(right, index, types.int16)
    return (sums_type(sums_type, left, at, right, index), build) if usable else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring the 64 bytes at an index into the cache. An index past the end does no harm."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = address(context, builder, signature.args, values, ir.IntType(8))
        shape = ir.FunctionType(ir.VoidType(), [place.type, WORD, WORD, WORD])
        for_reading, keep_near, is_data = WORD(0), WORD(3), WORD(1)
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [place, for_reading, keep_near, is_data])

    return types.void(array, index), build


@intrinsic
def as_lanes(_: Any, sums: Any) -> Any:
    return lanes_type(sums_type), lambda _, builder, __, values: builder.sitofp(values[0], FLOATS)
