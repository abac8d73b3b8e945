"""Keeps a machine's tone from being a pitch.

`fusion` ignores most machines by itself, but it hears no levels in dBFS and remembers only a few seconds. So
the faintest steady pitch is watched here for as long as it could still be sounding.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rtpitch.compiler.jit import helper

ROOM = np.dtype(
    [
        ("frames", float),  # since the stream began, or was last muted
        ("power", float),  # the level, smoothed; like every power here, a mean square
        ("background", float),  # the least of it lately
        ("loudest", float),  # the most of it with a pitch
        ("pause_power", float),  # of the stretch in hand whose level has not changed, if it began unpitched
        ("pause_frames", float),
    ]
)

# The suspect. Its figures are running means over the frames that it was heard in.
TONE = np.dtype(
    [
        ("frames", float),
        ("alone_frames", float),
        ("cents", float),  # above 1 Hz; 0 for no suspect
        ("wobble", float),  # its distance from that, in cents
        ("variance", float),  # of its refined pitch
        ("level_db", float),
        ("from_start", float),
        ("known", float),  # for a machine, whatever is heard later
        ("inhuman", float),  # it has been steadier than any second singer is
        ("foreground", float),  # the power of the frames since then that have another pitch
        ("foreground_frames", float),
    ]
)

_MAINS_HZ = 50.0, 60.0
_MAINS_CENTS = tuple(1200 * math.log2(number * hz) for hz in _MAINS_HZ for number in (1, 2))
_OFF_MAINS_CENTS = 5.0  # the grid keeps within 3 cents
_SAME_CENTS = 50.0  # one frame of a faint tone is this rough
_STEADY_CENTS = 2.0  # beyond the error of measuring it; people wobble more
_LOUDEST_MACHINE_DB = -32.0  # heard alone above this, a tone is a test tone
# Between a drone, 12 dB under the foreground, and a machine, 15 dB. A mains frequency tips the balance.
_FAR_UNDER_DB, _MAINS_FAR_UNDER_DB = 14.0, 12.5
_SAME_LEVEL_DB, _ONSET_DB = 4.0, 9.0  # the smoothed level of a machine stays within one; a frame, the other
_RUSH_DB, _RUSH_VARIANCE = 1.5, 1.0  # a fan's rush adds this much to its tone's level, and blurs its pitch
_RUSH_VARIANCE_ALONE = 60.0  # a pitch as blurred as this shows a rush whatever the levels say
_PART_SHARE, _PART_UNDER_DB = 0.4, 30.0  # any nearer, and a weak syllable in noise looks the same
_BACKGROUND_RISE = 10 ** (0.05 / 10)  # 5 dB a second, so that a fridge that starts up joins the background
_SMOOTHING, _TONE_MEMORY, _FOREGROUND_MEMORY = 0.15, 100, 500
_MUTED = 10 ** (-100 / 10)
_FILLING_FRAMES, _START_FRAMES = 3, 100  # until a frame lies wholly in the sound; until a tone in it is found
_SURE_FRAMES, _PAUSE_FRAMES = 25, 70


class Machines(NamedTuple):
    room: np.ndarray  # one of `ROOM`
    tone: np.ndarray


def make_machines() -> Machines:
    return Machines(np.zeros(1, ROOM), np.zeros(1, TONE))


@helper
def _db(power: float) -> float:
    return 10 * math.log10(power + 1e-30)


@helper
def _hear_room(room: Any, power: float, pitched: bool) -> None:
    room.frames = room.frames + 1 if power > _MUTED else 0
    if room.frames <= _FILLING_FRAMES:
        room.power = room.background = power
    room.power = min(room.power + _SMOOTHING * (power - room.power), power * 10 ** (_ONSET_DB / 10))
    room.background = min(room.power, _BACKGROUND_RISE * room.background)
    pause_db = _db(room.pause_power)
    changed = abs(_db(room.power) - pause_db) > _SAME_LEVEL_DB or _db(power) > pause_db + _ONSET_DB
    if changed or (pitched and room.pause_frames < _PAUSE_FRAMES):
        room.pause_power, room.pause_frames = room.power, 0
    room.pause_frames += 1
    if pitched:
        room.loudest = max(room.loudest, room.power)


@helper
def _is_part_of_hum(room: Any, voice: Any, power: float) -> bool:
    """A harmonic of the mains that is only a small part of a faint background, far under the foreground."""
    if not voice.hz or voice.power > _PART_SHARE * power:
        return False
    faint_db = min(_LOUDEST_MACHINE_DB, _db(room.background) + _SAME_LEVEL_DB)
    if _db(power) > min(faint_db, _db(room.loudest) - _PART_UNDER_DB):
        return False
    for mains_hz in _MAINS_HZ:
        if abs(1200 * math.log2(voice.hz / mains_hz / max(1, round(voice.hz / mains_hz)))) < _SAME_CENTS:
            return True
    return False


@helper
def _is_near(tone: Any, voice: Any) -> bool:
    return voice.hz > 0 and abs(1200 * math.log2(voice.hz) - tone.cents) < _SAME_CENTS


@helper
def _suspect(tone: Any, room: Any, voice: Any) -> None:
    tone.frames = tone.alone_frames = tone.known = tone.inhuman = tone.foreground = tone.foreground_frames = 0
    tone.cents, tone.level_db = 1200 * math.log2(voice.hz), _db(voice.power)
    tone.from_start = room.frames < _START_FRAMES and _db(room.loudest) < _db(room.background) + _ONSET_DB


@helper
def _hear_tone(tone: Any, voice: Any, alone: bool) -> None:
    """Beside another pitch it measures too loud and rough, so that serves only until it is heard alone."""
    tone.frames += 1
    tone.alone_frames += alone
    if not alone:
        if tone.alone_frames >= _SURE_FRAMES / 2:
            return
        tone.alone_frames = 0
    gain, cents = 1 / min(tone.alone_frames or tone.frames, _TONE_MEMORY), 1200 * math.log2(voice.hz)
    tone.cents += gain * (cents - tone.cents)
    tone.wobble += gain * (abs(cents - tone.cents) - tone.wobble)
    tone.variance += gain * (voice.variance - tone.variance)
    tone.level_db += (1 if 0 < tone.alone_frames <= _FILLING_FRAMES else gain) * (
        _db(voice.power) - tone.level_db
    )


@helper
def _is_machine(tone: Any, room: Any) -> bool:
    mains = False
    for cents in _MAINS_CENTS:
        mains |= abs(tone.cents - cents) < _OFF_MAINS_CENTS + _SAME_CENTS / max(tone.frames, 1)
    under_db, background_db = _db(tone.foreground) - tone.level_db, _db(room.background)
    if tone.foreground_frames < _SURE_FRAMES / 2:  # the end of a loud note, as a soft one begins, is none
        under_db = 0.0
    elif under_db < _ONSET_DB:  # it is as good as the foreground
        return False
    steady = tone.wobble < _STEADY_CENTS + math.sqrt(tone.variance)
    sure = steady and tone.frames >= (_SURE_FRAMES / 2 if tone.wobble < _STEADY_CENTS else _SURE_FRAMES)
    faint = tone.level_db < min(_LOUDEST_MACHINE_DB, background_db + _SAME_LEVEL_DB)
    if steady and faint and tone.alone_frames:
        blur = _RUSH_VARIANCE if tone.level_db < _db(room.power) - _RUSH_DB else _RUSH_VARIANCE_ALONE
        in_rush = tone.variance > blur
        if mains and (tone.from_start or (sure and not in_rush)):
            tone.known = max(tone.known, int(tone.frames >= _SURE_FRAMES))
            return True
        if in_rush and tone.from_start:
            return True
    return tone.known > 0 or (sure and under_db > (_MAINS_FAR_UNDER_DB if mains else _FAR_UNDER_DB))


@helper
def drop_machines(machines: Machines, voices: np.ndarray, power: float, voices_only: bool) -> None:
    """Take any machine out of a frame's two voices. `power` is the frame's mean square."""
    room, tone = machines.room[0], machines.tone[0]
    alone = not (voices[0].hz and voices[1].hz)
    faintest = int(voices[1].hz > 0 and (voices[1].power < voices[0].power or not voices[0].hz))
    voice, other = voices[faintest], voices[1 - faintest]
    if alone and _is_part_of_hum(room, voice, power):
        voice.hz = 0
    _hear_room(room, power, voice.hz > 0)
    drone = voices_only and tone.inhuman > 0
    if _is_near(tone, other) and not _is_near(tone, voice) and (drone or _is_machine(tone, room)):
        voice, other = other, voice
    near, excess_db = _is_near(tone, voice), _db(voice.power) - tone.level_db
    if not near and _db(room.power) < tone.level_db - _SAME_LEVEL_DB:  # it has stopped
        tone.frames = tone.cents = tone.known = 0
    if not voice.hz:
        return
    level_db = _db(max(power, room.power))
    if (
        alone
        and not near
        and level_db < tone.level_db + _SAME_LEVEL_DB
        and tone.frames
        and _is_machine(tone, room)
    ):
        voice.hz = 0  # nothing else is sounding, so this is one of its harmonics
        return

    in_pause = room.pause_frames > _PAUSE_FRAMES and _db(room.loudest) - _db(room.power) > _FAR_UNDER_DB
    if near:
        fell = tone.alone_frames > _FILLING_FRAMES and excess_db < -_ONSET_DB
        changed = alone and (fell or (tone.frames < _SURE_FRAMES and excess_db > _SAME_LEVEL_DB))
    else:
        unproven = not _is_machine(tone, room)
        changed = in_pause or (unproven and (tone.frames < _SURE_FRAMES or excess_db < -_SAME_LEVEL_DB))
    if changed:
        _suspect(tone, room, voice)
    elif near and alone and excess_db > _ONSET_DB:  # someone is singing its note
        return
    if other.hz or not (near or changed):
        tone.foreground_frames += 1
        tone.foreground += (power - tone.foreground) / min(tone.foreground_frames, _FOREGROUND_MEMORY)
    if near or changed:
        _hear_tone(tone, voice, alone)
        tone.known = max(tone.known, int(in_pause))
        inhuman = tone.frames >= _SURE_FRAMES / 2 and tone.wobble < _STEADY_CENTS
        tone.inhuman = max(tone.inhuman, int(inhuman and not alone and tone.frames >= _SURE_FRAMES))
        if _is_machine(tone, room) or (not alone and (drone or (voices_only and inhuman))):
            voice.hz = 0
