"""Recent audio, addressed by its place in the stream."""

import numpy as np

from rtpitch.compiler.jit import Floats
from rtpitch.dsp.resampler import LARGEST_SAMPLE


class Tape:
    """Holds the samples from `start` to `end`. Everything outside them reads as silence."""

    def __init__(self, start: int = 0) -> None:
        self.start = start
        self._samples = np.zeros(0, np.float32)

    @property
    def end(self) -> int:
        return self.start + len(self._samples)

    def append(self, samples: Floats) -> None:
        """Damaged samples become silence, as in the tracker."""
        sound = np.where(np.abs(samples) <= LARGEST_SAMPLE, samples, np.float32(0))
        self._samples = np.concatenate([self._samples, sound])

    def read(self, start: int, end: int) -> Floats:
        if self.start <= start and end <= self.end:
            return self._samples[start - self.start : end - self.start]
        padded = np.zeros(end - start, np.float32)
        first, last = max(start, self.start), min(end, self.end)
        if first < last:
            padded[first - start : last - start] = self.read(first, last)
        return padded

    def forget(self, before: int) -> None:
        count = min(max(before - self.start, 0), len(self._samples))
        self._samples = self._samples[count:]
        self.start += count
