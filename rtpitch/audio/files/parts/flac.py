"""FLAC files that are joined, or whose frames change their rate, channels or depth (RFC 9639)."""

import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

from rtpitch.audio.files.parts.part import Part, occurrences

_STREAM_START = rb"fLaC[\x00\x80]\x00\x00\x22"
_FRAME_SYNC = rb"\xff[\xf8\xf9]"
_HEADER_BYTES = 26  # a frame's header, or a stream's as far as its layout
_RATES = (0, 88_200, 176_400, 192_000, 8_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000)
_RATE_FIELDS = {12: (1, 1000), 13: (2, 1), 14: (2, 10)}  # code -> the bytes and unit of a rate spelled out
_BLOCK_SIZE_BYTES = {6: 1, 7: 2}
_DEPTHS = {1: 8, 2: 12, 4: 16, 5: 20, 6: 24, 7: 32}
_LONGEST_BLOCK = 65_535
_CRC_POLYNOMIAL = 0x107


class _Layout(NamedTuple):
    sample_rate: int
    channels: int
    depth: int


class _Frame(NamedTuple):
    offset: int
    layout: _Layout
    number: int
    most_step: int  # to the next number: frames are counted, or else samples


def split(file: IO[bytes], start: int, size: int) -> Iterator[Part]:
    stated = layout = _Layout(0, 0, 0)
    head, usual, suspect = b"", b"", None
    for offset, data in occurrences(file, start, _HEADER_BYTES, _STREAM_START, _FRAME_SYNC):
        if data.startswith(b"fLaC"):
            if offset > start:
                yield Part(start, offset, head)
            stated = layout = _stream_layout(data)
            start, head, usual, suspect = offset, b"", b"", None
        elif data[2:4] == usual:
            suspect = None
        elif frame := _read_frame(offset, data, stated):
            if frame.layout == layout:
                usual, suspect = (b"" if data[2] & 15 in _RATE_FIELDS else data[2:4]), None
            # Compressed audio holds what look like headers, but not two that follow on.
            elif (
                suspect
                and suspect.layout == frame.layout
                and 0 < frame.number - suspect.number <= frame.most_step
            ):
                if not head:  # the stream's own states the length of all its parts
                    start, head = start + len(_head(layout)), _head(layout, is_last=_is_last(file, start))
                yield Part(start, suspect.offset, head)
                start, layout, head = suspect.offset, frame.layout, _head(frame.layout)
                usual, suspect = b"", None
            else:
                suspect = frame
    yield Part(start, size, head)


def _stream_layout(data: bytes) -> _Layout:
    (packed,) = struct.unpack_from(">Q", data, 18)
    return _Layout(packed >> 44, (packed >> 41 & 7) + 1, (packed >> 36 & 31) + 1)


def _is_last(file: IO[bytes], start: int) -> bool:
    """Whether frames, and not more metadata, follow a stream's first block."""
    file.seek(start + 4)
    return file.read(1) != b"\0"


def _head(layout: _Layout, is_last: bool = True) -> bytes:
    """The start of a stream of unknown length."""
    packed = layout.sample_rate << 44 | (layout.channels - 1) << 41 | (layout.depth - 1) << 36
    return struct.pack(">4sB2xB HH6xQ16x", b"fLaC", 0x80 * is_last, 34, 16, _LONGEST_BLOCK, packed)


def _read_frame(offset: int, data: bytes, stated: _Layout) -> _Frame | None:
    """None unless the header is valid. What it leaves out is as the stream `stated`."""
    block_code, rate_code = divmod(data[2], 16)
    channel_code, depth_code = data[3] >> 4, data[3] >> 1 & 7
    # The number is coded as UTF-8 codes a character.
    leading_ones = 8 - (data[4] ^ 0xFF).bit_length()
    end, number = 4 + max(leading_ones, 1), data[4] & 0x7F >> leading_ones
    for byte in data[5:end]:
        number = number << 6 | byte & 0x3F
    end += _BLOCK_SIZE_BYTES.get(block_code, 0)
    rate_bytes, unit = _RATE_FIELDS.get(rate_code, (0, 0))
    if rate_code == 15 or channel_code > 10 or _crc8(data[: end + rate_bytes + 1]):
        return None
    rate = unit * int.from_bytes(data[end : end + rate_bytes]) if unit else _RATES[rate_code]
    channels = channel_code + 1 if channel_code < 8 else 2
    layout = _Layout(rate or stated.sample_rate, channels, _DEPTHS.get(depth_code, stated.depth))
    return _Frame(offset, layout, number, _LONGEST_BLOCK if data[1] & 1 else 1)


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (_CRC_POLYNOMIAL if crc & 0x80 else 0)
    return crc
