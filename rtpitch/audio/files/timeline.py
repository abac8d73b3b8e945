"""Puts decoded packets on their container's clock, so that times are those that a player shows."""

from collections.abc import Iterable, Iterator

import numpy as np

from rtpitch.audio.files.decoded import BLOCK_LENGTH, warn
from rtpitch.audio.pcm import Block

# Browsers stamp packets by the wall clock, so smaller differences are jitter.
_SHORTEST_HOLE_S = 0.03
_SHORTEST_OVERLAP_S = 0.1
_LONGEST_HOLE_S = 3600


def on_clock(packets: Iterable[tuple[float, Block]], name: str, sample_rate: int) -> Iterator[Block]:
    """Fill holes with silence, and drop packets while the samples have run ahead of the clock."""
    position, shift_s, stalled = 0, 0.0, False
    earliest_next_s = -np.inf
    for time_s, block in packets:
        late_s = time_s + shift_s - position / sample_rate
        is_stuck, earliest_next_s = time_s < earliest_next_s, time_s + len(block) / sample_rate / 2
        if late_s > _LONGEST_HOLE_S:
            jump = f"its clock jumps by {late_s:.0f} s at {position / sample_rate:.2f} s"
            warn(name, f"{jump}; later times leave that out")
            shift_s -= late_s
        elif late_s > _SHORTEST_HOLE_S:
            missing = round(late_s * sample_rate)
            for start in range(0, missing, BLOCK_LENGTH):
                yield np.zeros((min(BLOCK_LENGTH, missing - start), block.shape[1]), np.float32)
            position += missing
        elif late_s < -_SHORTEST_OVERLAP_S:
            # ffmpeg holds the clock still where it starts again, as in joined files. Nothing is spare.
            stalled |= is_stuck
            if not stalled:
                continue
            shift_s -= late_s
        position += len(block)
        yield block
