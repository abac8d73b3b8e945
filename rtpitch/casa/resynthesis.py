"""Separation by masking: each strand's share of each spectrum, turned back into sound and overlapped.

A sample waits for the frames after it in any case. What those show about the talkers moves it between the
voices for as long as it waits, which smooths the grouping at no cost in delay.
"""

import numpy as np
from scipy import fft

from rtpitch.casa.masker import Masked
from rtpitch.casa.spectra import WINDOW_MS, Analyser, cell_of
from rtpitch.casa.tape import Tape
from rtpitch.compiler.jit import Floats

# The rows of the sums, after the two voices. The windows' overlap is uneven where a hop is not whole samples.
_DOUBT = 2  # what the first voice holds if the strands now lie straight, less what it holds if they do not
_WINDOW_POWER = 3


class Resynthesis:
    wait_ms = WINDOW_MS // 2  # a sample needs every frame whose window covers it

    def __init__(self, analyser: Analyser) -> None:
        self._analyser = analyser
        self._cells = cell_of(analyser.length // 2 + 1)
        self._window_power = analyser.window**2
        self._sums = np.zeros((_WINDOW_POWER + 1, analyser.length), np.float32)
        self._origin = analyser.start(0)

    def add(self, masked: Masked, _: Tape) -> Floats:
        """(voice, sample): what these frames complete."""
        analyser = self._analyser
        spectra = masked.gains.take(self._cells, axis=-1) * masked.spectra[:, None]
        pieces = fft.irfft(spectra, analyser.length) * analyser.window
        done = analyser.start(masked.frames[-1].index + 1) - self._origin
        self._sums = np.concatenate([self._sums, np.zeros((len(self._sums), done), np.float32)], axis=1)
        for row, (bearing, surprise) in enumerate(masked.hindsight):
            start = analyser.start(masked.frames[row].index) - self._origin
            sums, (first, second) = self._sums[:, start : start + analyser.length], pieces[row]
            sums[_DOUBT] *= bearing
            if surprise:
                moved = surprise * sums[_DOUBT]
                sums[0] += moved
                sums[1] -= moved
            sums[:2] += masked.routes[row].T @ pieces[row]
            sums[_DOUBT] += first - second
            sums[_WINDOW_POWER] += self._window_power
        return self._take(done)

    def finish(self, tape: Tape) -> Floats:
        """The rest of the tape, which the last frame's window covers."""
        return self._take(tape.end - self._origin)

    def _take(self, count: int) -> Floats:
        finished = self._sums[:, max(-self._origin, 0) : count]
        self._sums, self._origin = self._sums[:, count:], self._origin + count
        return finished[:2] / finished[_WINDOW_POWER]
