"""Core Audio files that are joined."""

from collections.abc import Iterator
from itertools import pairwise
from typing import IO

from rtpitch.audio.files.parts.part import Part, occurrences
from rtpitch.audio.wav import JOINED

_START = b"caff\0\1\0\0desc"


def split(file: IO[bytes], start: int, size: int) -> Iterator[Part]:
    starts = [offset for offset, _ in occurrences(file, start, len(_START), _START)]
    for first, end in pairwise([*starts, size]):
        yield Part(first, end, warning=JOINED if end < size else None)
