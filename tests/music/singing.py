"""Sung lines with known notes, as MIDI pitches over time, as audio and as frames."""

import numpy as np
from hypothesis import strategies
from scipy import ndimage

from rtpitch import Frame, Pitch
from rtpitch.music.tracker import NoteTracker
from rtpitch.notes import midi_to_hz
from tests.support import frames_of, tone

RATE = 16_000
REST = np.nan


def line(*notes, slur_s=0.0):
    """A MIDI pitch for each sample, from pairs of pitch and seconds."""
    midi = np.concatenate([np.full(round(seconds * RATE), float(pitch)) for pitch, seconds in notes])
    sung = ~np.isnan(midi)
    midi[sung] = ndimage.uniform_filter1d(midi[sung], round(slur_s * RATE) + 1, mode="nearest")
    return midi


def with_vibrato(midi, hz, cents, phase=0.0):
    return midi + cents / 100 * np.sin(2 * np.pi * hz * np.arange(len(midi)) / RATE + phase)


def sing(midi, level_db=-20.0):
    envelope = ndimage.uniform_filter1d(1.0 * ~np.isnan(midi), RATE // 200)
    sung = np.flatnonzero(~np.isnan(midi))
    unbroken = np.interp(np.arange(len(midi)), sung, midi[sung])
    return envelope * tone(midi_to_hz(unbroken), rate=RATE, level_db=level_db)


def heard(*lines):
    """The tracker's frames for these lines, sung together."""
    return frames_of(sum(map(sing, lines)), RATE)


def exact(*lines, voices=(None, None)):
    """The frames that a faultless tracker would give."""
    rows = np.column_stack(lines)[:: RATE // 100].tolist()
    return [
        Frame(index, -20.0, [Pitch(midi_to_hz(m), 1.0, n, voices[n]) for n, m in enumerate(row) if m == m])
        for index, row in enumerate(rows)
    ]


def events_of(frames, **options):
    tracker = NoteTracker(**options)
    return tracker.process(frames) + tracker.flush()


@strategies.composite
def any_frames(draw):
    """Stretches of 0 to 2 wandering pitches of any height and talker, between which the index may jump."""
    rng = np.random.default_rng(draw(strategies.integers(0, 1 << 30)))
    frames, index = [], int(rng.integers(100))
    for stretch in range(draw(strategies.integers(0, 14))):
        index = max(0, index + int(rng.choice([0, 0, 0, 0, 0, 1, 50])))
        midi = rng.uniform(-5, 135, rng.choice(3, p=[0.2, 0.5, 0.3]))
        voices = rng.permutation([1, 2]).tolist() if rng.random() < 0.5 else [None, None]
        wander, level_db = rng.choice([0, 0.05, 0.5]), rng.uniform(-90, 10)
        for _ in range(rng.choice([1, 3, 7, 12, 40])):
            midi += rng.normal(0, wander, len(midi))
            pitches = [
                Pitch(midi_to_hz(m), 0.9, 2 * stretch + n, voices[n]) for n, m in enumerate(midi.tolist())
            ]
            frames.append(Frame(index, level_db, pitches))
            index += 1
    return frames
