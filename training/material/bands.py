"""Random backing tracks: chords or arpeggios, a pad, a bass, drums and a tune, on General MIDI sounds."""

from collections.abc import Iterator
from pathlib import Path

import mido
import numpy as np
from numpy.random import Generator

from training.material.sound_font import Event, note, program, render

_HOPS = 700
_MAJOR = np.array([0, 2, 4, 5, 7, 9, 11])
_CHORD_SOUNDS = [0, 0, 0, 1, 2, 4, 4, 5, 6, 7, 8, 11, 16, 17, 18, 24, 24, 25, 25, 26, 27, 28, 29, 30, 46]
_PAD_SOUNDS = [19, 21, 44, 48, 48, 49, 49, 50, 51, 61, 62, 88, 89, 90, 92, 95]
_BASS_SOUNDS = [32, 33, 33, 34, 35, 36, 38, 39, 43]
# No choirs: a sampled voice is still a voice.
_TUNE_SOUNDS = [0, 9, 10, 11, 12, 21, 22, 24, 25, 26, 27, 29, 30, 40, 40, 41, 42, 48, 56, 57, 60, 64, 65, 66]
_TUNE_SOUNDS += [68, 69, 70, 71, 72, 73, 73, 74, 75, 77, 79, 80, 81, 82, 104, 107, 110]
_DRUMS, _VOLUME, _MODULATION = 9, 7, 1
_KICK, _SNARES, _CYMBALS, _TOMS = 36, [37, 38, 39, 40], [42, 42, 44, 46, 51, 54, 69], range(41, 51)


def render_bands(count: int, sound_font: Path, rng: Generator) -> list[np.ndarray]:
    return list(render([list(_song(rng)) for _ in range(count)], _HOPS, sound_font))


def _song(rng: Generator) -> Iterator[Event]:
    eighth, tonic = 3000 / rng.uniform(60, 150), int(rng.integers(12))
    steps = range(int(_HOPS / eighth))
    chord_steps = int(rng.choice([4, 8]))
    roots = np.repeat(rng.choice([0, 0, 1, 2, 3, 3, 4, 4, 5, 5], len(steps)), chord_steps)

    def play(channel: int, degrees: list[int], step: int, eighths: float) -> Iterator[Event]:
        for degree in degrees:
            key = int(tonic + 12 * (degree // 7) + _MAJOR[degree % 7])
            start = step * eighth + rng.uniform(0, 3)
            yield from note(channel, key, int(rng.integers(60, 110)), start, max(3, eighths * eighth - 4))

    def part(channel: int, sounds: list[int], least_volume: int) -> Iterator[Event]:
        yield program(channel, int(rng.choice(sounds)))
        for control, value in (
            (_VOLUME, rng.integers(least_volume, 128)),
            (_MODULATION, rng.choice([0, 0, 50])),
        ):
            yield 0, mido.Message("control_change", channel=channel, control=control, value=int(value))

    for channel in range(rng.choice([1, 1, 2])):
        yield from part(channel, _CHORD_SOUNDS, 70)
        base, pace = int(rng.choice([21, 28, 28, 35])), int(rng.choice([1, 1, 2, 4]))
        arpeggio, ring = rng.choice([0, 2, 4, 7, 9], 8) if rng.random() < 0.5 else None, rng.choice([1, 3])
        for step in steps[::pace]:
            tones = [0, 2, 4, 7][: rng.integers(3, 5)] if arpeggio is None else [arpeggio[step // pace % 8]]
            held = pace * (1 if arpeggio is None else ring)
            yield from play(channel, [base + roots[step] + tone for tone in tones], step, held)
    if rng.random() < 0.55:
        yield from part(2, _PAD_SOUNDS, 50)
        base, tones = int(rng.choice([28, 35])), [4, 2, 0][: rng.integers(1, 4)]
        for step in steps[::chord_steps]:
            yield from play(2, [base + roots[step] + tone for tone in tones], step, chord_steps)
    if rng.random() < 0.8:
        yield from part(3, _BASS_SOUNDS, 80)
        pace, base = int(rng.choice([1, 2, 4, 4])), 14 if tonic > 3 else 21
        for step in steps[::pace]:
            yield from play(3, [base + roots[step] + rng.choice([0, 0, 0, 4])], step, pace)
    if rng.random() < 0.6:
        yield from part(4, _TUNE_SOUNDS, 70)
        step, degree = 0, int(rng.integers(28, 42))
        while step < len(steps):
            eighths, degree = int(rng.choice([1, 1, 2, 2, 3, 4, 6])), degree + int(rng.integers(-2, 3))
            if rng.random() < 0.85:
                yield from play(4, [degree], step, eighths)
            step += eighths
    if rng.random() < 0.65:
        yield from part(_DRUMS, [0, 8, 16, 24, 25], 60)
        snare, cymbal, kicks = rng.choice(_SNARES), rng.choice(_CYMBALS), rng.random(8) < 0.25
        for step in steps:
            keys = [cymbal, *[_KICK] * (step % 4 == 0 or int(kicks[step % 8])), *[snare] * (step % 4 == 2)]
            for key in [rng.choice(_TOMS)] if rng.random() < 0.06 else keys:
                yield from note(_DRUMS, int(key), int(rng.integers(60, 120)), step * eighth, 5)
