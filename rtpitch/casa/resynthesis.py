"""Separation by masking: each voice's share of each spectrum, turned back into sound and overlapped."""

import numpy as np
from scipy import fft

from rtpitch.casa.masker import Masked
from rtpitch.casa.spectra import CELLS, WINDOW_MS, Analyser, cell_of
from rtpitch.casa.tape import Tape
from rtpitch.compiler.jit import Floats


class Resynthesis:
    wait_ms = WINDOW_MS // 2  # a sample needs every frame whose window covers it

    def __init__(self, analyser: Analyser) -> None:
        self._analyser = analyser
        self._cells = cell_of(analyser.length // 2 + 1)
        self._window_power = analyser.window**2
        # Both voices, and the windows' power: their overlap is not even where a hop is not whole samples.
        self._sums = np.zeros((3, analyser.length), np.float32)
        self._origin = analyser.start(0)

    def add(self, masked: Masked, _: Tape) -> Floats:
        """(voice, sample): what these frames complete."""
        analyser = self._analyser
        gains = np.zeros((len(masked.frames), 2, CELLS), np.float32)
        for row, frame in enumerate(masked.frames):
            for slot, pitch in enumerate(frame.pitches):
                if pitch.voice:
                    gains[row, pitch.voice - 1] += masked.masks[row, slot]
        spectra = gains.take(self._cells, axis=-1) * masked.spectra[:, None]
        pieces = fft.irfft(spectra, analyser.length) * analyser.window
        done = analyser.start(masked.frames[-1].index + 1) - self._origin
        sums = np.concatenate([self._sums, np.zeros((3, done), np.float32)], axis=1)
        for frame, piece in zip(masked.frames, pieces, strict=True):
            start = analyser.start(frame.index) - self._origin
            sums[:2, start : start + analyser.length] += piece
            sums[2, start : start + analyser.length] += self._window_power
        self._sums = sums
        return self._take(done)

    def finish(self, tape: Tape) -> Floats:
        """The rest of the tape, which the last frame's window covers."""
        return self._take(tape.end - self._origin)

    def _take(self, count: int) -> Floats:
        finished = self._sums[:, max(-self._origin, 0) : count]
        self._sums, self._origin = self._sums[:, count:], self._origin + count
        return finished[:2] / finished[2]
