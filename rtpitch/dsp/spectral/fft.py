"""A complex FFT for kernels, which cannot call numpy's.

The input is viewed as rows of 16 lanes. Radix-2 butterflies run down the rows, on all lanes at once, and a
16-point DFT across the lanes of each row finishes the transform.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Floats, Ints, aligned, kernel
from rtpitch.compiler.lanes import LANES, load, splat, store


class Fft(NamedTuple):
    turns: Floats  # (butterfly, real or imaginary)
    twists: Floats  # (row, real or imaginary, lane)
    across: Floats  # (lane in, real or imaginary, lane out)
    place: Ints  # where in the buffers each frequency bin ends up


def design_fft(size: int) -> Fft:
    """Tables for a power of two, from 32 up."""
    rows, lane = size // LANES, np.arange(LANES)
    bits = rows.bit_length() - 1
    reverse = np.array([int(f"{row:0{bits}b}"[::-1], 2) for row in range(rows)])

    def unit(cycles: np.ndarray) -> Floats:
        return aligned(np.stack([np.cos(2 * np.pi * cycles), -np.sin(2 * np.pi * cycles)], axis=1))

    bins = np.arange(size)
    return Fft(
        unit(np.arange(rows // 2) / rows),
        unit(np.outer(reverse, lane) / size),
        unit(np.outer(lane, lane) / LANES),
        (reverse[bins % rows] * LANES + bins // rows).astype(np.int64),
    )


@kernel
def transform(fft: Fft, real: Floats, imag: Floats) -> None:
    """Transform in place. Bin `k` is left at index `fft.place[k]`."""
    rows = len(fft.twists)
    half, stride = rows // 2, 1
    while half:
        for block in range(0, rows, 2 * half):
            for k in range(half):
                top, low = (block + k) * LANES, (block + k + half) * LANES
                c, s = fft.turns[k * stride, 0], fft.turns[k * stride, 1]
                xa, ya, xb, yb = load(real, top), load(imag, top), load(real, low), load(imag, low)
                store(real, top, xa + xb)
                store(imag, top, ya + yb)
                store(real, low, (xa - xb) * c - (ya - yb) * s)
                store(imag, low, (xa - xb) * s + (ya - yb) * c)
        half, stride = half // 2, stride * 2
    for row in range(rows):
        x, y = load(real, row * LANES), load(imag, row * LANES)
        cos, sin = load(fft.twists, (row, 0, 0)), load(fft.twists, (row, 1, 0))
        store(real, row * LANES, x * cos - y * sin)
        store(imag, row * LANES, x * sin + y * cos)
    for row in range(rows):
        xc = xs = yc = ys = splat(0)
        for lane in range(LANES):
            cos, sin = load(fft.across, (lane, 0, 0)), load(fft.across, (lane, 1, 0))
            x0, y0 = real[np.uint64(row * LANES + lane)], imag[np.uint64(row * LANES + lane)]
            xc, xs, yc, ys = xc + cos * x0, xs + sin * x0, yc + cos * y0, ys + sin * y0
        store(real, row * LANES, xc - ys)
        store(imag, row * LANES, xs + yc)
