"""Model labels for clean recordings: a vote of Praat, SwiftF0 and the network that training starts from."""

import numpy as np
from parselmouth import Sound
from scipy import ndimage, signal

from benchmarks.measures import on_grid
from benchmarks.peers import swiftf0_model
from rtpitch.methods.fusion.evidence import RATE
from training.fusion.decoding import Logits, decode
from training.fusion.model import Network, load_start
from training.material.voice import SOURCE_HOP, SOURCE_RATE, UNCERTAIN, hop_power

_LOWEST_HZ, _HIGHEST_HZ = 60, 1100
_AGREEMENT = 0.04  # two trackers within this share of each other heard the same pitch
_SWIFTF0_CONFIDENCE = 0.5
_BACKGROUND = 10 ** (-38 / 10)  # of a take's loud level: whatever is pitched under it is not the person


def praat_hz(audio: np.ndarray, lowest_hz: float = _LOWEST_HZ, highest_hz: float = _HIGHEST_HZ) -> np.ndarray:
    found = Sound(audio.astype(float), SOURCE_RATE).to_pitch_ac(0.01, lowest_hz, pitch_ceiling=highest_hz)
    times, hz = found.xs(), found.selected_array["frequency"]
    nearest = on_grid(times, hz, len(audio) // SOURCE_HOP)[:, 0]
    between = np.interp(np.arange(len(nearest)) / 100, times, hz)
    return np.where(agree(between, nearest), between, nearest)


def agree(hz: np.ndarray, other_hz: np.ndarray) -> np.ndarray:
    return np.abs(hz - other_hz) < _AGREEMENT * other_hz


class Jury:
    def __init__(self) -> None:
        arrays, self._constants = load_start()
        self._network = Network.from_arrays(arrays)

    def label(self, audio: np.ndarray, lone_vote: float = UNCERTAIN) -> np.ndarray:
        """The pitch that two of the three heard. `lone_vote` labels a frame in which only one heard any."""
        praat = praat_hz(audio)
        found = swiftf0_model().detect(audio, SOURCE_RATE, fmin=_LOWEST_HZ, fmax=_HIGHEST_HZ)
        sure_hz = found.pitch_hz * (found.confidence >= _SWIFTF0_CONFIDENCE)
        swift = on_grid(found.timestamps, sure_hz, len(praat))[:, 0]
        narrow = np.pad(signal.resample_poly(audio, RATE, SOURCE_RATE), (0, RATE // 5)).astype(np.float32)
        ours = decode(Logits.of(self._network, [narrow]), self._constants)[0, : len(praat), 0]
        votes = np.count_nonzero([praat, swift, ours], axis=0)
        power = ndimage.uniform_filter1d(hop_power(audio), 3)
        return np.select(
            [
                (votes == 0) | (power < _BACKGROUND * np.percentile(power, 90)),
                agree(ours, praat) | agree(swift, praat),
                agree(swift, ours),
                votes == 1,
            ],
            [0, praat, ours, lone_vote],
            UNCERTAIN,
        )
