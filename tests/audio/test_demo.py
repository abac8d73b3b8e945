from collections import Counter

import numpy as np

from rtpitch.audio.demo import SAMPLE_RATE, duet
from tests.support import frames_of


def test_the_demo_has_rests_solos_and_duets_and_loops_without_a_click():
    audio = duet()
    assert np.abs(audio).max() < 1
    assert np.abs(np.concatenate([audio[:100], audio[-100:]])).max() < 1e-3
    frames_by_voices = Counter(len(frame.pitches) for frame in frames_of(audio, SAMPLE_RATE))
    assert min(frames_by_voices[voices] for voices in (0, 1, 2)) > 50


def test_the_singer_who_is_left_alone_is_not_split_into_a_unison():
    pairs = [frame.pitches for frame in frames_of(np.tile(duet(), 3), SAMPLE_RATE) if len(frame.pitches) == 2]
    assert min(abs(np.log2(first.hz / second.hz)) for first, second in pairs) > 0.15
