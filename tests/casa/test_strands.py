from rtpitch.casa.masker import Masker
from rtpitch.casa.strands import NO_SLOT
from rtpitch.casa.tape import Tape
from rtpitch.frame import Frame, Pitch


def slots_for(*rows):
    """Each row is a frame's (hz, track) pairs."""
    frames = [Frame(n, -20, [Pitch(hz, 1, track) for hz, track in row]) for n, row in enumerate(rows)]
    return Masker(16_000, 60, voices_only=False).mask(frames, Tape()).slots


def test_a_track_keeps_its_strand_through_a_crossing_and_a_change_of_slot():
    rows = [(100, 0)], [(200, 1), (105, 0)], [(210, 0), (100, 1)], [(100, 1)]
    assert slots_for(*rows) == [[0, NO_SLOT], [1, 0], [0, 1], [NO_SLOT, 0]]


def test_a_new_track_takes_the_strand_that_left_off_nearest():
    rows = [(100, 0), (200, 1)], [], [(190, 2)], [], [(210, 3), (110, 4)]
    assert slots_for(*rows)[2:] == [[NO_SLOT, 0], [NO_SLOT, NO_SLOT], [1, 0]]
