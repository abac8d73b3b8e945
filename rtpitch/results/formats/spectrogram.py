"""The picture behind a plot: a spectrogram on a log axis, made block by block in bounded memory."""

import os

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.audio.files.opening import open_audio
from rtpitch.results.arrays import Provenance
from rtpitch.samples import SampleReader

_WINDOW_S = 0.064
_FIRST_HOP_S = 0.005
_MAX_COLUMNS = 3000
_LOWEST_HZ, _HIGHEST_HZ, _ROWS = 20.0, 10_000.0, 600


class Spectrogram:
    """Column `i` is centred on `i * hop_s`. When the columns run out, every other one is dropped."""

    def __init__(self, sample_rate: int, channel: int | None = None) -> None:
        self.hz = np.geomspace(_LOWEST_HZ, min(_HIGHEST_HZ, sample_rate / 2), _ROWS)
        self._sample_rate = sample_rate
        self._channels = slice(None) if channel is None else slice(channel, channel + 1)
        self._window = np.hanning(round(_WINDOW_S * sample_rate))[:, None]
        self._fft_size = 2 << len(self._window).bit_length()
        self._bin_hz = np.fft.rfftfreq(self._fft_size, 1 / sample_rate)
        self._hop = round(_FIRST_HOP_S * sample_rate)
        self._columns: list[NDArray[np.float32]] = []
        self._pending: NDArray[np.float32] | None = None
        self._pending_start = 0

    @property
    def hop_s(self) -> float:
        return self._hop / self._sample_rate

    def add(self, block: NDArray[np.float32]) -> None:
        """Take the next samples, of shape (n, channels)."""
        block = np.nan_to_num(block[:, self._channels], posinf=0.0, neginf=0.0)
        width = len(self._window)
        if self._pending is None:
            self._pending = np.zeros((width // 2, block.shape[1]), np.float32)
        pending = np.concatenate([self._pending, block])
        while (start := len(self._columns) * self._hop - self._pending_start) + width <= len(pending):
            spectrum = np.fft.rfft(pending[start : start + width] * self._window, self._fft_size, axis=0)
            power = np.interp(self.hz, self._bin_hz, (np.abs(spectrum) ** 2).sum(axis=1))
            self._columns.append((10 * np.log10(power + 1e-12)).astype(np.float32))
            if len(self._columns) == _MAX_COLUMNS:
                del self._columns[1::2]
                self._hop *= 2
        used = min(start, len(pending))
        self._pending = pending[used:]
        self._pending_start += used

    def finish(self) -> NDArray[np.float32]:
        """Levels in dB on an arbitrary scale, of shape (len(hz), columns)."""
        if self._pending is not None:
            self._channels = slice(None)
            self.add(np.zeros((len(self._window) // 2, self._pending.shape[1]), np.float32))
            self._pending = None
        return np.array(self._columns, np.float32).reshape(-1, _ROWS).T


def analyse(audio: str | os.PathLike[str] | ArrayLike, tracked: Provenance) -> Spectrogram:
    """The spectrogram of a file or of samples, heard as they were when tracked."""
    sample_rate, channel = tracked.sample_rate, tracked.channel
    if isinstance(audio, str | os.PathLike):
        with open_audio(audio, audio_track=tracked.audio_track) as recording:
            spectrogram = Spectrogram(recording.sample_rate, channel)
            for block in recording.blocks():
                spectrogram.add(block)
    else:
        spectrogram = Spectrogram(sample_rate)
        reader = SampleReader(sample_rate, channel, on_warning=lambda _: None)  # tracking has given them
        spectrogram.add(reader.read(audio)[:, None])
    return spectrogram
