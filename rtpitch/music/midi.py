"""Notes as MIDI messages: a key, a velocity, and a bend that follows the pitch as it was sung."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from mido import MAX_PITCHWHEEL, MIN_PITCHWHEEL, Message

from rtpitch.frame import Frame
from rtpitch.music.events import NoteEvent
from rtpitch.music.part import part_number
from rtpitch.music.tracker import NoteTracker
from rtpitch.notes import A4_HZ, hz_to_midi

CHANNELS = (0, 1)  # which a synthesiser calls 1 and 2
BEND_SEMITONES = 2  # General MIDI's default, so it is right even where the announcement is ignored

_STRAY_SEMITONES = 4  # a pitch this far from its key is the tracker's slip, and bends nothing
_REKEY_SEMITONES = 1.0  # a live note whose centre gets this far from its key is struck again
_LONG_REST_S = 2.0  # in which a synthesiser may have been connected, so the range is announced again
_SOFTEST_DB, _LOUDEST_DB, _LEAST_VELOCITY, _MOST_DATA = -60, -10, 30, 127
_PARAMETER_HIGH, _PARAMETER_LOW, _VALUE_HIGH, _VALUE_LOW, _NO_PARAMETER = 101, 100, 6, 38, 127


def announce_bend_range(channel: int) -> list[Message]:
    """Set registered parameter 0, and deselect it."""
    controls = [
        (_PARAMETER_HIGH, 0),
        (_PARAMETER_LOW, 0),
        (_VALUE_HIGH, BEND_SEMITONES),
        (_VALUE_LOW, 0),
        (_PARAMETER_HIGH, _NO_PARAMETER),
        (_PARAMETER_LOW, _NO_PARAMETER),
    ]
    return [Message("control_change", channel=channel, control=c, value=value) for c, value in controls]


def choose_channel(note: NoteEvent, busy: Collection[int]) -> int:
    """The talker's channel, or else that of the note's line. Two notes never share one, nor its bend."""
    wanted = part_number(note) if note.voice is None else note.voice - 1
    return 1 - wanted if wanted in busy else wanted


@dataclass
class Key:
    """A key that is held down, and the bend last sent for it."""

    channel: int
    number: int
    a4_hz: float
    wheel: int | None = None

    def __post_init__(self) -> None:
        self.number = min(max(self.number, 0), _MOST_DATA)

    def semitones_to(self, hz: float) -> float:
        return hz_to_midi(hz, a4_hz=self.a4_hz) - self.number

    def press(self, note: NoteEvent) -> list[Message]:
        loudness = min(max((note.level_db - _SOFTEST_DB) / (_LOUDEST_DB - _SOFTEST_DB), 0), 1)
        velocity = round(_LEAST_VELOCITY + loudness * (_MOST_DATA - _LEAST_VELOCITY))
        strike = Message("note_on", channel=self.channel, note=self.number, velocity=velocity)
        return [*self.bend(note.hz), strike]

    def bend(self, hz: float) -> list[Message]:
        semitones = self.semitones_to(hz)
        wheel = min(max(round(semitones / BEND_SEMITONES * -MIN_PITCHWHEEL), MIN_PITCHWHEEL), MAX_PITCHWHEEL)
        if abs(semitones) > _STRAY_SEMITONES or wheel == self.wheel:
            return []
        self.wheel = wheel
        return [Message("pitchwheel", channel=self.channel, pitch=wheel)]

    def release(self) -> list[Message]:
        return [Message("note_off", channel=self.channel, note=self.number)]


class MidiPerformer:
    """Frames in, live MIDI messages out. Every key that it presses is released by `flush` at the latest."""

    def __init__(self, *, a4_hz: float = A4_HZ) -> None:
        self._tracker = NoteTracker(a4_hz=a4_hz)
        self._keys: dict[int, Key] = {}
        self._last_ends: dict[int, float] = {}

    def process(self, frames: Iterable[Frame]) -> list[Message]:
        messages = []
        for frame in frames:
            for event in self._tracker.process([frame]):
                messages += self._play(event)
            for note, hz in self._tracker.sounding().items():
                messages += self._keys[note].bend(hz)
        return messages

    def flush(self) -> list[Message]:
        """Release every key, because the stream has ended or broken off. More frames may follow."""
        self._tracker.flush()
        keys, self._keys = self._keys, {}
        self._last_ends.clear()
        return [message for key in keys.values() for message in key.release()]

    def _play(self, event: NoteEvent) -> list[Message]:
        if event.type == "note_off":
            key = self._keys.pop(event.id)
            self._last_ends[key.channel] = event.end
            return key.release()
        if event.type == "note_on":
            channel = choose_channel(event, [key.channel for key in self._keys.values()])
            rest_s = event.start - self._last_ends.get(channel, -math.inf)
            before = announce_bend_range(channel) if rest_s >= _LONG_REST_S else []
        else:
            held = self._keys[event.id]
            if abs(held.semitones_to(event.hz)) <= _REKEY_SEMITONES:
                return []
            channel, before = held.channel, held.release()
        self._keys[event.id] = key = Key(channel, event.midi, self._tracker.a4_hz)
        return before + key.press(event)
