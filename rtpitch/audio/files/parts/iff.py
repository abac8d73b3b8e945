"""AIFF and compressed WAV files that are joined, or whose header states too little."""

from collections.abc import Iterator
from typing import IO, Literal

from rtpitch.audio.files.parts.part import Part, read_at
from rtpitch.audio.signatures import MAGIC_BYTES, TAG_HEADER_BYTES, format_of
from rtpitch.audio.wav import JOINED, MOST_PADDING_BYTES, STALE, is_placeholder, metadata_length

_CHUNK_HEADER_BYTES = 8
_LARGEST_SIZE = (1 << 32) - 1

Order = Literal["little", "big"]


def split(file: IO[bytes], start: int, size: int) -> Iterator[Part]:
    while True:
        magic = read_at(file, start, MAGIC_BYTES)
        order: Order = "big" if magic.startswith((b"FORM", b"RIFX")) else "little"
        first, stated = _find_samples(file, start + MAGIC_BYTES, size, order)
        stated_end = start + _CHUNK_HEADER_BYTES + int.from_bytes(magic[4:8], order)
        rest = _pass_metadata(file, first + stated, stated_end, order)
        if is_placeholder(stated) or size - rest < _CHUNK_HEADER_BYTES:
            yield Part(start, size)
            return
        if format_of(read_at(file, rest, MAGIC_BYTES)) not in ("WAV", "AIFF"):
            head = bytearray(read_at(file, start, first - start))
            head[4:8] = min(size - start - _CHUNK_HEADER_BYTES, _LARGEST_SIZE).to_bytes(4, order)
            head[-4:] = min(size - first, _LARGEST_SIZE).to_bytes(4, order)
            yield Part(first, size, bytes(head), warning=STALE)
            return
        yield Part(start, rest, warning=JOINED)
        start = rest


def _find_samples(file: IO[bytes], offset: int, size: int, order: Order) -> tuple[int, int]:
    """Where the chunk of samples has its body, and its stated size. The end of the file if there is none."""
    while offset < size and any(header := read_at(file, offset, _CHUNK_HEADER_BYTES)):
        length = int.from_bytes(header[4:], order)
        if header[:4] in (b"data", b"SSND"):
            return offset + _CHUNK_HEADER_BYTES, length
        offset += _CHUNK_HEADER_BYTES + length + length % 2
    return size, 0


def _pass_metadata(file: IO[bytes], offset: int, stated_end: int, order: Order) -> int:
    while True:
        padding = read_at(file, offset, MOST_PADDING_BYTES)
        offset += len(padding) - len(padding.lstrip(b"\0"))
        ahead = read_at(file, offset, TAG_HEADER_BYTES)
        if format_of(ahead) in ("WAV", "AIFF"):
            return offset
        if not (length := metadata_length(ahead, stated_end - offset, order)):
            return offset
        offset += length
