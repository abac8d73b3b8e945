"""Cuts a file into parts that a decoder reads rightly.

libsndfile stops at the end of the first of several joined files, believes a stale length, and reads
on at the first sample rate when that changes.
"""

from typing import IO

from rtpitch.audio.files.parts import caf, flac, iff, mp3, ogg
from rtpitch.audio.files.parts.part import Part, read_at
from rtpitch.audio.signatures import TAG_HEADER_BYTES, format_of, tag_length

_SPLITTERS = {
    "WAV": iff.split,
    "AIFF": iff.split,
    "CAF": caf.split,
    "FLAC": flac.split,
    "Ogg": ogg.split,
    None: mp3.split,
}


def split(file: IO[bytes], size: int) -> list[Part]:
    """At least one part."""
    start = 0
    with open(file.fileno(), "rb", closefd=False) as buffered:  # the walks take many small steps
        while length := tag_length(magic := read_at(buffered, start, TAG_HEADER_BYTES)):
            start += length
        splitter = _SPLITTERS.get(format_of(magic))
        return (list(splitter(buffered, start, size)) if splitter else []) or [Part(0, size)]
