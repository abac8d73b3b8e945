import random

import numpy as np
import pytest

from rtpitch.audio.live.ring import RingBuffer


@pytest.mark.parametrize("seed", range(5))
def test_every_sample_is_read_in_its_place_or_counted_as_lost(seed):
    dice, ring = random.Random(seed), RingBuffer(100, 2)
    written = position = losses = 0
    for _ in range(500):
        for _ in range(dice.randint(0, 3)):
            size = dice.choice([0, 1, 17, 40, 100, 130])
            ring.write(np.arange(written, written + size, dtype=np.float32)[:, None] * [1, -1])
            written += size
        lost, block = ring.read()
        assert (lost > 0) == (written - position > 100)
        assert block.tolist() == [[n, -n] for n in range(position + lost, written)]
        position, losses = written, losses + lost
    assert losses
