"""A stretch of a file, and ways to look through one."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

_SCAN_BYTES = 1 << 18


@dataclass(frozen=True)
class Part:
    """`head` and then the bytes from `start` to `end` make a file of their own."""

    start: int
    end: int
    head: bytes = b""
    warning: str | None = None
    is_indexed: bool = False  # an MP3 that states its length, which a decoder otherwise guesses
    is_cut: bool = False


class PartReader(io.RawIOBase):
    """A part as a file."""

    def __init__(self, file: IO[bytes], part: Part) -> None:
        self._file, self._part, self._position = file, part, 0
        self.size = len(part.head) + part.end - part.start

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self.size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        count, head = max(min(len(buffer), self.size - self._position), 0), self._part.head
        data = head[self._position : self._position + count]
        if len(data) < count:
            data += read_at(
                self._file, self._part.start + max(self._position - len(head), 0), count - len(data)
            )
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def read_at(file: IO[bytes], offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def occurrences(file: IO[bytes], start: int, length: int, *marks: bytes) -> Iterator[tuple[int, bytes]]:
    """Each place where one of some patterns matches, in order, with `length` bytes from there."""
    while window := read_at(file, start, _SCAN_BYTES + length):
        # One search for each is many times faster than one for them all.
        places = [match.start() for mark in marks for match in re.finditer(mark, window)]
        for place in sorted(places):
            if place < _SCAN_BYTES and place + length <= len(window):
                yield start + place, window[place : place + length]
        start += _SCAN_BYTES
