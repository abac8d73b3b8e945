"""A recording played as if it were live."""

import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtpitch.audio.files.opening import open_audio
from rtpitch.audio.live.source import Capture, Opened, Status, paced
from rtpitch.errors import ParameterError, RtpitchError


class Playback:
    """Plays a file in real time. A file that cannot be opened raises here, not in mid-stream."""

    def __init__(self, path: str | Path, *, loop: bool = False, channel: int | None = None) -> None:
        self._path = Path(path)
        self._loop = loop
        with open_audio(self._path) as audio:
            self.sample_rate: int = audio.sample_rate
            if channel is not None and channel >= audio.channels:
                raise ParameterError(f"{self._path.name} has only channels 0 to {audio.channels - 1}")

    def capture(self, stop: threading.Event) -> Capture:
        yield Opened(self.sample_rate)
        yield Status("live", f"Playing {self._path.name}.")
        try:
            yield from paced(self._blocks(), self.sample_rate, stop)
        except (RtpitchError, OSError) as error:
            yield Status("ended", f"Playback failed: {error}")
        else:
            yield Status("ended", f"{self._path.name} has ended.")

    def _blocks(self) -> Iterator[np.ndarray]:
        while True:
            samples = 0
            with open_audio(self._path) as audio:
                for block in audio.blocks():
                    samples += len(block)
                    yield block
            if not self._loop or samples == 0:
                return
