"""What the intrinsics of `lanes` and `pairs` are built from: vector types, and their places in arrays."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

LANES = 16
WORD = ir.IntType(32)
FLOATS, WORDS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(WORD, LANES)

# numba's own annotation keeps the first parameter, which callers do not pass.
intrinsic: Any = extending.intrinsic


class VectorType(types.Type):
    pass


lanes_type, sums_type = VectorType("Lanes"), VectorType("Sums")


@extending.register_model(VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, FLOATS if kind == lanes_type else WORDS)


def pick(builder: Any, vector: Any, lanes: Iterable[int]) -> Any:
    """A vector of these lanes of another."""
    picks = list(lanes)
    return builder.shuffle_vector(vector, vector, ir.VectorType(WORD, len(picks))(picks))


def _axes(index: Any) -> Any:
    return getattr(index, "types", [index])  # those of a tuple


def addressable(array: Any, index: Any, *dtypes: Any) -> bool:
    """Whether an index names one number of a contiguous array of one of these types.

    It has a part for each axis, or it is a single count from the array's start.
    """
    whole = all(isinstance(axis, types.Integer) for axis in _axes(index))
    return whole and array.dtype in dtypes and array.layout == "C" and len(_axes(index)) in (1, array.ndim)


def address(context: Any, builder: Any, kinds: Any, values: Any, content: Any, wrap: bool = False) -> Any:
    """A pointer to `content`, from the first two values: an array and an index, which may `wrap`."""
    parts = cgutils.unpack_tuple(builder, values[1]) if isinstance(kinds[1], types.BaseTuple) else [values[1]]
    fields, place = context.data_model_manager[kinds[0]], None
    for axis, (part, kind) in enumerate(zip(parts, _axes(kinds[1]), strict=True)):
        step = context.cast(builder, part, kind, types.intp)
        length = builder.extract_value(values[0], [fields.get_field_position("shape"), axis])
        if wrap and kind.signed:
            step = builder.select(
                builder.icmp_signed("<", step, step.type(0)), builder.add(step, length), step
            )
        place = step if place is None else builder.add(builder.mul(place, length), step)
    return builder.bitcast(builder.gep(fields.get(builder, values[0], "data"), [place]), content.as_pointer())


def fetch(context: Any, builder: Any, kinds: Any, values: Any, content: Any) -> Any:
    return builder.load(address(context, builder, kinds, values, content), align=2, typ=content)
