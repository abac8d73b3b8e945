"""Note names and cents, in twelve-tone equal temperament."""

import math
from numbers import Real
from typing import NamedTuple

from rtpitch.errors import ParameterError

A4_HZ = 440.0
_MIN_A4_HZ, _MAX_A4_HZ = 380, 500
_A4_MIDI = 69
_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


class Note(NamedTuple):
    """A note, such as "C#4", and how far a pitch lies above it (-50 to 50 cents)."""

    name: str
    cents: float


def check_a4(a4_hz: float) -> None:
    """Refuse a tuning that no instrument has, which is likely to be a slip."""
    if not (isinstance(a4_hz, Real) and _MIN_A4_HZ <= a4_hz <= _MAX_A4_HZ):
        raise ParameterError(f"a4_hz={a4_hz!r}: give {_MIN_A4_HZ} to {_MAX_A4_HZ} Hz, as in 442")


def hz_to_midi(hz: float, *, a4_hz: float = A4_HZ) -> float:
    """The MIDI note number of a frequency, with its fraction: 60.0 is middle C."""
    return _A4_MIDI + 12 * math.log2(hz / a4_hz)


def midi_to_hz(midi: float, *, a4_hz: float = A4_HZ) -> float:
    """The frequency of a MIDI note number."""
    return a4_hz * 2 ** ((midi - _A4_MIDI) / 12)


def note_name(midi: int) -> str:
    """The name of a MIDI note number in scientific pitch notation: 61 is "C#4"."""
    octave, step = divmod(midi, 12)
    return f"{_NAMES[step]}{octave - 1}"


def nearest_note(hz: float, *, a4_hz: float = A4_HZ) -> Note:
    """The note closest to a frequency.

    >>> name, cents = nearest_note(222.0)
    >>> name, round(cents)
    ('A3', 16)
    """
    midi = hz_to_midi(hz, a4_hz=a4_hz)
    nearest = round(midi)
    return Note(note_name(nearest), 100 * (midi - nearest))
