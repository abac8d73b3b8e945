"""Whether this process has room for another live stream.

The measure is the CPU time that its streams use, which other programs on the machine do not change. Audio
that comes faster than real time can wait, so it is not counted.
"""

from rtpitch.protocol.messages import Refusal

_MOST_SHARE = 0.8  # Of a thread. Reading the sockets, and bursts, take the rest.
_WINDOW_S = 0.5
_SMOOTHING = 0.5
# Where listeners or other programs take the rest, streams are late at a lower share.
_LATE_S = 0.008
_LATE_WINDOWS = 3
_LEAST_SHARE = 0.25

# Audio is hasty if it queues ahead of the clock, or has come at over twice real time for a moment.
# A live stream may catch up after a stall.
_HASTY_SPEED = 2.0
_HASTY_LEAD_S, _MOST_LEAD_S, _MOST_LAG_S = 0.25, 0.5, 1.0

_FULL = "The server is at its capacity; try again, or use another."


class Demand:
    """One stream's use of the processor, from its first audio, of which `first_s` seconds came at once."""

    def __init__(self, forecast: float, first_s: float, now: float) -> None:
        self.share = forecast
        """Of the threads that it runs on."""
        self.is_hasty = first_s > _HASTY_LEAD_S
        self.is_new = True
        self.work_s = 0.0
        self.turns = self.late_turns = 0
        self._played_until = now
        self._due = now + _MOST_LEAD_S * self.is_hasty

    def count_audio(self, seconds: float, waiting_s: float, now: float) -> None:
        self._played_until += seconds
        self._due = min(max(self._due, now - _MOST_LAG_S) + seconds / _HASTY_SPEED, now + _MOST_LEAD_S)
        is_queued_early = min(waiting_s, self._played_until + waiting_s - now) > _HASTY_LEAD_S
        self.is_hasty = is_queued_early or self._due - now > _HASTY_LEAD_S

    def count_turn(self, work_s: float, wait_s: float) -> None:
        """A turn that was timed may stand for others too, and then `work_s` is for them all."""
        self.work_s += work_s
        self.turns += 1
        self.late_turns += wait_s > _LATE_S


class Load:
    def __init__(self, now: float) -> None:
        self._demands: set[Demand] = set()
        self._window_start = now
        self._late_windows = 0

    @property
    def share(self) -> float:
        return sum(demand.share for demand in self._demands if not demand.is_hasty)

    def check_room(self, forecast: float = 0.0) -> None:
        share = self.share
        is_late = self._late_windows >= _LATE_WINDOWS
        if share >= _LEAST_SHARE and (is_late or share + forecast > _MOST_SHARE):
            raise Refusal("too_many_streams", _FULL)

    def admit(self, demand: Demand) -> None:
        """Count a stream from its first audio, or raise `Refusal`."""
        if not demand.is_hasty:
            self.check_room(demand.share)
        self._demands.add(demand)

    def remove(self, demand: Demand) -> None:
        self._demands.discard(demand)

    def tick(self, now: float) -> None:
        elapsed = now - self._window_start
        if elapsed < _WINDOW_S:
            return
        live = [demand for demand in self._demands if not demand.is_hasty]
        is_late = 2 * sum(demand.late_turns for demand in live) > sum(demand.turns for demand in live)
        self._late_windows = self._late_windows + 1 if is_late else 0
        for demand in self._demands:
            if not (demand.is_new or demand.is_hasty):  # A new stream was there for only part of the window.
                demand.share += _SMOOTHING * (demand.work_s / elapsed - demand.share)
            demand.is_new, demand.work_s, demand.turns, demand.late_turns = False, 0.0, 0, 0
        self._window_start = now
