"""Writing mono float WAV in blocks.

libsndfile is not used here: it reports a full disk as an assertion or a "System error", with no cause.
"""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from rtpitch.results.formats.whole import OUT_OF_ROOM, write_whole

_UNKNOWN = 0xFFFFFFFF
_IEEE_FLOAT = 3


@contextmanager
def write_wav(
    path: str | os.PathLike[str], sample_rate: int, *, overwrite: bool = False
) -> Iterator[Callable[[NDArray[np.float32]], None]]:
    """Gives a function that appends samples. The file appears whole or not at all, as RF64 if past 4 GB."""
    with write_whole(path, overwrite=overwrite) as file:
        count = 0

        def append(samples: NDArray[np.float32]) -> None:
            nonlocal count
            count += len(samples)
            try:
                file.write(samples.astype("<f4").tobytes())
            except OSError as error:
                if error.errno in OUT_OF_ROOM:  # named now, or another open file would take the blame
                    error.filename = os.fspath(path)
                raise

        file.write(header(sample_rate, None))
        yield append
        if file.seekable():
            file.seek(0)
            file.write(header(sample_rate, count))


def header(sample_rate: int, count: int | None) -> bytes:
    """Always of one length: a JUNK chunk keeps the place of RF64's sizes."""
    data = _UNKNOWN if count is None else 4 * count
    whole = data + 86
    large = count is not None and whole >= _UNKNOWN
    return struct.pack(
        "<4sI4s 4sIQQQI 4sIHHIIHHH 4sII 4sI",
        *(b"RF64" if large else b"RIFF", min(whole, _UNKNOWN), b"WAVE"),
        *(b"ds64" if large else b"JUNK", 28, whole, data, count or 0, 0),
        *(b"fmt ", 18, _IEEE_FLOAT, 1, sample_rate, 4 * sample_rate, 4, 32, 0),
        *(b"fact", 4, min(count or 0, _UNKNOWN)),
        *(b"data", _UNKNOWN if large else data),
    )
