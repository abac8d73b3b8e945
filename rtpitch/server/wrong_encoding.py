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
_MOST_LOOKS, _LOOKS_AFTER_SOUND = 40, 6
# Audio that is read wrongly has an RMS of 0.3 to 0.6, and a roughness near that of white noise.
_NOISE_ROUGHNESS = 2.0
_LOUD_RMS = 0.15
_ROUGH = 0.3
_MUCH_SMOOTHER = 0.25
_RANDOM_BYTES_RMS = 0.45
_TONE_SHARE = 0.75
_FAINTEST_RMS = 1e-6
_LOUDEST_SAMPLE = 4.0
_LARGEST_FLOAT, _LEAST_NUMBERS = 1e10, 0.95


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

    @np.errstate(all="ignore")
    def _look(self, data: bytes) -> None:
        self._looks_left -= 1
        samples = self._read(data, self._encoding)
        is_number = np.abs(samples) < _LARGEST_FLOAT
        if is_number.mean() < _LEAST_NUMBERS:
            rms, roughness = 1.0, _NOISE_ROUGHNESS
        else:  # A few damaged samples, or a wrong scale, are for the tracker to report.
            samples = np.where(is_number, samples, 0)
            rms, roughness = _measure(samples)
            if rms < _LOUD_RMS or roughness < _ROUGH or _is_high_tone(samples):
                if rms > _FAINTEST_RMS:
                    self._looks_left = min(self._looks_left, _LOOKS_AFTER_SOUND)
                return
        fits = {}
        for name in _SUSPECTS:
            if np.abs(other := self._read(data, name)).max() <= _LOUDEST_SAMPLE:
                other_rms, other_roughness = _measure(other)
                if other_rms > _FAINTEST_RMS and other_roughness < _MUCH_SMOOTHER * roughness:
                    fits[name] = other_roughness
        if "f32le" in fits:  # Other bytes are seldom fair floats, though a float's top half passes for more.
            self._warn("f32le", "send encoding=f32le")
        elif fits:
            name = min(fits, key=fits.__getitem__)
            self._warn(name, f"send encoding={name}" if name in _PUSHABLE else "convert it, or send a WAV")
        elif self._starts_like_mpeg and rms > _RANDOM_BYTES_RMS and roughness > 0.75 * _NOISE_ROUGHNESS:
            self._warn("MP3 or AAC", "decode it first")

    def _warn(self, likeliest: str, remedy: str) -> None:
        self._looks_left = 0
        problem = f"The audio looks like {likeliest}, not {self._encoding}, so its pitches are wrong"
        self._on_warning(f"{problem}; {remedy}.")

    def _read(self, data: bytes, encoding: str) -> np.ndarray:
        if encoding == "s16be":
            return np.frombuffer(data, ">i2").reshape(-1, self._channels) / np.float32(32768)
        return PcmFormat(1, self._channels, encoding).decode(data)


def _measure(samples: np.ndarray) -> tuple[float, float]:
    """The RMS, and the roughness: the power of the steps between samples over that of the samples."""
    power = float(samples.var(axis=0).mean())
    return power**0.5, float(np.square(np.diff(samples, axis=0)).mean()) / power if power else 0.0


def _is_high_tone(samples: np.ndarray) -> bool:
    """Such a tone is rough too, and a wider reading can alias it to a low, smooth one."""
    spectrum = np.square(np.abs(np.fft.rfft(samples - samples.mean(axis=0), axis=0))).sum(axis=1)
    peak = int(spectrum.argmax())
    return peak > len(spectrum) // 8 and spectrum[peak - 2 : peak + 3].sum() > _TONE_SHARE * spectrum.sum()
