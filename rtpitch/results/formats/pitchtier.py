"""Praat's PitchTier text files, one tier for each voice."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from rtpitch.results.arrays import FrameArrays


def tiers(result: FrameArrays) -> list[Iterator[str]]:
    """The lines of each voice's tier. The first voice has a tier even if it is empty."""
    first, second = result.by_voice().T
    voices = [first] if np.isnan(second).all() else [first, second]
    return [_tier(result, hz) for hz in voices]


def document(voices: Sequence[Iterator[str]]) -> Iterator[str]:
    """The lines of a file: a PitchTier, or a Collection if there are several."""
    yield 'File type = "ooTextFile"'
    if len(voices) == 1:
        yield 'Object class = "PitchTier"\n'
        yield from voices[0]
        return
    yield f'Object class = "Collection"\n\nsize = {len(voices)}\nitem []:'
    for number, tier in enumerate(voices, 1):
        yield f'item [{number}]:\nclass = "PitchTier"\nname = "voice{number}"'
        yield from tier


def _tier(result: FrameArrays, hz: NDArray[np.float64]) -> Iterator[str]:
    voiced = ~np.isnan(hz)
    # Praat refuses a tier with no duration.
    yield f"xmin = 0\nxmax = {max(result.duration, 0.01):.2f}\npoints: size = {voiced.sum()}"
    for number, (time, value) in enumerate(zip(result.times[voiced], hz[voiced], strict=True), 1):
        yield f"points [{number}]:\n    number = {time:.2f}\n    value = {value}"
