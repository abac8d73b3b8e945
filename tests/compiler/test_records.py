"""A kernel sees a record as it would see the named tuple."""

import gc
from typing import NamedTuple

import numba
import numpy as np
import pytest

from rtpitch.compiler.records import Record


class Part(NamedTuple):
    table: np.ndarray
    gain: float


class Whole(NamedTuple):
    count: int
    parts: tuple
    last: Part
    out: np.ndarray


@numba.njit
def combine(whole):
    for index in range(len(whole.parts)):
        part = whole.parts[index]
        whole.out[index] = part.gain * part.table[1, -1, 2]
    return whole.count + whole.last.gain * whole.last.table[-1]


def make(seed):
    rng = np.random.default_rng(seed)
    parts = tuple(Part(rng.standard_normal(rng.integers(3, 7, 3), "f4"), rng.normal()) for _ in range(3))
    return Whole(
        -int(rng.integers(1 << 40)), parts, Part(rng.integers(99, size=5, dtype="i2"), 0.1), np.zeros(3)
    )


@pytest.mark.parametrize("seed", range(5))
def test_every_kind_of_field_is_read_and_written(seed):
    plain, whole = make(seed), make(seed)
    record, out = Record(whole), whole.out
    del whole
    gc.collect()
    assert combine(record) == combine.py_func(plain)
    assert out == pytest.approx(plain.out)


def test_a_strided_array_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        Record(Part(np.zeros(8)[::2], 1.0))
