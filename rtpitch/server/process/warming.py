"""Compiles or loads a method, or the masks. As a program it fills the cache for the name that it is given.

Imports are late, so that the server can show its page before numba has loaded.
"""

import os
import statistics
import sys
import timeit

from rtpitch.config import TrackerConfig
from rtpitch.frame import FRAMES_PER_SECOND
from rtpitch.protocol.options import MASKS

_RATE = 48_000
_WARMING_HOPS, _TIMED_HOPS = 15, 15
_LOWEST_PRIORITY = 19
_WINDOWS_IDLE_PRIORITY = 0x40


def check(config: TrackerConfig) -> None:
    """Refuse what the method cannot do, before anyone waits for it to compile."""
    from rtpitch.tracker import settle

    settle(config)


def is_cached(name: str) -> bool:
    if name == MASKS:
        from rtpitch.casa.masker import masks_are_compiled

        return masks_are_compiled()
    from rtpitch.tracker import is_compiled

    return is_compiled(name)


def load(name: str) -> float:
    """Returns the share of a core that a method takes for one stream, and 0 for the masks."""
    if name == MASKS:
        from rtpitch.casa.masker import warm_up_masks

        warm_up_masks()
        return 0.0
    import numpy as np

    from rtpitch.tracker import Tracker, warm_up

    warm_up(name)
    tracker = Tracker(_RATE, method=name)
    sawtooth = np.tile(np.linspace(-0.1, 0.1, _RATE // 200, dtype=np.float32), 2)  # One hop of 200 Hz.
    tracker.process(np.tile(sawtooth, _WARMING_HOPS))
    # Windows counts CPU time in steps of 16 ms, and a median of wall times is as deaf to other programs.
    seconds = timeit.repeat(lambda: tracker.process(sawtooth), repeat=_TIMED_HOPS, number=1)
    return statistics.median(seconds) * FRAMES_PER_SECOND


def _lower_priority() -> None:
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _WINDOWS_IDLE_PRIORITY)
    else:
        os.nice(_LOWEST_PRIORITY)


if __name__ == "__main__":
    if "--quietly" in sys.argv:
        _lower_priority()
    load(sys.argv[1])
