"""Single notes of sampled instruments, rendered by fluidsynth from a General MIDI sound font."""

import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile

from training.corpus import SOURCE_RATE, UNCERTAIN, Voice

# General MIDI programs, with the lowest and highest note to play.
_RANGES = {
    (0, 1, 4, 5, 6): (28, 96),  # keyboards
    (11, 20, 21, 22): (48, 94),  # vibraphone and free reeds
    (24, 25, 26, 27, 46): (40, 86),  # guitars and harp
    (32, 33, 34, 35, 43, 58, 70): (28, 60),  # basses, tuba and bassoon
    (40, 41, 68, 71, 72, 73, 74, 75, 78, 79): (55, 96),  # high strings and winds
    (42, 57, 60, 66, 67): (36, 76),
    (52, 53, 54, 56, 59, 64, 65, 69, 85): (46, 86),  # voices, brass and reeds
}
_HELD_HOPS, _NOTE_HOPS = 130, 160
_HOP = SOURCE_RATE // 100


def render_notes(sound_font: Path) -> list[Voice]:
    """Every third note of each instrument, less those whose period is not the written one."""
    notes = [
        (program, key)
        for programs, (low, high) in _RANGES.items()
        for program in programs
        for key in range(low + program % 3, high + 1, 3)
    ]
    events = mido.MidiTrack()
    for program, key in notes:  # a tick is 10 ms
        events.append(mido.Message("program_change", program=program))
        events.append(mido.Message("note_on", note=key, velocity=60 + key * 37 % 60))
        events.append(mido.Message("note_off", note=key, time=_HELD_HOPS))
        events.append(
            mido.Message("control_change", control=120, time=_NOTE_HOPS - _HELD_HOPS)
        )  # all sound off
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "notes.mid"), Path(folder, "notes.wav")
        mido.MidiFile(ticks_per_beat=50, tracks=[events]).save(score)
        options = ["-niq", "-R", "0", "-C", "0", "-O", "float", "-r", str(SOURCE_RATE), "-F", str(sound)]
        subprocess.run(["fluidsynth", *options, str(sound_font), str(score)], check=True)
        audio = soundfile.read(sound, dtype="float32")[0].mean(axis=1)
    pieces = np.resize(audio, (len(notes), _NOTE_HOPS * _HOP))
    pitches = [440 * 2 ** ((key - 69) / 12) for _, key in notes]
    return [_label(piece, hz) for piece, hz in zip(pieces, pitches, strict=True) if _has_period(piece, hz)]


def _has_period(audio: np.ndarray, hz: float) -> bool:
    power = np.abs(np.fft.rfft(audio[10 * _HOP : 50 * _HOP] * np.hanning(40 * _HOP))) ** 2
    cycles = np.fft.rfftfreq(40 * _HOP, 1 / SOURCE_RATE) / hz
    whole, half = (
        np.sum(power * np.cos(2 * np.pi * cycles / part)) / (power.sum() + 1e-20) for part in (1, 2)
    )
    return whole > 0.8 and half < 0.9


def _label(audio: np.ndarray, hz: float) -> Voice:
    level = np.sqrt(np.mean(audio.reshape(-1, _HOP) ** 2, axis=1))
    level /= level.max()
    labels = np.where(level > 0.03, hz, np.where(level > 0.001, UNCERTAIN, 0))
    labels[:3] = UNCERTAIN
    return Voice(audio / np.std(audio), labels)
