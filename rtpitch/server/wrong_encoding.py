"""Notices samples that are not in the encoding that their sender named.

Read wrongly, audio is loud and jagged, and yet keeps a period, so the tracker would be sure of a wrong pitch.
"""

from collections.abc import Callable

import numpy as np

from rtpitch.audio.pcm import PcmFormat

_SUSPECTS = ("f32le", "s16le", "s16be", "s24le", "s32le", "f64le", "mulaw", "alaw", "u8")
_PUSHABLE = ("f32le", "s16le", "mulaw", "alaw")
_ALIGNMENT = 24  # Bytes: a whole number of samples in every suspect.
_LOOK_BYTES = 100 * _ALIGNMENT  # For each channel.
_LOOKS_PER_S = 4
_MOST_LOOKS = 40
# Audio that is read wrongly has an RMS of 0.3 to 0.6, and a roughness near that of white noise, which is 2.
_LOUD_RMS = 0.15
_ROUGH = 0.3
_MUCH_SMOOTHER = 0.25
_RANDOM_BYTES_RMS, _RANDOM_ROUGHNESS = 0.45, 1.5
_FAINTEST_RMS = 1e-6
_LOUDEST_SAMPLE = 4.0


class EncodingCheck:
    """Looks at the start of a stream a few times a second, and warns at most once."""

    def __init__(
        self, sample_rate: int, channels: int, encoding: str, start: bytes, on_warning: Callable[[str], None]
    ) -> None:
        self._channels, self._encoding, self._on_warning = channels, encoding, on_warning
        self._starts_like_mpeg = len(start) > 1 and start[0] == 0xFF and start[1] >= 0xE0
        bytes_per_s = PcmFormat(sample_rate, channels, encoding).stride * sample_rate
        self._size = _LOOK_BYTES * channels
        self._step = -(-bytes_per_s // _LOOKS_PER_S // self._size) * self._size
        self._looks_left = _MOST_LOOKS
        self._unseen = bytearray()

    def hear(self, data: bytes) -> bool:
        """Returns whether it wants to hear more."""
        self._unseen += data
        while len(self._unseen) >= self._step and self._looks_left > 0:
            self._look(bytes(self._unseen[: self._size]))
            del self._unseen[: self._step]
        return self._looks_left > 0

    def finish(self) -> None:
        if len(self._unseen) >= self._size and self._looks_left > 0:
            self._look(bytes(self._unseen[: self._size]))
        self._looks_left = 0

    def _look(self, data: bytes) -> None:
        self._looks_left -= 1
        rms, roughness = self._measure(data, self._encoding) or (1.0, 2.0)
        if rms < _LOUD_RMS or roughness < _ROUGH:
            return
        readings = {name: self._measure(data, name) for name in _SUSPECTS if name != self._encoding}
        fits = {name: found[1] for name, found in readings.items() if found and found[0] > _FAINTEST_RMS}
        likeliest = min(fits, key=fits.__getitem__, default=None)
        if likeliest and fits[likeliest] < _MUCH_SMOOTHER * roughness:
            # The top half of a float is nearly a 16-bit sample, but other bytes are seldom a fair float.
            likeliest = "f32le" if fits.get("f32le", np.inf) < _MUCH_SMOOTHER * roughness else likeliest
            remedy = f"send encoding={likeliest}" if likeliest in _PUSHABLE else "convert it, or send a WAV"
            self._on_warning(
                f"The audio looks like {likeliest}, not {self._encoding}, so its pitches are wrong; {remedy}."
            )
            self._looks_left = 0
        elif self._starts_like_mpeg and rms > _RANDOM_BYTES_RMS and roughness > _RANDOM_ROUGHNESS:
            self._on_warning(f"The audio looks like MP3 or AAC, not {self._encoding}; decode it first.")
            self._looks_left = 0

    def _measure(self, data: bytes, encoding: str) -> tuple[float, float] | None:
        """The RMS, and the power of the steps between samples over that of the samples. None for nonsense."""
        with np.errstate(all="ignore"):
            if encoding == "s16be":
                samples = np.frombuffer(data, ">i2").reshape(-1, self._channels) / np.float32(32768)
            else:
                samples = PcmFormat(1, self._channels, encoding).decode(data)
            if not np.abs(samples).max() <= _LOUDEST_SAMPLE:
                return None
            power = float(samples.var(axis=0).mean())
            steps = float(np.square(np.diff(samples, axis=0)).mean())
        return power**0.5, steps / power if power else 0.0
