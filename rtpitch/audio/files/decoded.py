"""What every decoder hands over."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtpitch.errors import AudioWarning

Block = NDArray[np.float32]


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


def warn_incomplete(name: str, seconds: float, cause: str = "it is cut short or damaged") -> None:
    warnings.warn(f"{name}: only {seconds:.2f} s could be decoded: {cause}", AudioWarning, stacklevel=2)
