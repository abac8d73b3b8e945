"""What every decoder hands over."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rtpitch.audio.pcm import Block
from rtpitch.errors import AudioWarning

BLOCK_LENGTH = 1 << 15


@dataclass(frozen=True)
class Audio:
    """An open recording.

    `blocks()` may be called once. It yields arrays of shape (n, channels) with full scale at ±1.
    `length` is the number of samples in a channel as the file states it, or None.
    """

    sample_rate: int
    channels: int
    length: int | None
    blocks: Callable[[], Iterator[Block]]


def warn(name: str, message: str) -> None:
    warnings.warn(f"{name}: {message}", AudioWarning, stacklevel=2)
