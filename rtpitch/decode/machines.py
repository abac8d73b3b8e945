"""Keeps a machine's tone from being a pitch while it is heard alone.

Under a voice, `fusion` knows a machine by the difference in level. Before the first voice, and in a long
pause, a hum is the loudest thing there is, and only its frequency, its level in dBFS or memory can tell.
"""

import math
from typing import Any

import numpy as np

from rtpitch.compiler.jit import helper

ROOM = np.dtype(
    [
        ("heard_frames", float),
        ("power", float),  # the level, smoothed; like the others, a mean square
        ("background", float),  # the least of it lately
        ("foreground", float),  # the most of it with a pitch
        ("pause_power", float),  # the level of the pause in hand
        ("pause_frames", float),
        ("mains_frames", float),  # for how long a pitch has stayed at a mains frequency
        ("mains_cents", float),  # and how far from it on average
        ("machine_hz", float),  # the machine that has been recognised, if any
        ("machine_power", float),
    ]
)

_MAINS_HZ = 50.0, 60.0, 100.0, 120.0
_MAINS_CENTS, _MAINS_MEAN_CENTS = 30.0, 6.0  # one frame is rough; the grid itself keeps within 3 cents
_LOUDEST_HUM = 10 ** (-32 / 10)  # above this, such a tone is a test tone
_FAR_UNDER = 10 ** (-13.5 / 10)  # between a drone (12 dB under the foreground) and a machine (15 dB)
_SAME_LEVEL = 10 ** (4 / 10)  # a level that has changed by less has no new sound in it
_ONSET = 10 ** (9 / 10)  # one frame of noise does not rise this far by chance
_SMOOTHING = 0.15
_BACKGROUND_RISE = 10 ** (0.1 / 10)  # 10 dB a second, so that a fridge that starts up soon joins it
_MUTED = 10 ** (-100 / 10)
_FIRST_FRAMES = 3  # until a frame lies wholly in the sound
_PAUSE_FRAMES, _MAINS_FRAMES = 70, 30  # it takes so long to be sure
_MACHINE_CENTS = 40.0


def make_room() -> np.ndarray:
    return np.zeros(1, ROOM)


@helper
def _cents_from_mains(hz: float) -> float:
    nearest = math.inf
    for mains_hz in _MAINS_HZ:
        cents = 1200 * math.log2(hz / mains_hz)
        nearest = cents if abs(cents) < abs(nearest) else nearest
    return nearest


@helper
def _is_hum(room: Any, voice: Any, power: float) -> bool:
    """A faint tone at a mains frequency, that is all there is to hear and has been for some time."""
    off = _cents_from_mains(voice.hz) if voice.hz and power < _LOUDEST_HUM else math.inf
    if abs(off) > _MAINS_CENTS or _SAME_LEVEL * voice.power < room.power:
        room.mains_frames = 0
        return False
    room.mains_frames += 1
    room.mains_cents += (off - room.mains_cents) / room.mains_frames
    leeway = _MAINS_MEAN_CENTS + _MAINS_CENTS / room.mains_frames
    return abs(room.mains_cents) < leeway and room.power < _SAME_LEVEL * room.background


@helper
def drop_machines(room: Any, voices: np.ndarray, power: float) -> None:
    """Take any machine out of a frame's two voices. `power` is the frame's mean square."""
    room.heard_frames = room.heard_frames + 1 if power > _MUTED else 0
    if (
        room.heard_frames <= _FIRST_FRAMES
    ):  # a mute button, or the time before a stream, says nothing of the room
        room.power = room.background = power
    room.power += _SMOOTHING * (power - room.power)
    room.background = min(room.power, _BACKGROUND_RISE * room.background)

    loudest = voices[int(voices[1].hz > 0 and (voices[1].power > voices[0].power or not voices[0].hz))]
    unchanged = room.pause_power / _SAME_LEVEL < room.power < room.pause_power * _SAME_LEVEL
    if (
        not unchanged
        or power > _ONSET * room.pause_power
        or (loudest.hz and room.pause_frames < _PAUSE_FRAMES)
    ):
        room.pause_power, room.pause_frames = room.power, 0
    room.pause_frames += 1
    in_pause = room.pause_frames > _PAUSE_FRAMES and room.power < _FAR_UNDER * room.foreground
    hum = _is_hum(room, loudest, power)
    if loudest.hz and (in_pause or (hum and room.mains_frames >= _MAINS_FRAMES)):
        room.machine_hz, room.machine_power = loudest.hz, room.power
    elif _SAME_LEVEL * room.power < room.machine_power:  # it has stopped
        room.machine_hz = room.machine_power = 0

    for index in range(2):
        voice = voices[index]
        known = room.machine_hz > 0 and voice.hz > 0 and voice.power < _SAME_LEVEL * room.machine_power
        if hum or in_pause or (known and abs(1200 * math.log2(voice.hz / room.machine_hz)) < _MACHINE_CENTS):
            voice.hz = 0
    if voices[0].hz or voices[1].hz:
        room.foreground = max(room.foreground, room.power)
