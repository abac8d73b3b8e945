"""The buffer between the sound card's callback and the thread that tracks."""

import threading
import time

import numpy as np


class RingBuffer:
    """One writer, one reader. The writer never waits: it overwrites the oldest audio."""

    def __init__(self, capacity: int, channels: int) -> None:
        self._samples = np.zeros((capacity, channels), np.float32)
        self._arrived = threading.Event()
        self._read = 0
        self._claimed = 0
        # One tuple, so that the reader always sees a count and a time that belong together.
        self.latest = (0, 0.0)
        """How many samples have been written, and the monotonic time of the last write."""

    def write(self, block: np.ndarray) -> None:
        capacity = len(self._samples)
        end = self._claimed = self._claimed + len(block)
        block = block[-capacity:]
        start = (end - len(block)) % capacity
        head = min(len(block), capacity - start)
        self._samples[start : start + head] = block[:head]
        self._samples[: len(block) - head] = block[head:]
        self.latest = (end, time.monotonic())
        self._arrived.set()

    def wait(self, timeout_s: float) -> None:
        """Return after the next write, or at once if there was one since the last wait."""
        self._arrived.wait(timeout_s)
        self._arrived.clear()

    def read(self) -> tuple[int, np.ndarray]:
        """Return how many samples were lost since the last read, and the samples after them."""
        capacity = len(self._samples)
        end = self.latest[0]
        # A reader that was lapped skips to the present, so that a stall does not become lasting delay.
        start = self._read if end - self._read <= capacity else end
        block = self._samples.take(np.arange(start, end), axis=0, mode="wrap")
        overwritten_while_copying = max(0, self._claimed - capacity - start)
        block = block[overwritten_while_copying:]
        lost = end - self._read - len(block)
        self._read = end
        return lost, block
