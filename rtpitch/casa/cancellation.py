"""Separation by cancelling: each output passes through a comb with its nulls on the other voice's harmonics.

de Cheveigné (1990), "F0 estimation from mixed speech", ATR report TR-A-0097. His comb is x(t) - x(t - T).
Ours is the mean of that and its mirror in time, which has the same nulls, wider, and shifts no phase.
"""

import numpy as np

from rtpitch.casa.masker import Masked
from rtpitch.casa.spectra import Analyser
from rtpitch.casa.tape import Tape
from rtpitch.compiler.jit import Doubles, Floats

LONGEST_PERIOD_S = 0.028  # with the interpolator's reach, within the separator's least latency

_FADE_STEP = 0.5  # a frame, so 20 ms in all
_KEPT_GAIN = 2 / 3  # the gain that leaves the least error in the voice that is kept


class Cancellation:
    wait_ms = 10  # a sample needs the frames on both sides of it

    def __init__(self, analyser: Analyser) -> None:
        self._analyser = analyser
        self._done = 0
        # For each voice at the last frame: how far it has faded in, and its period in samples.
        self._presence = np.zeros(2)
        self._periods = np.ones(2)
        self._tracks: list[int | None] = [None, None]

    def add(self, masked: Masked, tape: Tape) -> Floats:
        """(voice, sample): what these frames complete."""
        rate, pieces = self._analyser.sample_rate, []
        for frame in masked.frames:
            pitches = {pitch.voice: pitch for pitch in reversed(frame.pitches)}
            presence, periods = self._presence.copy(), self._periods.copy()
            for index, pitch in enumerate([pitches.get(1), pitches.get(2)]):
                presence[index] += _FADE_STEP if pitch else -_FADE_STEP
                if pitch:
                    periods[index] = rate * min(1 / pitch.hz, LONGEST_PERIOD_S)
                    if pitch.track != self._tracks[index]:
                        self._periods[index], self._tracks[index] = periods[index], pitch.track
            pieces.append(
                self._advance(tape, self._analyser.centre(frame.index), presence.clip(0, 1), periods)
            )
        return np.concatenate(pieces, axis=1)

    def finish(self, tape: Tape) -> Floats:
        """The rest of the tape."""
        return self._advance(tape, tape.end, self._presence, self._periods)

    def _advance(self, tape: Tape, end: int, presence: Doubles, periods: Doubles) -> Floats:
        """The output up to the sample `end`, by which the voices have moved to these values."""
        count, reach = end - self._done, int(max(*periods, *self._periods)) + 3
        ramp = np.arange(count) / max(count, 1)
        fades = self._presence[:, None] + (presence - self._presence)[:, None] * ramp
        delays = self._periods[:, None] + (periods - self._periods)[:, None] * ramp
        audio = tape.read(self._done - reach, end + reach)
        self._done, self._presence, self._periods = end, presence, periods
        direct, places = audio[reach : reach + count], reach + np.arange(count, dtype=float)
        if not fades.all(axis=0).any():
            return (fades * direct).astype(np.float32)
        cancelled = _KEPT_GAIN * (direct - _between(audio, places + np.stack([-delays, delays])).mean(axis=0))
        return (fades * (direct + (fades * (cancelled - direct))[::-1])).astype(np.float32)


def _between(audio: Floats, places: Doubles) -> Doubles:
    """The audio at fractional places, by the cubic through the four samples around each."""
    whole = places.astype(np.intp)
    t = places - whole
    before, first, second, after = (audio[whole + step] for step in (-1, 0, 1, 2))
    bend = ((2 - t) * (before - 2 * first + second) + (1 + t) * (first - 2 * second + after)) / 6
    return first + t * (second - first + (t - 1) * bend)
