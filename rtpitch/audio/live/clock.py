"""Finds audio that a sound card or its driver lost, by comparing its sample count with the clock."""

import math

_TOLERANCE_S = 0.06
_TOLERANCE_AFTER_OVERFLOW_S = 0.01
_PATIENCE_S = 0.2
_MAX_DRIFT = 1e-3  # Far more than two crystals differ by.


class LossDetector:
    """Drivers say at most that audio was lost, never how much, and some do not say even that.

    Audio that is only late arrives in a burst, and the count catches up. Lost audio leaves the
    count behind for good.
    """

    def __init__(self, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._origin = math.inf  # When sample 0 would have arrived, had none been late or lost.
        self._last_time = 0.0
        self._late_since: float | None = None
        self._least_late_s = math.inf
        self._overflowed = False

    def note_overflow(self) -> None:
        self._overflowed = True

    def check(self, count: int, time: float) -> int | None:
        """Given that `count` samples had come by `time`, return how many were newly lost.

        None means that they are late, and that it is too soon to tell.
        """
        origin = time - count / self._sample_rate
        self._origin = min(origin, self._origin + _MAX_DRIFT * (time - self._last_time))
        self._last_time = time
        late_s = origin - self._origin
        lost_s = 0.0
        if late_s > (_TOLERANCE_AFTER_OVERFLOW_S if self._overflowed else _TOLERANCE_S):
            self._least_late_s = min(self._least_late_s, late_s)
            if self._late_since is None:
                self._late_since = time
            if time - self._late_since < _PATIENCE_S:
                return None
            lost_s = self._least_late_s
            self._origin += lost_s
        self._late_since, self._least_late_s, self._overflowed = None, math.inf, False
        return round(lost_s * self._sample_rate)
