"""A recording's notes as a Standard MIDI File."""

from array import array
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from mido import Message, MetaMessage, MidiFile

from rtpitch.frame import FRAMES_PER_SECOND, Frame
from rtpitch.music.events import NoteEvent
from rtpitch.music.midi import CHANNELS, Key, announce_bend_range, choose_channel
from rtpitch.music.part import DELAY_FRAMES
from rtpitch.music.tracker import NoteTracker
from rtpitch.notes import A4_HZ

_TICKS_PER_BEAT, _MICROSECONDS_PER_BEAT = 500, 500_000  # a tick is a millisecond
_TICKS_PER_FRAME = 1000 // FRAMES_PER_SECOND
_CLARINET = 71  # a General MIDI sound that holds a note, with no vibrato of its own


class _Take:
    """A note and its pitches. Arrays keep an hour of them to a few megabytes."""

    def __init__(self, note: NoteEvent, channel: int) -> None:
        self.note, self.channel = note, channel
        self.indexes, self.hz = array("q"), array("f")

    def timed_messages(self, a4_hz: float) -> Iterator[tuple[int, list[Message]]]:
        start, end = (round(seconds * FRAMES_PER_SECOND) for seconds in (self.note.start, self.note.end))
        key = Key(self.channel, self.note.midi, a4_hz)
        yield start, key.press(self.note)
        for index, hz in zip(self.indexes, self.hz, strict=True):
            if start <= index < end:
                yield index, key.bend(hz)
        yield end, key.release()


def write_midi(file: BinaryIO, frames: Iterable[Frame], *, a4_hz: float = A4_HZ) -> None:
    """Write the notes that `find_notes` gives, with bends. Each voice has a track and a channel."""
    takes = _record(frames, a4_hz)
    tracks: list[Iterable[Message | MetaMessage]] = [[MetaMessage("set_tempo", tempo=_MICROSECONDS_PER_BEAT)]]
    for channel in CHANNELS:
        if own := [take for take in takes if take.channel == channel]:
            tracks.append(_track(channel, own, a4_hz))
    MidiFile(type=1, ticks_per_beat=_TICKS_PER_BEAT, tracks=tracks).save(file=file)


def _record(frames: Iterable[Frame], a4_hz: float) -> list[_Take]:
    tracker = NoteTracker(a4_hz=a4_hz)
    takes: list[_Take] = []
    sounding: dict[int, _Take] = {}

    def follow(events: list[NoteEvent]) -> None:
        for event in events:
            if event.type == "note_on":
                takes.append(
                    _Take(event, choose_channel(event, [take.channel for take in sounding.values()]))
                )
                sounding[event.id] = takes[-1]
            elif event.type == "note_off":
                sounding.pop(event.id).note = event

    for frame in frames:
        follow(tracker.process([frame]))
        for note, hz in tracker.sounding().items() if frame.final else ():
            sounding[note].indexes.append(frame.index - DELAY_FRAMES)
            sounding[note].hz.append(hz)
    follow(tracker.flush())
    return takes


def _track(channel: int, takes: list[_Take], a4_hz: float) -> Iterator[Message | MetaMessage]:
    """Made as the file is written, because mido's messages take a hundred times the memory of their bytes."""
    yield MetaMessage("track_name", name=f"Voice {channel + 1}")
    yield Message("program_change", channel=channel, program=_CLARINET)
    yield from announce_bend_range(channel)
    now = 0
    for take in takes:
        for index, messages in take.timed_messages(a4_hz):
            for message in messages:
                # Time goes back only where streams were joined.
                message.time, now = max(index - now, 0) * _TICKS_PER_FRAME, max(index, now)
                yield message
