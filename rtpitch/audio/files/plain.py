"""Plain WAV and raw PCM, from a file or a pipe, decoded as it arrives.

libsndfile can read a pipe, but it waits for whole blocks, and ignores Ctrl-C while it does.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO

from rtpitch.audio.files.conform import conform
from rtpitch.audio.files.decoded import Audio, warn
from rtpitch.audio.pcm import Block, PcmFormat
from rtpitch.audio.wav import NotPlainWav, Piece, WavParser, only_decoded
from rtpitch.errors import DecodeError

_READ_BYTES = 1 << 14
_MOST_READ_BYTES = 1 << 19
_MAX_HEADER_BYTES = 1 << 26


def arrivals(stream: IO[bytes], start: bytes = b"", size: int = _READ_BYTES) -> Iterator[bytes]:
    """`start`, and then the rest of an unbuffered stream as it comes."""
    return chain([start], iter(partial(stream.read, size), b""))


def _a_second_of(pcm: PcmFormat) -> int:
    return min(pcm.sample_rate * pcm.stride, _MOST_READ_BYTES)


def read_raw(stream: IO[bytes], start: bytes, name: str, pcm: PcmFormat) -> Audio:
    def blocks() -> Iterator[Block]:
        pending, decoded = bytearray(), 0
        for chunk in arrivals(stream, start, _a_second_of(pcm)):
            pending += chunk
            if len(block := pcm.take(pending)):
                decoded += len(block)
                yield block
        if pending:
            warn(name, only_decoded(decoded / pcm.sample_rate))

    return Audio(pcm.sample_rate, pcm.channels, None, blocks)


def read_wav(stream: IO[bytes], start: bytes, name: str) -> Audio | bytes:
    """The recording; or, if it needs a codec, the bytes that were taken to find that out."""
    parser, taken = WavParser(partial(warn, name)), bytearray()
    early: list[Piece] = []
    chunks = arrivals(stream, start)
    try:
        while (first := parser.format) is None:
            if len(taken) > _MAX_HEADER_BYTES:
                raise DecodeError(f"its WAV header is longer than {_MAX_HEADER_BYTES >> 20} MB")
            chunk = next(chunks, None)
            taken += chunk or b""
            early = parser.finish() if chunk is None else parser.feed(chunk)
    except NotPlainWav:
        return bytes(taken)
    except DecodeError as error:
        raise DecodeError(f"{name}: {error}") from None

    def pieces() -> Iterator[Piece]:
        yield from early
        for chunk in arrivals(stream, size=_a_second_of(first)):
            yield from parser.feed(chunk)
        yield from parser.finish()

    def blocks() -> Iterator[Block]:
        rated = ((pcm.sample_rate, block) for pcm, block in pieces())
        return conform(rated, name, first.sample_rate, first.channels)

    return Audio(first.sample_rate, first.channels, parser.length, blocks)
