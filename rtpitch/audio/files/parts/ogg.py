"""The links of a chained Ogg file (RFC 3533)."""

from collections.abc import Iterator
from typing import IO

from rtpitch.audio.files.parts.part import Part, occurrences

_BEGINS_STREAM = 2


def split(file: IO[bytes], start: int, size: int) -> Iterator[Part]:
    """Streams that play together have their first pages together, so any later one begins a link."""
    in_first_pages = True
    for offset, page in occurrences(file, start, 6, rb"OggS\x00[\x00-\x07]"):
        is_first = bool(page[5] & _BEGINS_STREAM)
        if is_first and not in_first_pages:
            yield Part(start, offset)
            start = offset
        in_first_pages = is_first
    yield Part(start, size)
