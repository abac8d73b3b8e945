"""The guide tone never counts as singing, even for a tracker that takes it for a voice."""

import numpy as np
import pytest

from rtpitch.notes import midi_to_hz
from tests.support import tone
from tests.web.singing import RATE, sing

MELODY = np.array([0, 4, 7, 12, 7, 0])
NOTE_S = 0.5


@pytest.fixture(scope="module")
def guide_harmonics(node):
    return node.run({"take/guide-filter": "GUIDE_HARMONICS"}, "return GUIDE_HARMONICS;")[1:]


def through_the_air(samples, delay_s):
    """A loudspeaker that distorts by about 10%, a room that rings for 0.6 s, and noise 25 dB down."""
    random = np.random.default_rng(1)
    driven = samples / np.abs(samples).max()
    driven = np.tanh(1.2 * driven) + 0.1 * driven**2
    room = 0.03 * random.normal(size=RATE // 2) * 10 ** (-3 * np.arange(RATE // 2) / RATE / 0.6)
    room = np.concatenate([np.zeros(round(delay_s * RATE)), [1], room])
    size = 1 << 18
    heard = np.fft.irfft(np.fft.rfft(driven - driven.mean(), size) * np.fft.rfft(room, size))[: len(samples)]
    return 0.05 * (heard / heard.std() + random.normal(0, 0.056, len(heard)))


@pytest.fixture
def kept(node, tmp_path):
    """For each note, the share of its frames in which a pitch `semitones` from it counts as sung."""

    def shares(samples, midis, semitones=0):
        samples.astype("<f4").tofile(tmp_path / "heard")
        body = """
            const tape = new Tape(48000);
            tape.append(new Float32Array(readFileSync(given.path).buffer));
            const filter = new GuideFilter(tape);
            const notes = given.hz.map((hz, at) => ({ start: 50 * at, end: 50 * at + 50, hz }));
            filter.add(notes);
            return notes.map(({ start, hz }) =>
                Array.from({ length: 38 }, (_, at) => !filter.explains(hz * given.ratio, start + 12 + at)));
        """
        imports = {"take/tape": "Tape", "take/guide-filter": "GuideFilter"}
        hz = midi_to_hz(midis).tolist()
        return np.mean(
            node.run(imports, body, path=tmp_path / "heard", hz=hz, ratio=2 ** (semitones / 12)), 1
        )

    return shares


# A bass's closed vowels lie on the guide's harmonics, so a bass has to be louder than the guide.
@pytest.mark.parametrize(("keynote", "delay_s", "gain"), [(43, 0.0, 2), (55, 0.25, 1), (67, 0.05, 1)])
def test_only_a_singer_on_the_note_counts(kept, guide_harmonics, keynote, delay_s, gain):
    midis = keynote + MELODY
    guide = tone(np.repeat(midi_to_hz(midis), round(NOTE_S * RATE)), harmonics=guide_harmonics)
    heard = through_the_air(guide, delay_s)
    right, flat = (sing(midis - error, NOTE_S, 15, vowels="aeioum", level_db=-26) for error in (0, 1))
    # A note is hit when half of it counts.
    for shares in (kept(heard, midis), kept(heard, midis, semitones=12), kept(heard + gain * flat, midis)):
        assert shares.max() < 0.5 and shares.mean() < 0.15
    for shares in (kept(right, midis), kept(heard + gain * right, midis)):
        assert shares.min() > 0.5 and shares.mean() > 0.85
