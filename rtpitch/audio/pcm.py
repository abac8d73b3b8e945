"""Samples as bytes: the encodings of raw PCM and of plain WAV. No I/O."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.float32]
Bytes = bytes | bytearray | memoryview


class _Encoding(NamedTuple):
    size: int
    decode: Callable[[Bytes], Block]


def _integers(size: int) -> _Encoding:
    step = np.float32(2.0 ** (1 - 8 * size))
    return _Encoding(size, lambda data: np.frombuffer(data, f"<i{size}").astype(np.float32) * step)


def _floats(size: int) -> _Encoding:
    def decode(data: Bytes) -> Block:
        with np.errstate(all="ignore"):  # damaged samples are reported by the tracker
            return np.frombuffer(data, f"<f{size}").astype(np.float32)

    return _Encoding(size, decode)


def _three_bytes(data: Bytes) -> Block:
    widened = np.zeros((len(data) // 3, 4), np.uint8)
    widened[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
    return widened.view("<i4").astype(np.float32).ravel() * np.float32(2.0**-31)


def _table(values: NDArray[np.int_]) -> _Encoding:
    """One byte a sample, given the 16-bit value of each code."""
    table = (values / 32768).astype(np.float32)
    return _Encoding(1, lambda data: table[np.frombuffer(data, np.uint8)])


# ITU-T G.711 packs a sign, a segment of 3 bits and a step of 4, and inverts all or every other bit.
def _mulaw() -> _Encoding:
    code, bias = np.arange(256) ^ 0xFF, 132
    magnitude = ((8 * (code & 15) + bias) << (code >> 4 & 7)) - bias
    return _table(np.where(code & 128, -magnitude, magnitude))


def _alaw() -> _Encoding:
    code = np.arange(256) ^ 0x55
    segment, step = code >> 4 & 7, 16 * (code & 15) + 8
    magnitude = np.where(segment, ((step + 256) << segment) // 2, step)
    return _table(np.where(code & 128, magnitude, -magnitude))


# The names are ffmpeg's.
ENCODINGS = {
    "u8": _table(256 * (np.arange(256) - 128)),
    "s16le": _integers(2),
    "s24le": _Encoding(3, _three_bytes),
    "s32le": _integers(4),
    "f32le": _floats(4),
    "f64le": _floats(8),
    "mulaw": _mulaw(),
    "alaw": _alaw(),
}


@dataclass(frozen=True)
class PcmFormat:
    """Interleaved samples in one of `ENCODINGS`."""

    sample_rate: int
    channels: int
    encoding: str

    @property
    def stride(self) -> int:
        """Bytes in one sample of every channel."""
        return self.channels * ENCODINGS[self.encoding].size

    def decode(self, data: Bytes) -> Block:
        """Whole samples as a new array of the shape (n, channels), with full scale at ±1."""
        return ENCODINGS[self.encoding].decode(data).reshape(-1, self.channels)

    def take(self, pending: bytearray) -> Block:
        """Decode and remove the whole samples, leaving any part of one."""
        whole = len(pending) - len(pending) % self.stride
        samples = self.decode(pending[:whole])
        del pending[:whole]
        return samples
