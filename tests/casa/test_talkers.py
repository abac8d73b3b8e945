import numpy as np

from benchmarks.separation import separate
from rtpitch import MaskTracker, Tracker
from rtpitch.casa.choice import make_tracker
from tests.casa.signals import duet

RATE = 16_000
MIXTURE = duet().sum(axis=0)


def voices_of(frames):
    return [[(pitch.hz, pitch.voice) for pitch in frame.pitches] for frame in frames]


def test_talkers_gives_the_voices_of_the_separator_and_no_masks():
    tracker = make_tracker(RATE, talkers=True)
    frames = tracker.process(MIXTURE) + tracker.flush()
    assert voices_of(frames) == voices_of(separate(MIXTURE, RATE).frames)
    assert {pitch.voice for frame in frames for pitch in frame.pitches} == {1, 2}
    assert all(f.cochleagram is None and all(p.mask is None for p in f.pitches) for f in frames)


def test_masks_come_and_go_without_changing_the_voices():
    tracker, frames = MaskTracker(RATE, talkers=True), []
    for number, block in enumerate(np.split(MIXTURE, 6)):
        tracker.masks = number % 2 == 1
        frames += tracker.process(block)
    frames += tracker.flush()
    expected = separate(MIXTURE, RATE).frames
    assert voices_of(frames) == voices_of(expected)
    assert frames[80] == expected[80] and frames[120].cochleagram is None


def test_a_plain_tracker_is_chosen_when_nothing_more_is_asked():
    assert type(make_tracker(RATE, latency_ms=30)) is Tracker
    assert make_tracker(RATE, masks=True, latency_ms=30).latency_ms == 30
