"""What a live source of audio is, and the pacing of those that have no clock of their own."""

import threading
import time
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np


@dataclass(frozen=True)
class Opened:
    """A new timeline starts: the next sample is at time 0."""

    sample_rate: int


@dataclass(frozen=True)
class Skipped:
    """This many samples are missing from the timeline."""

    samples: int
    reason: Literal["overrun", "source_lost"]


@dataclass(frozen=True)
class Status:
    """The source started or came back (`live`), failed for now (`lost`) or finished (`ended`)."""

    state: Literal["live", "lost", "ended"]
    message: str


@dataclass(frozen=True)
class Notice:
    """Something is wrong with the audio, but tracking goes on."""

    message: str


Capture = Generator[np.ndarray | Opened | Skipped | Status | Notice, None, None]


class Source(Protocol):
    @property
    def sample_rate(self) -> int | None:
        """None if it is not known before capture starts."""

    def capture(self, stop: threading.Event) -> Capture:
        """Yield audio as it happens, and news of the source, until it ends or `stop` is set."""


def paced(blocks: Iterable[np.ndarray], sample_rate: int, stop: threading.Event) -> Iterator[np.ndarray]:
    """Yield audio 10 ms at a time, when a microphone would. After a stall it catches up."""
    step = sample_rate // 100
    start = time.monotonic()
    played = 0
    for block in blocks:
        for offset in range(0, len(block), step):
            piece = block[offset : offset + step]
            played += len(piece)
            if stop.wait(start + played / sample_rate - time.monotonic()):
                return
            yield piece
