"""When and where one pushed stream is tracked, and the accounts of what that takes."""

import time
from collections.abc import Callable
from typing import Any

from rtpitch.server import metrics
from rtpitch.server.load import Demand, Load
from rtpitch.server.process.pool import Pool

_TURN_WORK_S = 0.003  # About the longest that one stream is tracked while others wait,
_LEAST_TURN_S, _MOST_TURN_S = 0.08, 0.5  # within these bounds on its audio.
_QUICK_WORK_S = 0.001
_LIGHT_TURNS = 11  # After each turn that is timed, for messages up to this much longer:
_LIGHT_SLACK = 1.5
_SERVING_FACTOR = 1.2  # A served stream's work over the bare tracker's, for a forecast.

Submit = Callable[[Callable[[], Any], Callable[[Any], None]], None]


class Turns:
    """The accounts cost a third as much as tracking, so most turns of a plain, steady stream are `light`:
    they keep none, and the next turn's time stands for theirs. `cost` is the method's share of a core."""

    def __init__(self, pool: Pool, load: Load, cost: float, is_plain: bool) -> None:
        self.pool = pool
        self.most_s = min(max(_TURN_WORK_S / cost, _LEAST_TURN_S), _MOST_TURN_S)
        self.light_most_s = 0.0
        self._load, self._cost, self._is_plain = load, cost, is_plain
        self._demand: Demand | None = None
        self._light_turns = 0
        self._weight = self._threads = 1
        self._frames, self._cpu_s = 0, 0.0

    def begin(self, seconds: float, waiting_s: float) -> Submit:
        """Choose how to run a turn of this much audio. The first raises `Refusal` if the server is full."""
        now, pool = time.monotonic(), self.pool
        if self._demand is None:
            self._demand = Demand(self._cost * _SERVING_FACTOR, seconds + waiting_s, now)
            self._load.admit(self._demand)
        self._weight, self._light_turns = 1 + self._light_turns, 0
        self._demand.count_audio(seconds * self._weight, waiting_s, now)
        is_hasty = self._demand.is_hasty
        is_quick = not is_hasty and max(self._cost, self._demand.share) * seconds < _QUICK_WORK_S
        self._threads = 1 if is_quick else pool.thread_count
        self.light_most_s = _LIGHT_SLACK * seconds if is_quick and self._is_plain else 0.0
        return pool.submit_quick if is_quick else pool.submit_bulk if is_hasty and waiting_s else pool.submit

    def count(self, frames: int, tracking_s: float, writing_s: float, delay_s: float) -> None:
        self._frames += frames
        self._cpu_s += self._weight * tracking_s
        if frames:
            metrics.DELAY.observe(delay_s)
        if self._demand:
            work_s = tracking_s / self._threads + writing_s
            self._demand.count_turn(self._weight * work_s, wait_s=delay_s - tracking_s)

    def count_light(self, frames: int) -> None:
        self._frames += frames
        self._light_turns += 1
        if self._light_turns >= _LIGHT_TURNS:
            self.light_most_s = 0.0

    def report(self) -> None:
        """Call it a few times a second."""
        metrics.count_tracking(self._frames, self._cpu_s)
        self._frames, self._cpu_s = 0, 0.0

    def end(self) -> None:
        self.report()
        if self._demand:
            self._load.remove(self._demand)
