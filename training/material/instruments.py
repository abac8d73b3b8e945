"""Single notes of instruments: recorded, or rendered from a General MIDI sound font."""

import re
from pathlib import Path

import numpy as np

from rtpitch.notes import midi_to_hz
from training.material.labelling import agree, praat_hz
from training.material.sound_font import note, program, render
from training.material.voice import SOURCE_HOP, SOURCE_RATE, UNCERTAIN, Voice, hop_power, read

# General MIDI programs, with the lowest and highest note to play. Some go under the tracker's range.
_RANGES = {
    (0, 1, 4, 5, 6): (21, 96),  # keyboards
    (11, 19, 20, 21, 22): (48, 94),  # vibraphone, organs and free reeds
    (24, 25, 26, 27, 46): (40, 86),  # guitars and harp
    (32, 33, 34, 35, 38, 43, 58): (21, 60),  # basses and tuba
    (40, 41, 68, 72, 73, 74, 75, 78, 79): (55, 96),  # high strings and winds
    (42, 57, 60, 66, 67, 70): (34, 76),
    (56, 59, 64, 65, 69, 71): (48, 86),  # brass and reeds
}
_NOTE_HOPS = 250
_LONGEST_S = 4
_SOUNDING, _GONE = 10 ** (-22 / 10), 10 ** (-40 / 10)  # of a note's loudest hop
_NAMED_KEY = re.compile(r"_m(\d{3})_")


def render_notes(sound_font: Path) -> list[Voice]:
    """Every second note of each instrument, less those whose period is not the written one."""
    keys = [
        (number, key)
        for numbers, (low, high) in _RANGES.items()
        for number in numbers
        for key in range(low + number % 2, high + 1, 2)
    ]
    pieces = [[program(0, n), *note(0, key, 60 + key * 37 % 60, 0, _NOTE_HOPS)] for n, key in keys]
    return [
        _label(audio[: -2 * SOURCE_HOP], key, f"program {number}")
        for audio, (number, key) in zip(render(pieces, _NOTE_HOPS, sound_font), keys, strict=True)
        if _has_period(audio, midi_to_hz(key))
    ]


def recorded_notes(folder: Path) -> list[Voice]:
    """From INSTRUMENT/*_mNNN_*, where NNN is the MIDI note."""
    return [
        _label(read(path, _LONGEST_S), int(key[1]), path.parent.name)
        for path in sorted(folder.glob("*/*.opus"))
        if (key := _NAMED_KEY.search(path.name))
    ]


def _has_period(audio: np.ndarray, hz: float) -> bool:
    steady = audio[10 * SOURCE_HOP : 50 * SOURCE_HOP]
    power = np.abs(np.fft.rfft(steady * np.hanning(len(steady)))) ** 2
    cycles = np.fft.rfftfreq(len(steady), 1 / SOURCE_RATE) / hz
    whole, half = (
        np.sum(power * np.cos(2 * np.pi * cycles / part)) / (power.sum() + 1e-20) for part in (1, 2)
    )
    return whole > 0.8 and half < 0.9


def _label(audio: np.ndarray, key: int, name: str) -> Voice:
    """Praat's pitch near the written one, from the start of the attack to the end of the decay."""
    power = hop_power(audio)
    power /= power.max()
    written = np.full(len(power), midi_to_hz(key))
    found = praat_hz(np.pad(audio, (0, SOURCE_RATE // 2)), written[0] / 1.3, written[0] * 1.3)[: len(power)]
    near = np.flatnonzero(agree(found, written) & (power > _SOUNDING))
    hz = np.interp(np.arange(len(power)), near, found[near]) if len(near) else written
    first, last = np.flatnonzero(power > _SOUNDING)[[0, -1]]
    hz[:first] = hz[last + 1 :] = UNCERTAIN
    start, stop = np.flatnonzero(power > _GONE)[[0, -1]] + np.array([0, 1])
    start = max(start, first - 3)
    audio = audio[start * SOURCE_HOP : stop * SOURCE_HOP]
    return Voice(audio / np.std(audio[: SOURCE_RATE // 2]), hz[start:stop], name)
