"""WAV and raw PCM from a stream that cannot seek, decoded as it arrives.

libsndfile can read a pipe, but it waits for whole blocks, ignores Ctrl-C while it does, and
stops at the made-up length that the writer of a pipe puts in the header.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import soundfile

from rtpitch.audio.files.decoded import Audio, Block, warn_incomplete
from rtpitch.errors import DecodeError

MAGIC_BYTES = 12
_READ_BYTES = 1 << 16
_MAX_HEADER_BYTES = 1 << 26
_EXTENSIBLE = 0xFFFE
# (WAV format tag, bytes in a sample) -> libsndfile's name for the encoding
_SUBTYPES = {
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
_SAMPLE_BYTES = {subtype: size for (_, size), subtype in _SUBTYPES.items()}


@dataclass(frozen=True)
class PcmFormat:
    """Interleaved little-endian samples. `subtype` is libsndfile's name, such as "PCM_16"."""

    sample_rate: int
    channels: int
    subtype: str

    @property
    def stride(self) -> int:
        """Bytes in one sample of every channel."""
        return self.channels * _SAMPLE_BYTES[self.subtype]

    def decode(self, data: bytes) -> Block:
        # The rate plays no part in decoding, and a false one in a header is for the tracker to refuse.
        layout = {"samplerate": 1, "channels": self.channels, "subtype": self.subtype, "endian": "LITTLE"}
        return soundfile.read(io.BytesIO(data), dtype="float32", always_2d=True, format="RAW", **layout)[0]


def read_fully(stream: IO[bytes], size: int) -> bytes:
    """Wait for `size` bytes; fewer come back only at the end of the stream."""
    data = bytearray()
    while len(data) < size and (more := stream.read(size - len(data))):
        data += more
    return bytes(data)


def is_wav(magic: bytes) -> bool:
    return magic[:4] in (b"RIFF", b"RF64", b"BW64") and magic[8:12] == b"WAVE"


def is_placeholder(size: int) -> bool:
    """Whether a size in a header is the "as much as may be" of ffmpeg, sox, arecord and the like."""
    return any(abs(size - limit) <= 1 << 16 for limit in (1 << 31, 1 << 32, 0x7F000000))


def read_pcm(
    stream: IO[bytes], name: str, pcm: PcmFormat, *, start: bytes = b"", size: int | None = None
) -> Audio:
    """Decode `start` and then an unbuffered stream, to its end or until `size` bytes have come."""

    def blocks() -> Iterator[Block]:
        pending, received = start, len(start)
        while True:
            if whole := len(pending) - len(pending) % pcm.stride:
                yield pcm.decode(pending[:whole])
                pending = pending[whole:]
            more = stream.read(_READ_BYTES if size is None else min(_READ_BYTES, size - received))
            if not more:
                break
            pending += more
            received += len(more)
        if pending or (size is not None and received < size):
            warn_incomplete(name, received // pcm.stride / pcm.sample_rate)

    return Audio(pcm.sample_rate, pcm.channels, None if size is None else size // pcm.stride, blocks)


def read_wav_header(stream: IO[bytes], name: str, magic: bytes) -> tuple[bytes, PcmFormat | None, int | None]:
    """Read on from a WAV's first bytes to its samples.

    Returns the whole header, the format (None if compressed) and the samples' size in bytes, if known.
    """
    header = bytearray(magic)

    def take(size: int) -> bytes:
        if len(header) + size > _MAX_HEADER_BYTES or len(data := read_fully(stream, size)) < size:
            raise DecodeError(f"{name}: its WAV header is cut short or damaged")
        header.extend(data)
        return data

    pcm = None
    while True:
        chunk, size = struct.unpack("<4sI", take(8))
        if chunk == b"data":
            break
        body = take(size + size % 2)
        if chunk == b"fmt ":
            pcm = _parse_format(body)
    (riff_size,) = struct.unpack_from("<I", magic, 4)
    # A recorder that died before it could finish its header leaves sizes that cover no samples.
    unfinished = size == 0 and (riff_size <= len(header) - 8 or is_placeholder(riff_size))
    return bytes(header), pcm, None if unfinished or is_placeholder(size) else size


def _parse_format(body: bytes) -> PcmFormat | None:
    tag, channels, sample_rate, _, stride, _, subformat = struct.unpack_from(
        "<HHIIHH8xH", body.ljust(26, b"\0")
    )
    if not channels or not sample_rate:
        return None
    subtype = _SUBTYPES.get((subformat if tag == _EXTENSIBLE else tag, stride // channels))
    return PcmFormat(sample_rate, channels, subtype) if subtype else None
