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


def addressable(array: Any, index: Any, *dtypes: Any) -> bool:
    depth = len(index) if isinstance(index, types.BaseTuple) else 1
    return array.dtype in dtypes and array.layout == "C" and array.ndim == depth


def address(context: Any, builder: Any, kinds: Any, values: Any, content: Any) -> Any:
    """A pointer to `content`, from the first two values: an array and an index."""
    parts, part_kinds = [values[1]], [kinds[1]]
    if hasattr(kinds[1], "types"):  # a tuple
        parts, part_kinds = cgutils.unpack_tuple(builder, values[1]), kinds[1].types
    index = [context.cast(builder, *part, types.intp) for part in zip(parts, part_kinds, strict=True)]
    array = context.make_array(kinds[0])(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(pointer, content.as_pointer())


def fetch(context: Any, builder: Any, kinds: Any, values: Any, content: Any) -> Any:
    return builder.load(address(context, builder, kinds, values, content), align=2, typ=content)
