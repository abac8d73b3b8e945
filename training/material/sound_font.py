"""Renders MIDI with fluidsynth."""

import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile

from training.material.voice import SOURCE_HOP, SOURCE_RATE

Event = tuple[int, mido.Message]  # at a hop

_ALL_SOUND_OFF = 120


def render(pieces: list[list[Event]], hops: int, sound_font: Path) -> np.ndarray:
    """(piece, sample): each piece dry, and cut off after so many hops."""
    track, now = mido.MidiTrack(), 0
    for number, events in enumerate(pieces):
        silence = [
            (hops - 1, mido.Message("control_change", channel=channel, control=_ALL_SOUND_OFF))
            for channel in range(16)
        ]
        for hop, message in sorted((e for e in events if e[0] < hops - 1), key=lambda e: e[0]) + silence:
            track.append(message.copy(time=number * hops + hop - now))
            now = number * hops + hop
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "score.mid"), Path(folder, "sound.wav")
        mido.MidiFile(ticks_per_beat=50, tracks=[track]).save(score)  # a tick is 10 ms
        options = ["-niq", "-R", "0", "-C", "0", "-O", "float", "-r", str(SOURCE_RATE), "-F", str(sound)]
        subprocess.run(["fluidsynth", *options, str(sound_font), str(score)], check=True)
        audio = soundfile.read(sound, dtype="float32")[0].mean(axis=1)
    return np.resize(audio, (len(pieces), hops * SOURCE_HOP))


def note(channel: int, key: int, velocity: int, start: float, hops: float) -> list[Event]:
    return [
        (round(start), mido.Message("note_on", channel=channel, note=key, velocity=velocity)),
        (round(start + hops), mido.Message("note_off", channel=channel, note=key)),
    ]


def program(channel: int, number: int) -> Event:
    return 0, mido.Message("program_change", channel=channel, program=number)
