"""Reads saved frames back."""

import os

from rtpitch.results.formats import jsonl, npz
from rtpitch.results.result import TrackResult


def load(path: str | os.PathLike[str], *, source: str | None = None) -> TrackResult:
    """Read the JSON lines or `.npz` of `rtpitch track` or `TrackResult.save`, or a service's saved messages.

    `source` picks one recording, by the name in its header, from a file that holds several.
    Raises DecodeError, naming the line or the array, if the file is damaged.
    """
    with open(path, "rb") as file:
        reader = npz if file.peek(len(npz.MAGIC)).startswith(npz.MAGIC) else jsonl
        return TrackResult(**vars(reader.read(file, str(path), source)))
