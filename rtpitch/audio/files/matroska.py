"""Reads the Matroska in which ffmpeg hands over float samples. Unlike WAV, it keeps their time stamps."""

import struct
from collections.abc import Iterator
from typing import IO

from rtpitch.audio.pcm import Block, PcmFormat

# Element ids, from RFC 9559.
_SAMPLE_RATE, _CHANNELS, _CLUSTER, _CLUSTER_TIME = 0xB5, 0x9F, 0x1F43B675, 0xE7
_BLOCKS = (0xA3, 0xA1)
_PARENTS = (0x18538067, 0x1654AE6B, 0xAE, 0xE1, 0xA0, _CLUSTER)  # segment, tracks, track, audio, block group
_TICK_S = 0.001


class Packets:
    """One track of 32-bit floats. `format` is None if the stream ended before it said."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._elements = _elements(stream)
        self.format: PcmFormat | None = None
        rate = channels = 0
        for name, body in self._elements:
            if name == _SAMPLE_RATE:
                rate = round(struct.unpack(">d" if len(body) == 8 else ">f", body)[0])
            elif name == _CHANNELS:
                channels = int.from_bytes(body)
            if rate and channels:
                self.format = PcmFormat(rate, channels, "f32le")
                break

    def __iter__(self) -> Iterator[tuple[float, Block]]:
        """Each packet's time in seconds, and its samples."""
        assert self.format is not None
        cluster_time = 0
        for name, body in self._elements:
            if name == _CLUSTER_TIME:
                cluster_time = int.from_bytes(body)
            elif name in _BLOCKS:
                _track, offset, _flags = struct.unpack_from(">BhB", body)
                yield (cluster_time + offset) * _TICK_S, self.format.decode(memoryview(body)[4:])


def _elements(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """The id and body of each element, going inside those that hold what is wanted."""
    while (name := _number(stream)) and (size := _number(stream)):
        if name not in _PARENTS:
            size ^= 1 << size.bit_length() - 1
            if len(body := stream.read(size)) < size:
                return
            yield name, body


def _number(stream: IO[bytes]) -> int:
    """A number whose leading zeros give its length, with the bit that ends them. 0 at the end."""
    first = stream.read(1)
    return int.from_bytes(first + stream.read(8 - first[0].bit_length())) if first else 0
