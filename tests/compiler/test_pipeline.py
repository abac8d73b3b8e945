"""Our shortened compiler gives what Python does, and leaves numba as it found it."""

import gc

import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.core.types.functions import BaseFunction

from rtpitch.compiler.jit import kernel


@kernel
def shuffle(table, strided, counts, row):
    table[row, -1] = table[-1, row] + strided[row]
    table[row][1] = counts[np.uint8(2)] / 2
    counts[row] = table[0, 0] * 2.5


@pytest.mark.parametrize("row", [0, 2, -2])
def test_elements_are_indexed_and_cast_as_in_numpy(row):
    ours, plain = (
        (np.arange(1, 13, dtype=np.float32).reshape(3, 4), np.arange(9.0)[::3], np.array([4, 5, 7], np.int16))
        for _ in range(2)
    )
    shuffle(*ours, row)
    shuffle.py_func(*plain, row)
    assert [array.tolist() for array in ours] == [array.tolist() for array in plain]


def test_a_failed_compile_restores_numba_and_the_collector():
    resolve = BaseFunction.get_call_type
    with pytest.raises(TypingError):
        shuffle(1, 2, 3, 4)
    assert BaseFunction.get_call_type is resolve
    assert gc.isenabled()
